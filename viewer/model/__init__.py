"""The scene: typed state and change events. No widgets and no VTK."""
