"""Many subjects on one surface."""
