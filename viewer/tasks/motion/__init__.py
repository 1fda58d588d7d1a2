"""Estimate rigid head motion, or summarise and convert a motion file."""
