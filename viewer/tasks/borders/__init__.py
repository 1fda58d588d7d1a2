"""V1, V2 and V3, from retinotopy or from FreeSurfer."""
