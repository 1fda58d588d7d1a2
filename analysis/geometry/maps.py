"""Values and regions on a mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MAX_LEVELS, subdivide, subdivided_size
from analysis.geometry.timing import Timing
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """``values`` (frames, V) float32 at the vertices of ``mesh``; NaN where there is no data.

    ``tr`` is the time between frames in seconds, where known, and ``timing`` says when each vertex
    was acquired. With ``holds_ids`` the values name regions; with a ``period`` they are phases.
    ``names`` has one for each frame, if they are named.
    """

    mesh: Mesh
    values: Array
    tr: float | None = None
    path: Path | None = None
    holds_ids: bool = False
    period: float | None = None
    timing: Timing | None = None
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.names) != len(self.values):  # its frames were combined since
            object.__setattr__(self, "names", ())
        weights = self.timing.weights if self.timing else None
        if self.timing and weights is not None and weights.shape[1] != self.values.shape[1]:
            object.__setattr__(self, "timing", self.timing.averaged())

    @classmethod
    def spread(cls, mesh: Mesh, vertices: Array, values: Array) -> "SurfaceMap":
        """One frame with ``values`` (N,) at ``vertices`` (N,), and NaN elsewhere."""
        whole = np.full((1, mesh.n_vertices), np.nan, np.float32)
        whole[0, vertices] = values
        return cls(mesh, whole)

    @cached_property
    def covered(self) -> float:
        """The share of vertices that have a value in every frame."""
        return float(reduce(np.logical_and, map(np.isfinite, self.values)).mean())

    def on(self, mesh: Mesh) -> "SurfaceMap":
        """This map on its own mesh, or interpolated onto a refinement of it."""
        if mesh is self.mesh:
            return self
        if mesh.original is not self.mesh:
            raise InputError(
                f"this map has {self.mesh.n_vertices:,} vertices and the other "
                f"{mesh.n_vertices:,}; make both with the same refinement",
                self.path,
            )
        if self.holds_ids:
            known, ids = np.unique(self.values, return_inverse=True)
            values = known[[mesh.carry_ids(frame) for frame in ids.reshape(self.values.shape)]]
        elif self.period is not None:
            values = blend_phases(mesh.carry, self.values.T, self.period).T
        else:
            values = mesh.carry(self.values.T).T
        timing = self.timing and self.timing.blended(lambda rows: mesh.carry(rows.T).T)
        return replace(self, mesh=mesh, values=values.astype(np.float32), timing=timing)


def blend_phases(blend: Callable[[Array], Array], phases: Array, period: float) -> Array:
    """Apply a linear ``blend`` to phases as directions. They come back between 0 and ``period``,
    or about 0 if any was negative."""
    turn = phases * (2 * np.pi / period)
    found = np.arctan2(blend(np.sin(turn)), blend(np.cos(turn))) * (period / (2 * np.pi))
    return np.asarray(found if (phases < 0).any() else found % period)


@dataclass(frozen=True, eq=False)
class Annotation:
    """Named regions: ``ids`` (V,) indexes ``names`` and ``colours`` (K, 3) uint8; -1 is none."""

    ids: Array
    names: tuple[str, ...]
    colours: Array


def faces_touching(mesh: Mesh, label: Array) -> Array:
    """(F,) whether each face has a corner in ``label`` (V,)."""
    return np.asarray(label[mesh.faces].any(axis=1))


def mesh_of_size(
    count: int, original: Mesh, label: Array | None = None, path: Path | None = None
) -> Mesh:
    """The mesh that ``count`` values belong on: the original, or it refined whole or in a label."""
    if count == original.n_vertices:
        return original
    for region in [None] if label is None else [None, faces_touching(original, label)]:
        for levels in range(1, MAX_LEVELS + 1):
            if subdivided_size(original, levels, region).vertices == count:
                return subdivide(original, levels, region)
    raise InputError(
        f"has {count:,} values per frame, but the surface has {original.n_vertices:,} vertices; "
        "open it with the surface that it was made on",
        path,
    )
