"""The image that the slice views cut through, along its own voxel axes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from nibabel.orientations import io_orientation

from analysis.geometry.hemisphere import Hemisphere
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.slice_look import MOST_ZOOM

# For each plane: the anatomical axes across and up the picture. Right is on the right.
_ON_SCREEN = ((1, 2), (0, 2), (0, 1))
_MARGIN_MM = 10
EDGE_LETTERS = (("P", "A"), ("L", "R"), ("L", "R"))


def usual_frame(run: Run) -> int:
    """The middle one if the run moves, else its first."""
    return run.volume.n_frames // 2 if run.motion else 0


@dataclass(frozen=True, eq=False)
class Backdrop:
    """``image`` (X, Y, Z) on the grid of ``run``, and by hemisphere and name the white and pial
    ``surfaces`` (V0, 3) in its voxels. ``framed`` (2, 3) overrides ``bounds``."""

    run: Run
    image: Array
    limits: tuple[float, float]
    surfaces: dict[str, dict[str, Array]]
    faces: dict[str, Array]
    framed: Array | None = None

    @classmethod
    def of(
        cls, run: Run, hemispheres: dict[str, Hemisphere], image: Array | None = None
    ) -> "Backdrop":
        """With no ``image``, the run's ``usual_frame``. For a worker."""
        if image is None:
            image = next(islice(run.volume.frames(), usual_frame(run), None))
        finite = image[::2, ::2][np.isfinite(image[::2, ::2])]
        low = np.percentile(finite, 1) if finite.size else 0
        # A masked image is mostly zeros, which say nothing of how bright it is.
        high = np.percentile(finite[finite != 0], 99) if finite.any() else 1
        return cls(
            run,
            image,
            (float(low), float(max(high, low + 1e-6))),
            _surfaces_in(run, hemispheres),
            {s: h.mesh.faces for s, h in hemispheres.items()},
        )

    def under(self, run: Run, hemispheres: dict[str, Hemisphere]) -> "Backdrop":
        """The same image with the surfaces where ``run``, of another registration, puts them."""
        return replace(self, run=run, surfaces=_surfaces_in(run, hemispheres), framed=None)

    def framing(self, other: "Backdrop") -> "Backdrop":
        """This one, with room for the cortex of ``other`` if that has left the picture. A small
        move changes nothing, so that the image holds still under the lines."""
        (low, high), slack = self.bounds, _MARGIN_MM / self.run.grid.voxel_size
        if (other.bounds[0] > low - slack).all() and (other.bounds[1] < high + slack).all():
            return self
        both = np.array([np.minimum(low, other.bounds[0]), np.maximum(high, other.bounds[1])])
        return replace(self, framed=both)

    def axes(self, plane: int) -> tuple[list[int], Array]:
        """The voxel axes across, up and through a plane, and (3,) ±1 as each runs with the
        picture."""
        nearest = self._orientation
        order = [
            int(np.flatnonzero(nearest[:, 0] == axis)[0]) for axis in (*_ON_SCREEN[plane], plane)
        ]
        return order, nearest[order, 1]

    def extent(self, plane: int) -> Array:
        """(2,) mm: the width and height of ``bounds`` in a plane."""
        sizes = np.ptp(self.bounds, axis=0) * self.run.grid.voxel_size
        return np.asarray(sizes[self.axes(plane)[0][:2]])

    def zooms_to(self, mm: float) -> list[float]:
        """For each plane, the zoom at which about ``mm`` of it is seen, or 16 voxels if more."""
        seen = max(mm, 16 * float(self.run.grid.voxel_size.min()))
        return [float(np.clip(self.extent(n).max() / seen, 1.01, MOST_ZOOM)) for n in range(3)]

    @cached_property
    def _orientation(self) -> Array:
        return np.asarray(io_orientation(self.run.voxel_to_anatomy))

    @cached_property
    def bounds(self) -> Array:
        """(2, 3) voxels: the box around the cortex that lies in the volume, with a margin."""
        if self.framed is not None:
            return self.framed
        points = np.concatenate([found["white"] for found in self.surfaces.values()])
        inside, whole = (
            points[self.run.grid.contains(points)],
            np.array([[0, 0, 0], self.image.shape]) - 0.5,
        )
        margin = _MARGIN_MM / self.run.grid.voxel_size
        if not len(inside):
            return np.asarray(whole)
        return np.asarray(
            np.clip([inside.min(axis=0) - margin, inside.max(axis=0) + margin], *whole)
        )

    @property
    def middle(self) -> Array:
        """(3,) the voxel in the middle of ``bounds``."""
        return np.asarray(self.bounds.mean(axis=0).round())


def _surfaces_in(run: Run, hemispheres: dict[str, Hemisphere]) -> dict[str, dict[str, Array]]:
    return {
        side: {
            name: run.to_voxels(points).astype(np.float32)
            for name, points in found.surfaces.items()
            if name != "inflated"
        }
        for side, found in hemispheres.items()
    }
