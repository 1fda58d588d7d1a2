"""Turning flat pieces upright, and laying them side by side."""

import numpy as np

from analysis.types import Array

_GAP_MM = 3.0
_ASPECT = 1.5


def upright(places: Array, points: Array) -> Array:
    """``places`` (N, 2) turned so that superior is up, going by their ``points`` (N, 3) in RAS.
    For a piece that lies nearly level in the head, anterior is up."""
    places = places - places.mean(axis=0)
    slopes = np.linalg.lstsq(places, points - points.mean(axis=0))[0]
    anterior, superior = slopes[:, 1], slopes[:, 2]
    up = superior if np.linalg.norm(superior) > 0.3 * np.linalg.norm(anterior) else anterior
    angle = np.arctan2(up[0], up[1])
    return np.asarray(places @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def side_by_side(pieces: list[Array]) -> list[Array]:
    """Each of ``pieces`` (N, 2) mm, moved into rows that read from the top left, about (0, 0)."""
    sizes = np.array([np.ptp(piece, axis=0) for piece in pieces]) + _GAP_MM
    width = max(np.sqrt(_ASPECT * sizes.prod(axis=1).sum()), sizes[:2, 0].sum())
    placed, left, top, bottom = [], 0.0, 0.0, 0.0
    for piece, size in zip(pieces, sizes, strict=True):
        if left + size[0] > width + 1e-6:
            left, top = 0.0, bottom
        placed.append(piece + (left - piece[:, 0].min(), top - piece[:, 1].max()))
        left, bottom = left + size[0], min(bottom, top - size[1])
    everything = np.concatenate(placed)
    middle = (everything.min(axis=0) + everything.max(axis=0)) / 2
    return [piece - middle for piece in placed]
