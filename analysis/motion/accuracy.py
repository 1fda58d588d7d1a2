"""How well known motion is recovered at each voxel size (Wang et al. 2022, Figure 7)."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import islice, product
from statistics import NormalDist
from typing import Any

import numpy as np

from analysis.compute import in_chunks
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.limits import require_memory
from analysis.motion.estimate import BYTES_PER_VOXEL, FEW_SLICES, estimate_motion
from analysis.motion.regrid import filled, resized, resized_grid
from analysis.progress import Progress, each, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import Array

PARAMETERS = ("tx", "ty", "tz", "rx", "ry", "rz")


@dataclass(frozen=True)
class AccuracyRow:
    """Errors at one voxel size, ``resampled`` "after" or "before" the motion, or "never".

    ``rmse`` holds each of ``PARAMETERS``, in mm and degrees along and about R, A and S.
    """

    voxel_mm: float
    resampled: str
    rmse: dict[str, float]
    translation_rmse_mm: float
    rotation_rmse_deg: float


@dataclass(frozen=True)
class Accuracy:
    """The errors with which simulated motion was estimated: by voxel size, and ``as_acquired`` on
    the volume's own grid. ``noise`` is what was added, as a share of the signal.

    ``true`` (frames, 6) is the motion that was applied, as ``PARAMETERS``, and ``frames`` numbers
    those in the motion that they were taken from. ``estimated`` has the same for each row, by its
    ``voxel_mm`` and ``resampled``.
    """

    rows: tuple[AccuracyRow, ...]
    as_acquired: AccuracyRow
    noise: float
    frames: tuple[int, ...]
    true: Array = field(compare=False)
    estimated: dict[tuple[float, str], Array] = field(compare=False)

    def summary(self) -> dict[str, Any]:
        """The rows, ready for JSON."""
        return {
            "accuracy": [asdict(row) for row in self.rows],
            "as_acquired": asdict(self.as_acquired),
            "noise": self.noise,
        }

    def traces(self) -> list[dict[str, Any]]:
        """A row for each voxel size, frame and parameter."""
        return [
            {
                "voxel_mm": size,
                "resampled": order,
                "frame": self.frames[n],
                "parameter": PARAMETERS[column],
                "unit": "mm" if column < 3 else "deg",
                "simulated_true": float(self.true[n, column]),
                "estimated": float(value),
            }
            for (size, order), found in self.estimated.items()
            for (n, column), value in np.ndenumerate(found)
        ]

    def sentence(self) -> str:
        """The error on the volume's own grid, and after resampling to the finest and coarsest."""

        def error(row: AccuracyRow) -> str:
            return f"{row.translation_rmse_mm:.2g} mm and {row.rotation_rmse_deg:.2g}°"

        after = {row.voxel_mm: row for row in self.rows if row.resampled == "after"}
        ends = [f"{error(after[mm])} at {mm:g} mm" for mm in sorted({min(after), max(after)})]
        noise = f"{self.noise:.1%} noise" if self.noise else "no noise added"
        return (
            f"Simulated motion, with {noise}, was recovered with an RMSE of "
            f"{error(self.as_acquired)} on the volume's own voxels; after resampling, "
            f"{', and '.join(ends)}. Real motion also changes distortion and contrast, so expect "
            "larger errors."
        )


def motion_accuracy(
    volume: Volume,
    motion: Motion | None = None,
    *,
    voxel_sizes: Sequence[float] = (0.5, 1, 2, 3),
    frames: int = 8,
    noise: float | None = 0.0,
    seed: int = 0,
    estimator: Callable[..., Motion] | None = None,
    progress: Progress = silent,
) -> Accuracy:
    """Apply known motion to the middle frame, and estimate it at each of ``voxel_sizes``, in mm.

    The motion is ``frames`` evenly spaced frames of ``motion``, or random up to 1 mm and 1 degree.
    ``noise`` is the deviation of Gaussian noise, as a share of the mean of the brighter voxels;
    None is the run's own, if it has several frames. ``estimator`` stands in for
    ``estimate_motion``.
    """
    if frames < 1:
        raise InputError(f"the accuracy test needs at least one frame, not {frames}")
    if noise is not None and not 0 <= noise < math.inf:
        raise InputError(f"noise must be 0 or more, not {noise}")
    native, grids = volume.grid, _grids(volume, voxel_sizes)
    largest = max(native, *grids.values(), key=lambda grid: math.prod(grid.shape))
    require_memory(
        (BYTES_PER_VOXEL + 16) * math.prod(largest.shape),
        f"the accuracy test on {largest.describe()}",
        "leave out the smallest voxel size, or crop the volume",
    )
    if motion is None:
        drawn = np.random.default_rng(seed).uniform(-1, 1, (frames, 6))
        motion = Motion.from_parameters(drawn, native.centre)
    count = len(motion.reference_to_frame)
    kept = np.linspace(0, count - 1, min(frames, count)).round().astype(int)
    known = Motion(motion.reference_to_frame[kept])

    last_two: deque[Array] = deque(maxlen=2)
    for frame in islice(volume.frames(), volume.n_frames // 2 + 1):
        progress(0, "Reading up to the middle frame")
        last_two.append(frame)
    middle = last_two[-1]
    sizes = np.abs(np.nan_to_num(middle, posinf=0, neginf=0), dtype=float)
    bright = sizes >= sizes.sum() / max(np.isfinite(middle).sum(), 1)
    signal = float(sizes[bright].mean())
    if noise is None:
        noise = _noise_between(last_two[0][bright], middle[bright]) / signal if signal else 0.0
    deviation, true = noise * signal, known.parameters(native.centre)

    def simulated(grid: Grid, order: str, progress: Progress) -> Array:
        acquired = native if order == "after" else grid
        image = resized(middle, native, acquired)
        move = _mover(image, acquired)

        def stream() -> Iterator[Array]:
            random = np.random.default_rng([seed, 1])
            for matrix in (None, *known.reference_to_frame):
                frame = image if matrix is None else move(matrix)
                if deviation:
                    frame = frame + float(deviation) * random.standard_normal(frame.shape, "f4")
                yield resized(frame, acquired, grid)

        run = Volume(grid, len(kept) + 1, stream, path=volume.path)
        found = (estimator or estimate_motion)(run, reference=0, progress=progress)
        return np.asarray(found.parameters(native.centre)[1:])

    cases = [(size, grids[size], order) for size, order in product(grids, ("after", "before"))]
    cases.append((float(np.cbrt(native.voxel_size.prod())), native, "never"))
    estimated = {}
    for (size, grid, order), report in each(cases, progress):
        try:
            estimated[size, order] = simulated(grid, order, report)
        except InputError as error:
            cause = f"in the simulated run with {size:.3g} mm voxels, {error.cause}"
            raise InputError(cause, volume.path) from None
    rows = [_row(size, order, found - true) for (size, order), found in estimated.items()]
    return Accuracy(tuple(rows[:-1]), rows[-1], noise, tuple(kept.tolist()), true, estimated)


def _row(size: float, order: str, errors: Array) -> AccuracyRow:
    """Of ``errors`` (frames, 6)."""
    squares = (errors**2).mean(axis=0)
    rmse = dict(zip(PARAMETERS, np.sqrt(squares).tolist(), strict=True))
    shift, turn = np.sqrt(squares.reshape(2, 3).mean(axis=1)).tolist()
    return AccuracyRow(size, order, rmse, shift, turn)


def _noise_between(first: Array, second: Array) -> float:
    """The deviation of the noise in two frames' values (N,). A median ignores moving edges."""
    change = (second - first)[np.isfinite(second - first)]
    if not len(change):
        return 0.0
    return float(
        np.median(np.abs(change - np.median(change))) / NormalDist().inv_cdf(0.75) / 2**0.5
    )


def _grids(volume: Volume, voxel_sizes: Sequence[float]) -> dict[float, Grid]:
    """The grid for each size that leaves enough slices."""
    if not len(voxel_sizes) or not all(0 < size < math.inf for size in voxel_sizes):
        raise InputError(f"voxel sizes must be above 0 mm, not {list(voxel_sizes)}")
    grids = {float(s): resized_grid(volume.grid, s / volume.grid.voxel_size) for s in voxel_sizes}
    thin = [size for size, grid in grids.items() if min(grid.shape) < FEW_SLICES]
    if len(thin) == len(grids) or min(volume.grid.shape) < FEW_SLICES:
        raise InputError(
            f"this volume is too thin for the accuracy test, which needs {FEW_SLICES} slices as "
            "acquired and as resampled",
            volume.path,
        )
    for size in thin:
        warn(f"{size:g} mm voxels are left out: fewer than {FEW_SLICES} slices fit", volume.path)
        del grids[size]
    return grids


def _mover(image: Array, grid: Grid) -> Callable[[Array], Array]:
    """A function that moves ``image`` (X, Y, Z) by a (4, 4) in scanner RAS.

    What comes in from outside the grid is unknown, so NaN.
    """
    from scipy.ndimage import affine_transform, spline_filter

    spline = spline_filter(filled(image), output=np.float32)
    holes = np.where(np.isfinite(image), np.float32(0), np.float32(np.nan))
    has_holes = np.isnan(holes).any()

    def move(matrix: Array) -> Array:
        back = grid.scanner_to_voxel @ np.linalg.inv(matrix) @ grid.voxel_to_scanner
        moved = np.empty(grid.shape, np.float32)

        def work(rows: slice) -> None:
            # Rounded, so that the faces of an image that stays still are not found to be outside.
            turn, offset = back[:3, :3].round(12), (back[:3, 3] + back[:3, 0] * rows.start).round(9)
            out = moved[rows]
            affine_transform(spline, turn, offset, out.shape, out, cval=np.nan, prefilter=False)
            if has_holes:
                out += affine_transform(holes, turn, offset, out.shape, order=0)

        in_chunks(work, grid.shape[0], 32)
        return moved

    return move
