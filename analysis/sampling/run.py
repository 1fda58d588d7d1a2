"""A functional volume, and where it lies relative to the anatomy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import OutsideVolume
from analysis.geometry.grid import Grid, transform
from analysis.geometry.timing import Timing
from analysis.sampling.motion import Motion
from analysis.sampling.run_files import RunFiles
from analysis.sampling.warp import Warp
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3D or 4D image that is read one frame at a time.

    Each call of ``frames`` starts at the first frame and yields (X, Y, Z) float32 arrays.
    ``tr`` is in seconds. ``how`` says where the grid's position was read from. ``timing`` is
    of the slices along ``slice_axis``. Its file may hold its ``own_motion``, or show that it is in
    the space of a ``template``.
    """

    grid: Grid
    n_frames: int
    frames: Callable[[], Iterator[Array]]
    tr: float | None = None
    path: Path | None = None
    how: str = "scanner RAS"
    name: str = "volume"
    marked_as_labels: bool = False
    stored_in: tuple[Path, ...] = ()
    timing: Timing | None = None
    slice_axis: int = 2
    own_motion: Motion | None = None
    template: str | None = None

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
    """A volume, and the chain that leads to its voxels from the anatomy.

    ``anatomy_to_scanner`` (4, 4) takes the anatomy's scanner RAS to the volume's. Then ``warp``
    distorts, and ``motion`` carries the result to each frame. ``past_motion`` has been corrected
    in the volume already: it is judged, a GLM with motion regressors fits it, and it is never
    applied.
    """

    volume: Volume
    anatomy_to_scanner: Array = field(default_factory=lambda: np.eye(4))
    source: RunFiles = field(default_factory=RunFiles)
    motion: Motion | None = None
    warp: Warp | None = None
    past_motion: Motion | None = None

    @property
    def head_motion(self) -> Motion | None:
        """How the head moved in the scanner, whether or not that is corrected already."""
        return self.motion or self.past_motion

    @property
    def grid(self) -> Grid:
        """The acquired voxels."""
        return self.volume.grid

    @property
    def files(self) -> list[Path | None]:
        """The files that this was read from."""
        return [
            self.volume.path,
            *self.volume.stored_in,
            *(getattr(self.source, name) for name in RunFiles.PATHS),
        ]

    @property
    def anatomy_to_voxel(self) -> Array:
        """(4, 4) from the anatomy's scanner RAS to voxel indices, distortion aside."""
        return np.asarray(self.grid.scanner_to_voxel @ self.anatomy_to_scanner)

    @property
    def voxel_to_anatomy(self) -> Array:
        """(4, 4) from voxel indices to the anatomy's scanner RAS, distortion aside."""
        return np.linalg.inv(self.anatomy_to_voxel)

    @property
    def frame_matrices(self) -> Array:
        """(frames, 4, 4) from the reference's voxels to each frame's; one identity if still."""
        if self.motion is None:
            return np.eye(4)[None]
        grid = self.grid
        return np.asarray(
            grid.scanner_to_voxel @ self.motion.reference_to_frame @ grid.voxel_to_scanner
        )

    def same_as(self, other: "Run | None") -> bool:
        """Whether both have the very same parts, whichever files those are saved in."""
        parts = ("volume", "anatomy_to_scanner", "motion", "warp", "past_motion")
        return other is not None and all(getattr(self, x) is getattr(other, x) for x in parts)

    def distort(self, voxels: Array) -> Array:
        """Where true positions (..., 3), in voxels, appear in the reference image."""
        if self.warp is None:
            return voxels
        seen = self.warp.to_image(transform(self.grid.voxel_to_scanner, voxels))
        return transform(self.grid.scanner_to_voxel, seen)

    def to_voxels(self, points: Array) -> Array:
        """From the anatomy's scanner RAS (..., 3) to voxels of the reference image."""
        return self.distort(transform(self.anatomy_to_voxel, points))

    def to_anatomy(self, voxels: Array) -> Array:
        """The inverse of ``to_voxels``."""
        points = transform(self.grid.voxel_to_scanner, voxels)
        points = points if self.warp is None else self.warp.to_true(points)
        return transform(np.linalg.inv(self.anatomy_to_scanner), points)

    def misses(self, what: str) -> OutsideVolume:
        """The error for a volume that holds none of ``what``."""
        advice = (
            f"check the registration {self.source.reg}"
            if self.source.reg
            else "give the registration to the anatomy, if they do not share scanner space"
        )
        return OutsideVolume(
            f"no part of the {what} lies in this volume; {advice}", self.volume.path
        )
