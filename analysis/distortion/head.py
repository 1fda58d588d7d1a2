"""Finding the head in an image whose air may be noisy."""

import numpy as np

from analysis.sampling.masks import head_mask
from analysis.types import Array

# Averaged over 27 voxels, the magnitude of noise stays six deviations under this many floors.
_OVER_FLOOR, _LEAST_CONTRAST = 1.8, 3


def find_head(image: Array) -> Array | None:
    """(X, Y, Z) bool from a magnitude ``image`` (X, Y, Z); None if it shows no head.

    Where noise passes for signal, and specks outnumber the head, only what stands clear of the
    noise's own level is taken.
    """
    from scipy.ndimage import uniform_filter

    if (head := head_mask(image)) is not None or image.min() < 0 or not image.any():
        return head
    local = uniform_filter(image, 3)
    floor, bright = np.percentile(local[image > 0], [10, 98])
    if bright < _LEAST_CONTRAST * floor:
        return None
    return head_mask(np.where(np.minimum(local, image) > _OVER_FLOOR * floor, image, 0))
