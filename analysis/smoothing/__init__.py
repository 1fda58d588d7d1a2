"""Smoothing on purpose, and what it costs."""
