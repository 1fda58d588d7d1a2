"""Map the blur and displacement that a recipe, or another pipeline, adds."""
