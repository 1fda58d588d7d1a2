"""Where a recipe reads the volume."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import warn
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.limits import require_memory
from analysis.progress import Progress, part
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.gaps import mostly_in, padding_of, warn_of_empty_slices
from analysis.sampling.kernels import kernel_code
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.ribbon import ribbon_reads
from analysis.sampling.run import Run
from analysis.sampling.weights import Reads
from analysis.types import Array

_CHUNK = 500_000


@dataclass(frozen=True, eq=False)
class Samples:
    """The ``vertices`` (N,) of ``mesh`` that get a value under a recipe.

    ``anchors`` (N, depths, 3) is where they lie in the reference image, in voxels. ``reads`` is
    the step at the surface: of the corrected volume if ``corrects``, else of each moved frame.
    """

    mesh: Mesh
    vertices: Array
    anchors: Array
    reads: Reads
    run: Run
    recipe: Recipe

    @property
    def corrects(self) -> bool:
        """Whether the volume is resampled before the surface reads it."""
        return corrects(self.run, self.recipe)

    def of_frames(self, rows: slice | Array) -> Reads:
        """Some vertices' reads of the moved frames, with a correction step folded in."""
        reads = self.reads.rows(rows)
        if not self.corrects:
            return reads
        centres = reads.merged(self.run.grid.shape, self.recipe.upsample)
        kernel = kernel_code(self.recipe.motion_interp)
        return replace(centres, points=self.run.distort(centres.points), kernel=kernel)


def corrects(run: Run, recipe: Recipe) -> bool:
    """Whether there is a correction step. With nothing to correct, the strategies are one."""
    return recipe.strategy == "sequential" and not (run.motion is None and run.warp is None)


def place_samples(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe,
    label: Array | None,
    progress: Progress,
    only: Array | None = None,
    mesh: Mesh | None = None,
) -> Samples:
    """Refine, and keep the vertices that are in the label and, at every depth, in the volume.

    ``only`` (N,) narrows them further, by their numbers on the refined mesh. That ``mesh`` may
    be given.
    """
    mesh = mesh or refine(hemisphere, recipe, run=run, label=label, progress=part(progress, 0, 0.5))
    depths = (
        replace(recipe, ribbon=False, depth_mode="linear", depths=(0.5, 0, 1))
        if recipe.ribbon
        else recipe
    )
    if recipe.ribbon:
        hemisphere.surface("pial", "the ribbon")
    true = transform(run.anatomy_to_voxel, depth_surfaces(hemisphere, depths))
    seen = run.distort(true)
    read = true if corrects(run, recipe) else seen
    wanted = np.arange(mesh.n_vertices) if only is None else only
    if label is not None:
        wanted = wanted[mesh.carry_ids(label)[wanted]]
    used = slice(1 if recipe.ribbon else None)
    vertices, anchors = _inside(mesh, wanted, seen[:, used], run, part(progress, 0.5, 0.7))
    warn_of_empty_slices(run.volume, recipe, anchors)
    if (padding := padding_of(run.volume, recipe)) is not None:
        has_data = ~mostly_in(padding, anchors)
        vertices, anchors = vertices[has_data], anchors[has_data]
        if not has_data.all():
            warn(
                "has zeros around its data, as after padding or masking, so vertices there get no "
                "value; set the content to numbers to take the zeros as data",
                run.volume.path,
            )
    points = anchors
    if read is not seen:
        vertices, points = _inside(mesh, vertices, read[:, used], run, part(progress, 0.7, 0.7))
        anchors = mesh.carry(seen[:, used], vertices)
    if not len(vertices):
        raise run.misses("surface" if label is None else "label")
    if not recipe.ribbon:
        reads = Reads.averaging(points, kernel_code(recipe.interp))
        return Samples(mesh, vertices, anchors, reads, run, recipe)
    progress(0.7, "Filling the ribbon")
    white, pial = mesh.carry(read[:, 1].copy()), mesh.carry(read[:, 2].copy())
    reads = ribbon_reads(white, pial, mesh.faces, vertices, run.grid.shape, recipe.upsample)
    if run.motion is None or corrects(run, recipe):  # the same voxels serve every frame
        reads = reads.merged(run.grid.shape, recipe.upsample, part(progress, 0.8, 1))
    return Samples(mesh, vertices, anchors, reads, run, recipe)


def _inside(
    mesh: Mesh, wanted: Array, original: Array, run: Run, progress: Progress
) -> tuple[Array, Array]:
    depths = original.shape[1]
    require_memory(
        64 * len(wanted) * depths * run.grid.contains(original).mean(),
        f"sampling {len(wanted):,} vertices at {depths} depths",
        "use fewer depths, less refinement or a label",
    )
    vertices, points = [wanted[:0]], [original[:0]]
    for start in range(0, len(wanted), _CHUNK):
        progress(start / len(wanted), "Placing vertices in the volume")
        chunk = wanted[start : start + _CHUNK]
        voxels = mesh.carry(original, chunk)
        inside = run.grid.contains(voxels).all(axis=1)
        vertices.append(chunk[inside])
        points.append(voxels[inside])
    return np.concatenate(vertices), np.concatenate(points)
