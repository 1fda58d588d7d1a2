"""A grid of voxels and its place in the scanner."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis.types import Array

LIA = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
"""The axes of FreeSurfer's conformed volumes, as columns."""


def transform(matrix: Array, points: Array) -> Array:
    """Apply a (4, 4) affine to points (..., 3)."""
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])


def voxel_indices(voxels: Array) -> Array:
    """(..., 3) int: the voxel that holds each point, given in voxel units. Halves round up."""
    return np.asarray(np.floor(voxels + 0.5), int)


def coarse_to_fine(factor: int) -> Array:
    """(4, 4) from voxel indices to those of voxels that tile them, ``factor`` to a side."""
    matrix = np.diag([factor, factor, factor, 1.0])
    matrix[:3, 3] = (factor - 1) / 2
    return matrix


def is_invertible(matrix: Array) -> bool:
    """Whether a (4, 4) affine is finite and far from singular."""
    if not np.isfinite(matrix).all():
        return False
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return bool(scales[-1] > max(1e-6 * scales[0], 1e-9))


@dataclass(frozen=True, eq=False)
class Grid:
    """``voxel_to_scanner`` (4, 4) takes indices, whole at voxel centres, to scanner RAS in mm.
    An AFNI file also states the ``cardinal`` one, with no obliquity, that AFNI works in."""

    shape: tuple[int, int, int]
    voxel_to_scanner: Array
    cardinal: Array | None = None

    @classmethod
    def from_centre(cls, shape: Array, voxel_size: Array, axes: Array, centre: Array) -> "Grid":
        """FreeSurfer's description: ``axes`` (3, 3) has one direction per column, and ``centre``
        (c_ras) is the position of voxel N/2."""
        matrix = np.eye(4)
        matrix[:3, :3] = axes * voxel_size
        matrix[:3, 3] = centre - matrix[:3, :3] @ (np.asarray(shape) / 2)
        return cls((int(shape[0]), int(shape[1]), int(shape[2])), matrix)

    @property
    def voxel_size(self) -> Array:
        """(3,) mm."""
        return np.asarray(np.linalg.norm(self.voxel_to_scanner[:3, :3], axis=0))

    @property
    def axes(self) -> Array:
        """(3, 3): the unit direction of each voxel axis, as columns."""
        return self.voxel_to_scanner[:3, :3] / self.voxel_size

    @property
    def centre(self) -> Array:
        """(3,) c_ras: the scanner position of voxel N/2, in mm."""
        return transform(self.voxel_to_scanner, np.array(self.shape) / 2)

    @property
    def scanner_to_voxel(self) -> Array:
        """(4, 4)."""
        return np.linalg.inv(self.voxel_to_scanner)

    @property
    def tkr_to_scanner(self) -> Array:
        """(4, 4). FreeSurfer's tkr frame pretends that the grid is LIA and centred."""
        tkr = Grid.from_centre(np.array(self.shape), self.voxel_size, LIA, np.zeros(3))
        return np.asarray(self.voxel_to_scanner @ tkr.scanner_to_voxel)

    @property
    def corners(self) -> Array:
        """(8, 3): the outer corners in scanner RAS, mm."""
        voxels = np.array(list(product(*[(-0.5, n - 0.5) for n in self.shape])))
        return transform(self.voxel_to_scanner, voxels)

    def contains(self, voxels: Array) -> Array:
        """Whether each of ``voxels`` (..., 3), in voxel units, rounds to an index on the grid."""
        return np.asarray(((voxels >= -0.5) & (voxels < np.array(self.shape) - 0.5)).all(axis=-1))

    def upsampled(self, factor: int) -> "Grid":
        """The grid whose voxels tile these, ``factor`` to a side."""
        x, y, z = (size * factor for size in self.shape)
        return Grid((x, y, z), self.voxel_to_scanner @ np.linalg.inv(coarse_to_fine(factor)))

    def fills_same_box(self, other: "Grid") -> bool:
        """Whether both cover one box in the scanner, in whatever order they store it."""
        gaps = np.linalg.norm(self.corners[:, None] - other.corners[None], axis=2)
        return bool(gaps.min(axis=1).max() < 0.05)

    def describe(self) -> str:
        """Such as ``192 × 192 × 44 voxels of 1 mm``."""
        sizes = [f"{size:.3g}" for size in self.voxel_size]
        size = sizes[0] if len(set(sizes)) == 1 else " × ".join(sizes)
        return f"{' × '.join(map(str, self.shape))} voxels of {size} mm"
