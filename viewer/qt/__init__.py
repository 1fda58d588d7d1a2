"""The window: one panel to a file, and the runner that keeps work off its thread."""
