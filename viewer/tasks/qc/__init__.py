"""The quality check of one run, and its report."""
