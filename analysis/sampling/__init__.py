"""The recipe, and the weights from voxels to vertices that it stands for."""
