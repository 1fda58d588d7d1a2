"""Smooth on the surface or in the volume, or compare the two."""
