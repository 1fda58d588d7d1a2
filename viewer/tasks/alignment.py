"""How well a volume is registered to the cortex."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.overlays import check_overlay_name
from analysis.progress import Progress, part
from analysis.quality.alignment import Alignment, check_target
from analysis.registration.target import Target
from viewer.model.layers import Display, Layer, MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View, sentences_of
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PLACED_RUN, RECIPE_OPTIONS, Section

_CONTRAST, _RESIDUAL = "Grey minus white", "Left after a rigid fit"


@dataclass(frozen=True, kw_only=True)
class CheckAlignment(Task):
    """Check the registration against a rigid fit to the grey-white border."""

    name = "alignment"
    section = Section.CHECK
    place = Place(
        "Check a run",
        "Registration",
        "Check the registration",
        "Checking the registration",
        rank=10,
    )
    example = A_RUN
    uses = PLACED_RUN
    lets_pass = RECIPE_OPTIONS
    outputs = (
        Output(
            "Contrast",
            "contrast.func.gii",
            "The contrast across the white surface, as an overlay.",
            check_overlay_name,
        ),
        Output(
            "Residual",
            "residual.func.gii",
            "How far the cortex is from the border after a rigid fit, in mm.",
            check_overlay_name,
            flag="--residual",
        ),
    )

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        run = inputs.volume
        target = Target.of(inputs.hemispheres, run, inputs.labels, part(progress, 0, 0.3))
        found = check_target(target, part(progress, 0.3, 1))
        for side in inputs.hemispheres.keys() - found.keys():
            warn(f"holds no part of {side}, which is left out", run.volume.path)
        alarms = []
        for own in found.values():
            if own.score_without_warp is not None:
                alarms.append((own.sentence(), run.source.warp))
            elif own.suspect:
                alarms.append((own.rigid_sentence(), run.source.reg or run.volume.path))

        views = []
        for layer, flag in ((residual_layer(found), "--residual"), (contrast_layer(found), "-o")):
            if layer is not None:
                layer.run, layer.origin = run, inputs.step.writes(flag=flag)
                views.append(View(layer.name, partial(_only, layer)))
        if any(own.suspect for own in found.values()):
            views.reverse()  # what is left after the fit comes second to the need for one

        def write_residual(outputs: Outputs, path: Path) -> None:
            maps = {side: own.residual for side, own in found.items() if own.residual}
            if not maps:
                raise InputError("cannot be written, since no rigid fit was found", path)
            outputs.maps(path, maps)

        contrasts = {side: own.contrast for side, own in found.items()}
        return Result(
            sentences_of(found),
            inputs.explained(found),
            alarms=alarms,
            views=views,
            files={
                "-o": lambda outputs, path: outputs.maps(path, contrasts),
                "--residual": write_residual,
            },
            value=found,
        )


def _only(layer: Layer, progress: Progress) -> list[Layer]:
    return [layer]


def contrast_layer(found: dict[str, Alignment]) -> MapLayer | None:
    """Grey minus white; None if the registration puts no cortex in the volume. Dropouts reach far
    beyond the range that matters."""
    maps = {side: own.contrast for side, own in found.items() if own.contrast.covered}
    if not maps:
        return None
    look = Display(colormap="coolwarm", range=(-25, 25), threshold=(-4, 4))
    return MapLayer(name=_CONTRAST, maps=maps, unit="%", role="contrast", display=look)


def residual_layer(found: dict[str, Alignment]) -> MapLayer | None:
    """Where a rigid fit is not enough; None if no patch of cortex could be fitted."""
    maps = {
        side: own.residual
        for side, own in found.items()
        if own.residual is not None and own.nonrigid_share is not None
    }
    if not maps:
        return None
    limit = max(own.nonrigid_limit for own in found.values())
    look = Display(colormap="turbo", range=(0, round(2 * limit, 1)), threshold=(-1, limit))
    return MapLayer(name=_RESIDUAL, maps=maps, unit="mm", role="residual", display=look)
