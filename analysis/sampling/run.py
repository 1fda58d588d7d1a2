"""A functional volume, and where it lies relative to the anatomy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import OutsideVolume
from analysis.geometry.grid import Grid
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3D or 4D image that is read one frame at a time.

    Each call of ``frames`` starts at the first frame and yields (X, Y, Z) float32 arrays.
    ``tr`` is in seconds. ``how`` says where the grid's position was read from.
    """

    grid: Grid
    n_frames: int
    frames: Callable[[], Iterator[Array]]
    tr: float | None = None
    path: Path | None = None
    how: str = "scanner RAS"
    name: str = "volume"

    @classmethod
    def from_array(cls, data: Array, voxel_to_scanner: Array, tr: float | None = None) -> "Volume":
        """Wrap ``data`` (X, Y, Z) or (X, Y, Z, frames)."""
        series = data.reshape(*data.shape[:3], -1)
        count = series.shape[3]

        def frames() -> Iterator[Array]:
            return (np.asfortranarray(series[..., n], np.float32) for n in range(count))

        return cls(Grid(series.shape[:3], np.asarray(voxel_to_scanner, float)), count, frames, tr)


@dataclass(frozen=True, eq=False)
class Run:
    """A volume with its registration.

    ``anatomy_to_scanner`` (4, 4) takes the anatomy's scanner RAS to the volume's.
    """

    volume: Volume
    anatomy_to_scanner: Array = field(default_factory=lambda: np.eye(4))
    registration: Path | None = None

    @property
    def grid(self) -> Grid:
        """The acquired voxels."""
        return self.volume.grid

    @property
    def files(self) -> list[Path | None]:
        """The files that this was read from."""
        return [self.volume.path, self.registration]

    @property
    def anatomy_to_voxel(self) -> Array:
        """(4, 4) from the anatomy's scanner RAS to acquired voxel indices."""
        return np.asarray(self.grid.scanner_to_voxel @ self.anatomy_to_scanner)

    @property
    def voxel_to_anatomy(self) -> Array:
        """(4, 4) from acquired voxel indices to the anatomy's scanner RAS."""
        return np.linalg.inv(self.anatomy_to_voxel)

    def misses(self, what: str) -> OutsideVolume:
        """The error for a volume that holds none of ``what``."""
        advice = (
            f"check the registration {self.registration}"
            if self.registration
            else "give the registration to the anatomy, if they do not share scanner space"
        )
        return OutsideVolume(
            f"no part of the {what} lies in this volume; {advice}", self.volume.path
        )
