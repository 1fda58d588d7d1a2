"""Showing any task's result, and how it was made."""
