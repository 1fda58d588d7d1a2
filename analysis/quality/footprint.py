"""Which acquired voxels feed a vertex, and which vertices a voxel feeds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError, OutsideVolume
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.quality.blur import blur_of_samples
from analysis.sampling.kernels import RADII, kernel_code
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.sampling.upsampling import upsampling_of
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Footprint:
    """In ``frame``, ``vertex`` is the sum of acquired ``voxels`` (K, 3) times ``weights`` (K,),
    heaviest first. ``blur`` holds ``measure_blur``'s values there, over the whole run."""

    vertex: int
    frame: int
    voxels: Array
    weights: Array
    blur: dict[str, float]

    def summary(self) -> dict[str, Any]:
        """The weights and the blur."""
        rows = [
            {"voxel": v, "weight": w}
            for v, w in zip(self.voxels.tolist(), self.weights.tolist(), strict=True)
        ]
        return {"vertex": self.vertex, "frame": self.frame, "voxels": rows, **self.blur}

    def sentence(self) -> str:
        """What the result means."""
        count = len(self.weights)
        mix = "one voxel" if count == 1 else f"{count} voxels, the heaviest {self.weights[0]:.0%}"
        return (
            f"Vertex {self.vertex} is made of {mix}. Its PSF is {self.blur['psf_fwhm']:.2f} mm "
            f"wide, and its value comes from {self.blur['displacement_rms']:.2f} mm away."
        )


def _matrix(run: Run, frame: int | None) -> tuple[int, Array]:
    frame = run.volume.n_frames // 2 if frame is None else frame
    if not 0 <= frame < run.volume.n_frames:
        raise InputError(f"has no frame {frame}", run.volume.path)
    return frame, run.frame_matrices[frame if run.motion else 0]


def vertex_footprint(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    vertex: int,
    frame: int | None = None,
    label: Array | None = None,
    progress: Progress = silent,
) -> Footprint:
    """The weights of one ``vertex`` of the recipe's mesh, by default in the middle frame."""
    recipe, (frame, matrix) = recipe or Recipe(), _matrix(run, frame)
    mesh = refine(hemisphere, recipe, run=run, label=label, progress=part(progress, 0, 0.7))
    if not 0 <= vertex < mesh.n_vertices:
        raise InputError(f"there is no vertex {vertex}; the mesh has {mesh.n_vertices:,}")
    try:
        samples = place_samples(
            hemisphere, run, recipe, label, part(progress, 0.7, 0.8), np.array([vertex])
        )
        if not run.grid.contains(transform(matrix, samples.anchors)).all():
            raise run.misses("surface")
    except OutsideVolume:
        raise InputError(
            f"vertex {vertex} lies outside the volume or the region, so nothing feeds it"
        ) from None
    row = samples.of_frames(slice(None)).on_voxels(matrix, upsampling_of(run.grid.shape, recipe))
    order = np.argsort(-np.abs(row.data), kind="stable")
    blur = blur_of_samples(hemisphere, samples, run.grid.voxel_size, None, part(progress, 0.8, 1))
    voxels = np.column_stack(np.unravel_index(row.indices[order], run.grid.shape))
    return Footprint(
        vertex, frame, voxels, row.data[order], {k: float(v[0]) for k, v in blur.items()}
    )


def voxel_reach(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    voxel: tuple[int, ...],
    frame: int | None = None,
    label: Array | None = None,
    progress: Progress = silent,
) -> SurfaceMap:
    """The weight that each vertex gives to one acquired ``voxel``; NaN where it gives none."""
    recipe, (frame, matrix) = recipe or Recipe(), _matrix(run, frame)
    if len(voxel) != 3 or not run.grid.contains(np.array(voxel)):
        raise InputError(f"has no voxel {tuple(voxel)}", run.volume.path)
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.7))
    steps = [recipe.interp, recipe.motion_interp, recipe.upsample_interp]
    reach = 1.5 * sum(RADII[kernel_code(name)] for name in steps) + 1
    reads = samples.reads
    points = run.distort(reads.points) if samples.corrects else reads.points
    close = (np.abs(transform(matrix, points) - voxel) < reach).all(axis=1)
    near = np.flatnonzero(reads.mix @ close)
    near = near[run.grid.contains(transform(matrix, samples.anchors[near])).all(axis=1)]
    weights = np.zeros(0)
    if len(near):
        rows = samples.of_frames(near).on_voxels(
            matrix, upsampling_of(run.grid.shape, recipe), part(progress, 0.7, 1)
        )
        weights = rows[:, [np.ravel_multi_index(voxel, run.grid.shape)]].toarray()[:, 0]
    return SurfaceMap.spread(
        samples.mesh, samples.vertices[near[weights != 0]], weights[weights != 0]
    )
