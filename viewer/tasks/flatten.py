"""A label laid flat."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from analysis.errors import InputError
from analysis.geometry.flatten import Flattening, flatten
from analysis.geometry.flattening.measure import SURFACES
from analysis.io.flat import check_flat_name, save_flat
from analysis.io.overlays import check_overlay_name
from analysis.progress import Progress, each
from viewer.model.layers import Display, Layer
from viewer.model.new_layers import map_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Number
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.task import Given, Output, Place, Task, default_of
from viewer.tasks.core.uses import Need, Section, Uses

DISTORTION = "flat distortion"
"""The name and role of its layer."""
_MAP = Output(
    "Distortion map",
    "flat-distortion.func.gii",
    "The mean error of each vertex's edges, in %.",
    check_overlay_name,
    flag="--map",
)


@dataclass(frozen=True, kw_only=True)
class Flatten(Task):
    """Lay a label flat at true scale, with no manual cuts."""

    name = "flatten"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex", "Flatten a region", "Flatten this region", "Flattening", rank=6
    )
    example = "--subject bert --label lh.V2.label -o lh.V2.flat.surf.gii"
    uses = Uses(surface=Need.YES, label_hint=".")
    outputs = (
        Output(
            "Flat patch",
            "flattened.surf.gii",
            "A .surf.gii with all the vertices, and the label's faces.",
            check_flat_name,
        ),
        _MAP,
    )

    surface: Annotated[str, Choice("True to", "The surface whose lengths are kept.", SURFACES)] = (
        default_of(flatten, "surface")
    )
    cut_above: Annotated[
        float,
        Number(
            "Cut above",
            "Cut a piece whose edges would be off by more than this share, on average.",
            low=0.01,
        ),
    ] = default_of(flatten, "cut_above")

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if "label" not in given:
            raise InputError("give the region to flatten, with --label")

    def lacks(self, inputs: Inputs) -> str:
        if inputs.label is None:
            return "Choose a region. Open a label, or draw one on the page for regions."
        has_pial = all(found.pial is not None for found in inputs.hemispheres.values())
        return "" if self.surface == "white" or has_pial else "No pial surface is open."

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = {
            side: self._flatten(inputs, side, step) for side, step in each(inputs.sides, progress)
        }
        maps = {side: own.distortion_map for side, own in found.items()}

        def write(outputs: Outputs, path: Path) -> None:
            for side, own in found.items():
                hemisphere = inputs.hemispheres[side]
                outputs.add(path, side, partial(save_flat, hemisphere=hemisphere, flat=own.flat))

        def layers(_: Progress) -> list[Layer]:
            layer = map_layer(DISTORTION, maps, "%")
            layer.role, layer.origin = DISTORTION, inputs.step.writes(flag=_MAP.flag)
            layer.display = Display(colormap="viridis", range=(0.0, 30.0))
            return [layer]

        return Result(
            sentences_of(found),
            inputs.explained(found),
            layers=layers,
            files={"-o": write, _MAP.flag: lambda outputs, path: outputs.maps(path, maps)},
            value=found,
        )

    def _flatten(self, inputs: Inputs, side: str, progress: Progress) -> Flattening:
        assert inputs.label is not None
        try:
            return flatten(
                inputs.hemispheres[side],
                inputs.labels[side],
                surface=self.surface,
                cut_above=self.cut_above,
                progress=progress,
            )
        except InputError as error:
            files = inputs.label.files
            raise InputError(
                error.cause, error.path or (files[0] if len(files) == 1 else None)
            ) from error
