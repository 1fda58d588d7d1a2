"""The slices in the window."""
