"""Drawing a scene with VTK, in the window or off screen. Reads the model; knows no Qt."""
