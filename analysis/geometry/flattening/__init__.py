"""The steps of ``analysis.geometry.flatten``."""
