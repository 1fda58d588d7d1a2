"""What a recipe loses: missed voxels and blur."""
