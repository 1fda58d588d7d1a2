"""Which voxels the mesh misses."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.io.overlays import save_overlay
from analysis.io.volumes import save_volume
from analysis.progress import Progress
from analysis.quality.coverage import Coverage, measure_coverage, percent
from analysis.quality.patch import check_voxel, coverage_patch
from analysis.sampling.depth import depth_surfaces
from viewer.model.charts import FAINT, Chart, Mark
from viewer.model.findings import Table
from viewer.model.patch_chart import patch_chart
from viewer.model.voxel_layers import Missed, MissedLayer, Passage
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Numbers
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.task import PLOTS, Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section

_COUNTS = {
    "Crossed by the surface": "crossed_voxels",
    "Sampled": "sampled_voxels",
    "Missed": "missed_voxels",
    "Given no weight by the kernel": "unweighted_voxels",
    "Lost": "lost_voxels",
}
_SHARES = {"Area in missed voxels": "missed_area_share", "Area in lost voxels": "lost_area_share"}


@dataclass(frozen=True, kw_only=True)
class FindMissedVoxels(Task):
    """Count the voxels that the cortex crosses and no vertex lands in."""

    name = "coverage"
    section = Section.LOSS
    place = Place(
        "See what is lost",
        "Missed voxels",
        "Find missed voxels",
        "Counting voxels",
        rank=20,
        shows_recipe=True,
    )
    example = f"{A_RUN} -o missed"
    uses = PIPELINE
    outputs = (
        Output(
            "Masks, map and slice",
            "coverage",
            "The missed-voxel mask, hit counts, a per-vertex map, and slice.png.",
        ),
        PLOTS,
    )

    around: Annotated[
        tuple[int, ...],
        Numbers(
            "Slice around voxel",
            "The voxel, counted from 0, around which each level's sampled voxels are drawn.",
            count=3,
            whole=True,
            blank="where the surface is steepest",
            metavar="I,J,K",
            rare=True,
        ),
    ] = ()

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if self.around:
            check_voxel(self.around, inputs.volume)
        found, recipe = inputs.analyse(measure_coverage, progress), inputs.recipe
        patch = coverage_patch(list(found.values()), inputs.volume, self.around)
        picture = patch_chart(patch, recipe)
        facts = [own.summary() for own in found.values()]
        rows = [[name, *(f"{own[key]:,}" for own in facts)] for name, key in _COUNTS.items()]
        rows += [[name, *(percent(own[key]) for own in facts)] for name, key in _SHARES.items()]

        def write(outputs: Outputs, folder: Path) -> None:
            for side, own in found.items():
                for name in ("missed", "crossed", "hits"):
                    save = partial(save_volume, data=getattr(own, name), grid=inputs.volume.grid)
                    outputs.add(folder / f"{name}.nii.gz", side, save)
                outputs.add(folder / "missed.func.gii", side, partial(_save_map, own, side))
            outputs.chart(folder / "slice.png", None, picture)

        return Result(
            sentences_of(found),
            inputs.explained(found),
            tables=[Table([["", *found], *rows] if len(found) > 1 else rows)],
            charts=[
                coverage_chart(found, None if recipe.refine == "adaptive" else recipe.levels),
                picture,
            ],
            layers=lambda _: [missed_layer(inputs, found)],
            files={"-o": write},
        )


def _save_map(found: Coverage, side: str, path: Path) -> None:
    save_overlay(path, found.vertex_map(), side)


def missed_layer(inputs: Inputs, found: dict[str, Coverage]) -> MissedLayer:
    """The missed voxels, at the recipe's depths."""
    run, missed = inputs.volume, {}
    for side, coverage in found.items():
        hemisphere = inputs.hemispheres[side]
        surfaces = run.to_voxels(depth_surfaces(hemisphere, inputs.recipe))
        missed[side] = Missed(Passage(hemisphere.mesh, surfaces, run), coverage.missed)
    origin = inputs.step.writes("missed.nii.gz")
    return MissedLayer(name="Missed voxels", missed=missed, run=run, role="missed", origin=origin)


def coverage_chart(found: dict[str, Coverage], level: int | None) -> Chart:
    """Sampled voxels against refinement, under the line of crossed voxels."""
    sampled = np.sum([own.sampled_by_level for own in found.values()], axis=0)
    crossed, levels = sum(int(own.crossed.sum()) for own in found.values()), range(len(sampled))
    top = [crossed] * len(levels)
    marks = [
        Mark("level", y=[crossed], colour=FAINT, style="--", width=1, label="crossed"),
        Mark("band", levels, sampled, top, colour="#ff2d96", opacity=0.25, label="missed"),
        Mark("line", levels, sampled, marker="o", label="sampled"),
    ]
    if level is not None:
        marks.append(Mark("line", [level], [sampled[level]], marker="ring", size=11))
    return Chart(
        "coverage",
        "Refinement level",
        "Voxels",
        marks,
        xticks=list(levels),
        legend="lower right",
        counts=True,
    )
