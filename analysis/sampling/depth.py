"""The surfaces that a recipe samples on."""

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.sampling.recipe import Recipe
from analysis.types import Array


def depth_surfaces(hemisphere: Hemisphere, recipe: Recipe) -> Array:
    """(V0, depths, 3) the original vertices at each depth, in the anatomy's scanner RAS, mm."""
    white = hemisphere.white[:, None]
    if not any(recipe.depths):
        return np.repeat(white, len(recipe.depths), axis=1)
    pial = hemisphere.surface("pial", "a depth above 0")[:, None]
    return np.asarray(white + np.array(recipe.depths)[:, None] * (pial - white))
