"""The quality check over many runs."""
