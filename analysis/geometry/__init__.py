"""Voxel grids, meshes and their refinement."""
