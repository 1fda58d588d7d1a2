"""Visual areas from maps of polar angle and eccentricity."""
