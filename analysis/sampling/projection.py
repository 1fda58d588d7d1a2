"""Projection: a recipe's weights applied to each frame."""

from functools import partial

import numpy as np

from analysis.compute import compiled, in_chunks, require_memory
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.sampling.kernels import axis_taps, kernel_code, tap_buffers
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.types import Array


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
    recipe = recipe or Recipe()
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.2))
    shape = (run.volume.n_frames, samples.mesh.n_vertices)
    require_memory(
        4 * shape[0] * shape[1],
        f"a result of {shape[0]:,} frames on {shape[1]:,} vertices",
        "refine fewer levels, or only within a label or the slab",
    )
    values = np.empty(shape, np.float32)

    def sample(frame: Array, out: Array, rows: slice) -> None:
        out[samples.vertices[rows]] = _sample(
            frame, samples.points[rows], kernel_code(recipe.interp)
        )

    for n, frame in enumerate(run.volume.frames()):
        values[n] = np.nan
        step = part(progress, 0.2 + 0.8 * n / shape[0], 0.2 + 0.8 * (n + 1) / shape[0])
        work = partial(sample, frame, values[n])
        in_chunks(work, len(samples.vertices), 200_000, step, f"Frame {n + 1} of {shape[0]}")
    return SurfaceMap(samples.mesh, values, run.volume.tr)


@compiled
def _sample(frame: Array, points: Array, kernel: int) -> Array:
    out = np.empty(len(points), np.float32)
    index, weight = tap_buffers()
    for v in range(len(points)):
        total = 0.0
        for point in points[v]:
            nx = axis_taps(kernel, point[0], frame.shape[0], index[0], weight[0])
            ny = axis_taps(kernel, point[1], frame.shape[1], index[1], weight[1])
            nz = axis_taps(kernel, point[2], frame.shape[2], index[2], weight[2])
            for c in range(nz):
                for b in range(ny):
                    for a in range(nx):
                        value = frame[index[0, a], index[1, b], index[2, c]]
                        total += weight[0, a] * weight[1, b] * weight[2, c] * value
        out[v] = total / points.shape[1]
    return out
