"""The window, the command line, and the scene that both draw."""
