"""Smoothing in the volume."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from analysis.errors import warn
from analysis.io.volume_timing import encoding_note, timing_note
from analysis.io.volumes import check_volume_name, save_frames
from analysis.progress import Progress
from analysis.sampling.masks import given_mask
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from analysis.smoothing.surface import check_not_a_test
from analysis.smoothing.volume import delivered_by, smooth_volume
from viewer.model.layers import Layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.sources import Volume
from viewer.tasks.core.spelling import projection_step
from viewer.tasks.core.task import Given, Output, Place, Task
from viewer.tasks.core.uses import SURFACE_OPTIONS, Need, Section, Uses
from viewer.tasks.project import projection_layer
from viewer.tasks.smooth.surface import FWHM, OUTPUT_HELP, SmoothMap


@dataclass(frozen=True, kw_only=True)
class SmoothVolume(Task):
    """Smooth a volume, which keeps its timing."""

    name = "smooth --space volume"
    section = Section.SAMPLE
    place = Place(
        "Smooth",
        "Smooth the volume",
        "Smooth",
        "Smoothing",
        rank=35,
        projects=True,
    )
    example = "--volume bold.nii.gz --fwhm 2 -o smooth.nii.gz"
    uses = Uses(volume=Need.YES, run_options=RunFiles.TIMING)
    lets_pass = SURFACE_OPTIONS
    outputs = (Output("Volume", "smoothed.nii.gz", OUTPUT_HELP, check_volume_name, required=True),)

    fwhm: Annotated[float, FWHM]
    mask: Annotated[
        Run | None, Volume("Mask", "Smooth only where this volume is not zero.", blank="everywhere")
    ] = None

    @classmethod
    def is_default(cls, given: Given) -> bool:
        return not SmoothMap.is_default(given)

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        run = inputs.volume
        if run.volume.n_frames == 1 and run.volume.path is not None:
            check_not_a_test(run.volume.path)
        smoothed = smooth_volume(run, self.fwhm, mask=self.mask)
        inside = given_mask(self.mask, run.volume) if self.mask else None
        delivered, volume = delivered_by(run.grid, self.fwhm, inside), smoothed.volume

        def save(path: Path, progress: Progress) -> None:
            note = f"{timing_note(volume)}\n{encoding_note(volume)}".strip()
            if volume.own_motion is not None:
                warn("lacks the realignment in SPM's .mat; give the rp_*.txt as its motion", path)
            how: dict[str, Any] = {"note": note, "progress": progress}
            save_frames(path, volume.frames(), volume.n_frames, run.grid, volume.tr, **how)

        return Result(
            f"Smoothed in the volume. {delivered.sentence()}",
            {"space": "volume", **delivered.summary(), "meaning": delivered.sentence()},
            layers=partial(_projected, inputs, smoothed),
            files={"-o": lambda outputs, path: outputs.add_long(path, save)},
        )


def _projected(inputs: Inputs, smoothed: Run, progress: Progress) -> list[Layer]:
    """What the window shows of it, by the recipe."""
    source = replace(inputs.volume.source, volume=None, **RunFiles().step("timing"))
    origins = inputs.origins.adding(smoothed.volume, inputs.step.writes())
    own = replace(inputs, run=replace(smoothed, source=source), origins=origins)
    layer = projection_layer(own, own.analyse(project, progress))
    layer.run, layer.recipe = inputs.run, None  # the recipe alone would not make it again
    layer.origin = projection_step(own).writes()
    return [layer]
