"""Where a slice lies in its volume, and on its picture."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.geometry.grid import transform, voxel_indices
from analysis.types import Array
from viewer.model.backdrop import Backdrop
from viewer.model.camera import Size


@dataclass(frozen=True, eq=False)
class Cut:
    """One of the three planes through the voxel at ``at`` (3,), in a picture of ``size``. At
    ``zoom`` 1 all the cortex fits. The picture's centre is ``pan`` mm across and up from the
    cortex's, or with None at ``at``."""

    backdrop: Backdrop
    plane: int
    at: Array
    size: Size
    zoom: float = 1.0
    pan: tuple[float, float] | None = (0.0, 0.0)

    @property
    def through(self) -> int:
        """The voxel axis that it cuts."""
        return self.backdrop.axes(self.plane)[0][2]

    @property
    def index(self) -> int:
        """The slice's number."""
        last = self.backdrop.image.shape[self.through] - 1
        return int(np.clip(voxel_indices(self.at)[self.through], 0, last))

    @property
    def mm_per_pixel(self) -> float:
        """Its scale."""
        return float(max(self.backdrop.extent(self.plane) / self.size) / self.zoom)

    @cached_property
    def _home(self) -> Array:
        """(3,) voxels: the middle of the cortex, moved so that the whole picture is of the volume
        as far as it can be."""
        backdrop, axes = self.backdrop, self.backdrop.axes(self.plane)[0][:2]
        half = np.array(self.size) / 2 * self.mm_per_pixel * self.zoom
        half /= backdrop.run.grid.voxel_size[axes]
        middle, home = (np.array(backdrop.image.shape)[axes] - 1) / 2, backdrop.bounds.mean(axis=0)
        slack = np.maximum(middle + 0.5 - half, 0)
        home[axes] = np.clip(home[axes], middle - slack, middle + slack)
        return home

    @property
    def offset(self) -> tuple[float, float]:
        """``pan``, also where it follows the cursor."""
        if self.pan is not None:
            return self.pan
        order, signs = self.backdrop.axes(self.plane)
        mm = (self.at - self._home) * self.backdrop.run.grid.voxel_size
        return float(mm[order[0]] * signs[0]), float(mm[order[1]] * signs[1])

    @cached_property
    def pixel_to_voxel(self) -> Array:
        """(4, 4) from (x, y, 0) on the picture to voxels."""
        (across, up, through), signs = self.backdrop.axes(self.plane)
        per_mm = signs[:2] / self.backdrop.run.grid.voxel_size[[across, up]]
        matrix, centre = np.diag([0.0, 0, 0, 1]), self._home.copy()
        matrix[[across, up], [0, 1]] = per_mm * (1, -1) * self.mm_per_pixel
        matrix[through, 2] = 1
        centre[[across, up]] += per_mm * self.offset
        matrix[:3, 3] = centre - matrix[:3, :2] @ self.size / 2
        matrix[through, 3] = self.index
        return matrix

    def voxel_under(self, x: float, y: float) -> Array:
        """(3,) voxels, at a position on the picture."""
        return transform(self.pixel_to_voxel, np.array([x, y, 0]))

    def on_picture(self, voxels: Array) -> Array:
        """(..., 2) pixels."""
        return transform(np.linalg.inv(self.pixel_to_voxel), voxels)[..., :2]

    @cached_property
    def pixels(self) -> Array:
        """(rows, columns, 3) voxels under each pixel's centre."""
        return self.voxels(self.size)

    def voxels(self, size: Size) -> Array:
        """(rows, columns, 3) under each pixel's centre, if the picture had ``size`` pixels."""
        counts, matrix = size, self.pixel_to_voxel.astype(np.float32)
        x, y = (
            (np.arange(count, dtype=np.float32) + 0.5) * np.float32(whole / count)
            for count, whole in zip(counts, self.size, strict=True)
        )
        # Axis by axis in memory, which numpy goes through several times faster.
        across = matrix[:3, 0, None] * x + matrix[:3, 3, None]
        return np.moveaxis(across[:, None] + (matrix[:3, 1, None] * y)[:, :, None], 0, 2)
