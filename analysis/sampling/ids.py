"""Volumes whose values name regions, and so must never be blended."""

from dataclasses import replace

import numpy as np

from analysis.compute import compiled
from analysis.errors import warn
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Volume
from analysis.sampling.weights import Packed
from analysis.types import Array

_MOST_LAYERS = 30


def looks_like_labels(volume: Volume) -> bool:
    """One frame of whole numbers, at least three different, in patches that are mostly flat.

    Cortical layers are too thin to be flat: they show as a few numbers on an empty ground.
    """
    if volume.n_frames > 1 or volume.grid.shape[0] * volume.grid.shape[1] < 4:
        return False
    frame = np.nan_to_num(next(volume.frames()))
    if (frame % 1).any():
        return False
    kinds = len(np.unique(frame))
    if 3 <= kinds <= _MOST_LAYERS + 1 and frame.min() == 0 and np.mean(frame == 0) > 0.5:
        return True
    for axis in np.flatnonzero(np.array(frame.shape) > 1):
        lines = np.moveaxis(frame, axis, 0)
        filled = (lines[1:] != 0) & (lines[:-1] != 0)
        if (lines[1:] == lines[:-1])[filled].sum() <= 0.5 * filled.sum():
            return False
    return kinds >= 3


def for_content(recipe: Recipe, volume: Volume) -> Recipe:
    """Settle ``auto``, and give labels the only steps that keep them whole."""
    content = recipe.content
    if content == "auto":
        blends = (
            recipe.interp != "nearest"
            or recipe.ribbon
            or len(recipe.depths) > 1
            or recipe.upsample > 1
        )
        if not (volume.marked_as_labels or (blends and looks_like_labels(volume))):
            return recipe
        warn(
            "holds labels, so each vertex takes the commonest one instead of a blend; "
            "set the content to numbers to blend them",
            volume.path,
        )
    elif content != "labels":
        return recipe
    if recipe.depths == (0.0,) and not recipe.ribbon:
        warn(
            "is read on the white surface, where labels of cortex and white matter meet; a depth "
            "of 0.5 lies inside the cortex",
            volume.path,
        )
    return replace(recipe, content="labels", interp="nearest", strategy="composed", upsample=1)


@compiled
def heaviest_ids(reads: Packed, ids: Array) -> Array:
    """(N,) for each output the one of ``ids`` (P,) with most weight; a tie goes to the first."""
    out = np.full(len(reads.first) - 1, np.nan, np.float32)
    for row in range(len(out)):
        best = 0.0
        for n in range(reads.first[row], reads.first[row + 1]):
            found, total = ids[reads.columns[n]], 0.0
            if found == out[row]:
                continue
            for other in range(n, reads.first[row + 1]):
                total += reads.shares[other] * (ids[reads.columns[other]] == found)
            if total > best + 1e-9:
                best, out[row] = total, found
    return out
