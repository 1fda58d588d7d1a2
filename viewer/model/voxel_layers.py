"""Layers whose data stay in the volume, and are looked up for each pixel of cortex."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.geometry.crossing import place_within
from analysis.geometry.grid import voxel_indices
from analysis.geometry.mesh import Mesh
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.colours import MISSED_COLOUR
from viewer.model.layers import Display, Layer, ScalarLayer


@dataclass(frozen=True, eq=False)
class Passage:
    """Where the cortex passes through the grid of ``run``: ``surfaces`` (V0, depths, 3) in
    voxels, on the original ``mesh``."""

    mesh: Mesh
    surfaces: Array
    run: Run

    def points(self, face: int, position: Array) -> Array:
        """(depths, 3) voxels, at a barycentric position in an original face."""
        return np.tensordot(position, self.surfaces[self.mesh.faces[face]], 1)

    def holding(self, points: Array) -> tuple[Array, ...]:
        """An index of the voxels that hold those of ``points`` (N, 3) that are on the grid."""
        return tuple(voxel_indices(points[self.run.grid.contains(points)]).T)


class Places(NamedTuple):
    """``voxels`` (N, 3), and in each a point of cortex: original ``faces`` (N,) and barycentric
    ``positions`` (N, 3)."""

    voxels: Array
    faces: Array
    positions: Array


@dataclass(frozen=True, eq=False)
class Missed:
    """``mask`` (X, Y, Z) of one hemisphere's missed voxels."""

    passage: Passage
    mask: Array

    @cached_property
    def places(self) -> Places:
        """In an order in which each lies near the last. Slow enough to belong on a worker."""
        from scipy.spatial import KDTree

        faces, positions = place_within(self.passage.surfaces, self.passage.mesh.faces, self.mask)
        voxels, order = np.argwhere(self.mask), np.flatnonzero(faces >= 0)
        if len(order):
            order = order[KDTree(voxels[order], leafsize=2).indices]
        return Places(voxels[order], faces[order], positions[order])

    @cached_property
    def centres(self) -> Array:
        """(N, 3) of the ``places``, in mm of the anatomy's scanner RAS."""
        return self.passage.run.to_anatomy(self.places.voxels.astype(float))


@dataclass(eq=False, kw_only=True)
class MissedLayer(Layer):
    """Missed voxels: cubes on the folded surface, and their patches of cortex, marked, on any."""

    missed: dict[str, Missed]
    display: Display = field(default_factory=lambda: Display(colour=MISSED_COLOUR))

    @property
    def meshes(self) -> dict[str, Mesh]:
        return {side: found.passage.mesh for side, found in self.missed.items()}

    def count(self) -> int:
        """Those that have a place on the cortex."""
        return sum(len(found.centres) for found in self.missed.values())

    def read(self, side: str, face: int, position: Array) -> str | None:
        found = self.missed[side]
        voxels = found.passage.holding(found.passage.points(face, position))
        return "missed here" if found.mask[voxels].any() else None


@dataclass(eq=False, kw_only=True)
class VoxelLayer(ScalarLayer):
    """A volume with its true voxel borders. ``frames`` is (frames, X, Y, Z) float32, and each
    passage has the white and the pial surface. With ``as_cubes``, its few finite voxels are also
    drawn whole."""

    frames: Array
    passages: dict[str, Passage]
    as_cubes: bool = False

    def _sampled(self, frame: int) -> list[Array]:
        # The colours should suit the cortex, not the air around the head.
        data = self.frames[frame]
        middles = [p.holding(p.surfaces[::3].mean(axis=1)) for p in self.passages.values()]
        return [data] if self.as_cubes else [data[index] for index in middles]

    @property
    def meshes(self) -> dict[str, Mesh]:
        return {side: passage.mesh for side, passage in self.passages.items()}

    @property
    def placed(self) -> Run:
        """The grid and its place in the anatomy."""
        return next(iter(self.passages.values())).run

    @property
    def n_frames(self) -> int:
        return len(self.frames)

    @property
    def tr(self) -> float | None:
        return self.placed.volume.tr

    def voxel_at(self, side: str, face: int, position: Array) -> tuple[int, ...] | None:
        """The voxel that is painted at a point; None outside the volume."""
        passage = self.passages[side]
        white, pial = passage.points(face, position)
        index = passage.holding((white + self.display.depth * (pial - white))[None])
        return tuple(int(axis[0]) for axis in index) if len(index[0]) else None

    def series(self, side: str, face: int, position: Array) -> Array:
        voxel = self.voxel_at(side, face, position)
        return (
            np.full(self.n_frames, np.nan)
            if voxel is None
            else np.moveaxis(self.frames, 0, 3)[voxel].astype(float)
        )
