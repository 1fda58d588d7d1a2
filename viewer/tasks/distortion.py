"""How large the voxels truly are."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.distortion.voxel_size import Distortion, measure_distortion
from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.io.volumes import check_volume_name, save_frames
from analysis.progress import Progress
from analysis.sampling.run import Run
from viewer.model.charts import Chart, histogram
from viewer.model.layers import Display, MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.sources import Volume
from viewer.tasks.core.task import Given, Output, Place, Task
from viewer.tasks.core.uses import PIPELINE, Need, Section


@dataclass(frozen=True, kw_only=True)
class MeasureDistortion(Task):
    """Map true voxel size from a warp: a field, a field map or coil coefficients."""

    name = "distortion"
    section = Section.CHECK
    place = Place(
        "Check a run", "Distortion", "Map true voxel size", "Measuring distortion", rank=15
    )
    example = "--volume bold.nii.gz --warp fieldmap.nii.gz --readout 0.035 --pe j- -o sizes"
    uses = replace(PIPELINE, surface=Need.OPTIONAL)
    outputs = (
        Output(
            "Volume and map", "distortion", "voxel_size as a volume, a surface map and a histogram."
        ),
        Output(
            "Mask",
            "mask.nii.gz",
            "Write the voxels that were counted, to check them.",
            check_volume_name,
            flag="--save-mask",
            sided=False,
        ),
    )

    mask: Annotated[
        Run | None,
        Volume(
            "Mask",
            "Count the voxels where this volume, on the same grid, is not zero.",
            blank="the head, by its signal",
        ),
    ] = None

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if "warp" not in given:
            raise InputError("give the distortion, with --warp")

    def lacks(self, inputs: Inputs) -> str:
        advice = "Give the volume a warp, field map or gradient file, with Set up."
        return advice if inputs.volume.warp is None else ""

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if inputs.hemispheres:
            found = inputs.analyse(partial(measure_distortion, mask=self.mask), progress)
        else:
            found = {"": measure_distortion(inputs.volume, mask=self.mask, progress=progress)}
        first = next(iter(found.values()))
        maps = {side: own.surface for side, own in found.items() if own.surface is not None}
        chart = _chart(first, maps)

        def write(outputs: Outputs, folder: Path) -> None:
            outputs.arrays(folder, {"voxel_size": first.volume}, first.grid)
            outputs.maps(folder / "voxel_size.func.gii", maps)
            outputs.chart(folder / "voxel_size.png", None, chart)

        def write_mask(path: Path) -> None:
            frames = iter([first.counted.astype(np.float32)])
            save_frames(path, frames, 1, first.grid, None, f"voxels counted: {first.over}")

        return Result(
            sentences_of(found),
            inputs.explained(found),
            charts=[chart],
            layers=lambda _: [_layer(inputs, maps)],
            files={
                "-o": write,
                "--save-mask": lambda outputs, path: outputs.add(path, None, write_mask),
            },
        )


def _layer(inputs: Inputs, maps: dict[str, SurfaceMap]) -> MapLayer:
    """True over nominal voxel volume: blue is smaller and red larger."""
    layer = MapLayer(
        name="True voxel size", maps=maps, unit="× nominal", run=inputs.run, role="size"
    )
    reach = max(*(abs(end - 1) for end in np.percentile(layer.sample, [1, 99])), 0.001)
    layer.display = Display(
        colormap="coolwarm", range=(1 - reach, 1 + reach), threshold=(1 - reach / 2, 1 + reach / 2)
    )
    layer.origin = inputs.step.writes("voxel_size.func.gii")
    return layer


def _chart(found: Distortion, maps: dict[str, SurfaceMap]) -> Chart:
    """Over the voxels that were counted, and on the surface."""
    name = "whole volume" if found.over == "volume" else found.over
    named = {name: found.volume[found.counted]}
    if maps:
        named["surface"] = np.concatenate([own.values[0] for own in maps.values()])
    finite = [values[np.isfinite(values)] for values in named.values()]
    # Near a fold the ratio has no bound, and would squeeze the rest into one bin.
    top = max((np.percentile(values, 99.9) for values in finite if len(values)), default=np.inf)
    shown = {key: values[values <= top] for key, values in named.items()}
    counted = "Share" if maps else f"Voxels of the {name}"
    return histogram("voxel_size", shown, "True / nominal voxel volume", counted)
