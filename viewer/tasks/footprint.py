"""Which voxels feed a vertex, and which vertices a voxel feeds."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.geometry.maps import SurfaceMap
from analysis.io.overlays import check_overlay_name
from analysis.io.volumes import save_volume
from analysis.progress import Progress, part, silent
from analysis.quality.blur import MEASURES
from analysis.quality.footprint import Footprint, vertex_footprint, voxel_reach
from analysis.sampling.meshing import refine
from analysis.types import Array
from viewer.model.findings import Table
from viewer.model.layers import Display, Layer, MapLayer
from viewer.model.new_layers import run_of_result, voxel_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Vertices, Whole
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Given, Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section

_LISTED = 3


@dataclass(frozen=True, kw_only=True)
class TraceFootprint(Task):
    """Show where a vertex's value comes from, or where a voxel's goes."""

    name = "footprint"
    section = Section.LOSS
    place = Place(
        "See what is lost",
        "Footprint of a vertex",
        "Trace the cursor",
        "",
        rank=21,
        shows_recipe=True,
    )
    example = f"{A_RUN} --hemi lh --vertex 100"
    uses = PIPELINE
    outputs = (
        Output(
            "Weights",
            "weights.mgz",
            "The weights: a vertex's as a volume, or a voxel's as an overlay.",
            check_overlay_name,
        ),
    )

    vertex: Annotated[
        int | None, Whole("Vertex", "List the voxels that feed this vertex.", by_hand=True)
    ] = None
    voxel: Annotated[
        tuple[int, ...],
        Vertices("Voxel", "List the vertices that this voxel feeds.", count=3, metavar="I,J,K"),
    ] = ()
    frame: Annotated[
        int | None, Whole("Frame", "Whose motion to apply, from 0.", blank="the middle frame")
    ] = None

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if ("vertex" in given) == ("voxel" in given):
            raise InputError("give one of --vertex and --voxel")

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if self.vertex is None:
            return self._of_voxel(inputs, progress)
        side = inputs.only_side("--vertex")
        meshes = inputs.analyse(refine, part(progress, 0, 0.5))
        trace = partial(vertex_footprint, vertex=self.vertex, frame=self.frame)
        found = inputs.analyse(trace, part(progress, 0.5, 1))[side]
        sentence = found.sentence()
        if inputs.volume.motion is not None:
            sentence += f" Weights are of frame {found.frame}."

        def save(path: Path) -> None:
            weights = np.zeros(inputs.volume.grid.shape, np.float32)
            weights[tuple(found.voxels.T)] = found.weights
            save_volume(path, weights, inputs.volume.grid)

        return Result(
            sentence,
            {**found.summary(), "meaning": sentence},
            tables=[_table(found)],
            layers=lambda _: [_voxels_layer(inputs, found)],
            files={"-o": lambda outputs, path: outputs.add(path, None, save)},
            meshes=meshes,
        )

    def _of_voxel(self, inputs: Inputs, progress: Progress) -> Result:
        maps = inputs.analyse(partial(voxel_reach, voxel=self.voxel, frame=self.frame), progress)
        name, facts = f"Voxel {', '.join(map(str, self.voxel))}", {}
        for side, found in maps.items():
            fed = np.flatnonzero(np.isfinite(found.values[0]))
            rows = [{"vertex": int(v), "weight": float(found.values[0, v])} for v in fed]
            facts[side] = {"vertices": rows, "meaning": _fed(name, found.values[0, fed])}
        weights = np.concatenate([own.values[np.isfinite(own.values)] for own in maps.values()])
        return Result(
            _fed(name, weights),
            inputs.keyed(facts),
            layers=lambda _: [_vertices_layer(maps)] if len(weights) else [],
            files={"-o": lambda outputs, path: outputs.maps(path, maps)},
            meshes={side: found.mesh for side, found in maps.items()},
        )


def _fed(voxel: str, weights: Array) -> str:
    if not len(weights):
        return f"{voxel} feeds no vertex under this recipe."
    return f"{voxel} feeds {len(weights)} vertices, and makes up to {weights.max():.0%} of one."


def _table(found: Footprint) -> Table:
    heaviest = zip(found.voxels[:_LISTED], found.weights, strict=False)
    rows = [[f"Voxel {i}, {j}, {k}", f"{weight:.1%}"] for (i, j, k), weight in heaviest]
    if len(rest := found.weights[_LISTED:]):
        rows.append([f"{len(rest)} more", f"{rest.sum():.1%}"])
    for name in ("psf_fwhm", "displacement"):
        rows.append([MEASURES[name][0], f"{found.blur[name]:.2f} mm"])
    return Table(rows)


def _look(weights: Array) -> Display:
    top = float(np.nanmax(np.abs(weights), initial=1e-6))
    if (weights < -0.01 * top).any():  # wide kernels have negative lobes, and many slight weights
        slight = (-top / 50, top / 50)
        return Display(colormap="coolwarm", range=(-top, top), threshold=slight, thresholded=True)
    return Display(colormap="plasma", range=(0, top), threshold=(-top, top / 2))


def _voxels_layer(inputs: Inputs, found: Footprint) -> Layer:
    """The weights as a small volume, placed where the head lay in that frame."""
    run, low = inputs.volume, found.voxels.min(axis=0)
    weights = np.full(np.ptp(found.voxels, axis=0) + 1, np.nan, np.float32)
    weights[tuple((found.voxels - low).T)] = found.weights
    shift = np.eye(4)
    shift[:3, 3] = low
    back = np.linalg.inv(run.frame_matrices[found.frame if run.motion else 0])
    grid = Grid(weights.shape, run.grid.voxel_to_scanner @ back @ shift)
    placed = replace(run_of_result(weights, grid, run), warp=run.warp)
    layer = voxel_layer("Footprint", inputs.hemispheres, placed, silent, "weight", as_cubes=True)
    layer.role, layer.kept, layer.passing = "footprint", True, True
    layer.display = replace(_look(found.weights), depth=inputs.recipe.typical_depth, in_slices=True)
    return layer


def _vertices_layer(maps: dict[str, SurfaceMap]) -> Layer:
    layer = MapLayer(
        name="Fed by the voxel", maps=maps, unit="weight", role="footprint", kept=True, passing=True
    )
    layer.display = replace(_look(layer.sample), smooth=False)
    return layer
