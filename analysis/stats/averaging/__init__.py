"""Event-related averages."""
