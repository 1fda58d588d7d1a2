"""Projection: a recipe's weights applied to each frame."""

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import warn
from analysis.geometry.grid import coarse_to_fine, transform, voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap, blend_phases
from analysis.geometry.timing import Timing
from analysis.limits import require_memory
from analysis.progress import Progress, part, silent
from analysis.sampling.gaps import Filling, mostly_in, padding_of
from analysis.sampling.ids import for_content, heaviest_ids
from analysis.sampling.kernels import NEAREST, SPLINE, kernel_code
from analysis.sampling.recipe import PERIODS, Recipe
from analysis.sampling.run import Run
from analysis.sampling.sampler import Sampler, reach_of
from analysis.sampling.samples import Samples, place_samples
from analysis.sampling.upsampling import upsampling_of
from analysis.types import Array

_MOST_POSES = 8
_FURTHEST_FILL = 6  # voxels; a spline's pull has fallen under 0.1% there


class Projector:
    """Turns one frame at a time into values at ``samples.vertices``."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        run, reads = samples.run, samples.reads
        self._matrices = run.frame_matrices
        up = upsampling_of(run.grid.shape, samples.recipe)
        moves = np.eye(4)[None] if samples.corrects else self._matrices
        self._surface = Sampler(reads.points, reads.kernel, moves, up)
        self._correction = None
        if samples.corrects:
            self._needed = self._voxels_needed()
            fine = np.argwhere(self._needed.T)[:, ::-1] + self._surface.low
            centres = run.distort(transform(np.linalg.inv(coarse_to_fine(up.factor)), fine))
            kernel = kernel_code(samples.recipe.motion_interp)
            self._correction = Sampler(np.ascontiguousarray(centres), kernel, self._matrices, up)
        self._padding = padding_of(run.volume, samples.recipe)
        self._filling: Filling | None = None
        self._has_gaps = self._padding is not None
        self._at_edge = np.zeros(0, int)
        if run.motion is not None:
            corners = transform(run.grid.scanner_to_voxel, run.grid.corners)
            sway = np.abs([transform(m, corners) - corners for m in self._matrices]).max(
                axis=(0, 1)
            )
            safe = run.grid.contains(samples.anchors - sway) & run.grid.contains(
                samples.anchors + sway
            )
            self._at_edge = np.flatnonzero(~safe.all(axis=1))

    def _voxels_needed(self) -> Array:
        """The voxels of the surface's box that the correction has to fill."""
        from scipy.ndimage import maximum_filter

        surface, reads = self._surface, self.samples.reads
        needed = np.full(surface.high - surface.low, reads.kernel == SPLINE, order="F")
        fine = transform(coarse_to_fine(self.samples.recipe.upsample), reads.points) - surface.low
        below = voxel_indices(fine) if reads.kernel == NEAREST else np.floor(fine).astype(int)
        needed[tuple(below.clip(0, np.array(needed.shape) - 1).T)] = True
        if reads.kernel in (NEAREST, SPLINE):
            return needed
        return np.asarray(maximum_filter(needed, 2 * reach_of(reads.kernel), mode="constant"))

    def apply(self, frame: Array, n: int, progress: Progress = silent) -> Array:
        """(N,) float32 from frame number ``n``; NaN where a vertex has left the volume, or lies
        in voxels without data."""
        if not self._has_gaps:
            values = self._read(frame, n, progress)
            self._has_gaps = (
                self.samples.recipe.content != "labels" and not np.isfinite(values).all()
            )
        if self._has_gaps:
            values = self._read_beside_gaps(frame, n, progress)
        if len(self._at_edge):
            moved = transform(self._matrices[n], self.samples.anchors[self._at_edge])
            values[self._at_edge[~self.samples.run.grid.contains(moved).all(axis=1)]] = np.nan
        return values

    def _read_beside_gaps(self, frame: Array, n: int, progress: Progress) -> Array:
        """A vertex whose own voxel has data keeps a value, though its kernel reaches a gap."""
        samples, recipe = self.samples, self.samples.recipe
        missing = ~np.isfinite(frame)
        gaps = missing if self._padding is None else missing | self._padding
        if self._filling is None or not np.array_equal(gaps, self._filling.gaps):
            kernels = [recipe.interp]
            kernels += [recipe.motion_interp] if samples.corrects else []
            kernels += [recipe.upsample_interp] if recipe.upsample > 1 else []
            reach = sum(min(reach_of(kernel_code(name)), _FURTHEST_FILL) for name in kernels)
            self._filling = Filling(gaps, reach + 1 if recipe.ribbon else reach)
        values = self._read(self._filling.filled(frame), n, progress)
        if missing.any():
            matrix = self._matrices[n % len(self._matrices)]
            values[mostly_in(gaps, transform(matrix, samples.anchors))] = np.nan
        return values

    def _read(self, frame: Array, n: int, progress: Progress) -> Array:
        samples = self.samples
        if self._correction is None:
            values = self._surface.read_frame(frame, n, progress)
        else:
            corrected = np.zeros(self._needed.shape, np.float32, order="F")
            corrected.T[self._needed.T] = self._correction.read_frame(frame, n, progress)
            values = self._surface.read_box(corrected, n, progress)
        if samples.recipe.content == "labels":
            values = heaviest_ids(samples.reads.packed(), values)
        elif samples.recipe.ribbon or len(samples.recipe.depths) > 1:
            values = (samples.reads.mix @ values).astype(np.float32)
        return values

    def timing(self, progress: Progress = silent) -> Timing | None:
        """When each of ``samples.vertices`` was acquired.

        A vertex mixes the slices' times just as it mixes their values, so the slices' weights are
        projected like any frame. With motion, the mix is the mean over the run.
        """
        volume = self.samples.run.volume
        if volume.timing is None or volume.timing.weights is None:
            return volume.timing
        poses, rows = self._typical_frames(), volume.timing.weights
        along = [-1 if axis == volume.slice_axis else 1 for axis in range(3)]
        totals = np.zeros((len(rows), len(self.samples.vertices)))
        missing = ~np.isfinite(next(volume.frames()))
        for k, row in enumerate(rows):
            image = np.empty(volume.grid.shape, np.float32, order="F")
            image[:] = row.reshape(along)
            image[missing] = np.nan
            for n in poses:
                progress(k / len(rows), "Timing the slices")
                totals[k] += np.nan_to_num(self.apply(image, n))
        with np.errstate(invalid="ignore"):
            # In the precision of the stored form, so that a saved result fits just the same.
            return replace(volume.timing, weights=(totals / totals.sum(axis=0)).astype(np.float16))

    def _typical_frames(self) -> list[int]:
        """Frames that each stand for an equal share of the head's positions across the slices."""
        run = self.samples.run
        middle = (np.array(run.grid.shape) - 1) / 2
        order = np.argsort([transform(m, middle)[run.volume.slice_axis] for m in self._matrices])
        count = min(len(order), _MOST_POSES)
        return [int(order[int((n + 0.5) * len(order) / count)]) for n in range(count)]


def project(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> SurfaceMap:
    """Sample every frame of ``run`` on the surface, in the volume's own units.

    A vertex outside ``label`` (V0,) bool, or outside the volume at any depth, is NaN.
    """
    recipe = for_content(recipe or Recipe(), run.volume)
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.1))
    count, width = run.volume.n_frames, samples.mesh.n_vertices
    require_memory(
        4 * count * width,
        f"a result of {count:,} frames on {width:,} vertices",
        "refine fewer levels, or only within a label or the slab",
    )
    projector, values = Projector(samples), np.empty((count, width), np.float32)
    period = PERIODS.get(recipe.content)
    for n, frame in enumerate(read_ahead(run.volume.frames())):
        doing = (0.1 + 0.9 * n / count, f"Frame {n + 1} of {count}")
        values[n] = np.nan
        apply = partial(projector.apply, n=n, progress=lambda *_, d=doing: progress(*d))
        values[n, samples.vertices] = (
            apply(frame) if period is None else blend_phases(apply, frame, period)
        )
    holds_ids, timing = recipe.content == "labels", None
    if not holds_ids:
        timing = projector.timing(part(progress, 1, 1))
    if timing is not None and timing.weights is not None:
        weights = np.full((len(timing.weights), width), np.nan, np.float16)
        weights[:, samples.vertices] = timing.weights
        timing = replace(timing, weights=weights)
    if timing is not None and timing.doubt:
        warn(timing.doubt, run.volume.path)
    volume = run.volume
    return SurfaceMap(samples.mesh, values, volume.tr, volume.path, holds_ids, period, timing)
