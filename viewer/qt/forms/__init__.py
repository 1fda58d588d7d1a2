"""A form made from any task's fields."""
