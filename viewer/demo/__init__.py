"""The simulated demo, as a scene and as files."""
