"""Proposed visual areas."""

from dataclasses import dataclass
from typing import Annotated, Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.visual_labels import freesurfer_areas
from analysis.progress import Progress, each
from analysis.stats.retinotopy import USUAL_COHERENCE
from analysis.visual.areas import (
    FWHM_RANGE_MM,
    WIDTHS_MM,
    VisualAreas,
    find_visual_areas,
    measure_field_sign,
)
from analysis.visual.conventions import ANGLE_UNITS
from analysis.visual.parts import AREAS
from analysis.visual.search import NoVisualAreas
from viewer.model.findings import Table
from viewer.model.layers import MapLayer
from viewer.tasks.borders.areas import Areas
from viewer.tasks.borders.freesurfer import atlas_v1, freesurfer_result, lacks_labels
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Number, Switch, Whole
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.sources import Map
from viewer.tasks.core.task import Given, Output, Place, Task, default_of
from viewer.tasks.core.uses import Need, Section, Uses

# Retinotopy names a phase and its coherence after the same run.
_PHASE_OF = "^(?!.*(coherence|amplitude)).*"
_WITH_MAPS = ("angle", ())
_OF_MAPS = ("coherence", "threshold", "fwhm", "angle_unit", "v1_vertex", "sign_only")
_COLUMNS = {
    "Part": "",
    "mm²": "On the white surface",
    "Angles": "The polar angles that it spans. Smoothing takes from V1's 180° and the others' 90°.",
    "Clarity": "1 if all of it has the field sign that it should, and 0 for noise",
}


@dataclass(frozen=True, kw_only=True)
class Borders(Task):
    """Propose V1, V2 and V3 from polar angle and eccentricity, or take FreeSurfer's V1 and V2.

    The angle may start anywhere and run either way, but a cycle must be one whole turn.
    """

    name = "borders"
    section = Section.STATISTICS
    place = Place("Fit a time series", "Visual areas", "Propose areas", "Tracing borders", rank=45)
    example = (
        "--subject bert --angle wedge/coherent_phase.func.gii "
        "--eccentricity ring/coherent_phase.func.gii -o areas"
    )
    uses = Uses(surface=Need.YES, label=False)
    outputs = (Output("Labels", "areas", "field_sign.func.gii, and labels such as lh.V2.label."),)

    angle: Annotated[
        MapLayer | None,
        Map(
            "Polar angle",
            "A map of polar angle, such as a rotating wedge's phase. With none, FreeSurfer's own "
            "labels are taken.",
            blank="none",
            hint=f"{_PHASE_OF}(angle|polar|wedge)",
        ),
    ] = None
    eccentricity: Annotated[
        MapLayer | None,
        Map(
            "Eccentricity",
            "A map of eccentricity in any unit, or a ring's phase.",
            blank="none",
            hint=f"{_PHASE_OF}(ecc|(?<![a-z])ring)",
        ),
    ] = None
    coherence: Annotated[
        MapLayer | None,
        Map(
            "Coherence",
            "A map of coherence or R², for maps that are not thresholded yet.",
            blank="none",
            hint="coherence$",
            when=_WITH_MAPS,
        ),
    ] = None
    threshold: Annotated[
        float | None,
        Number(
            "At least",
            "Leave out vertices where the map of coherence is under this.",
            blank=f"{USUAL_COHERENCE}",
            when=("coherence", ()),
        ),
    ] = None
    fwhm: Annotated[
        float | None,
        Number(
            "Smoothing",
            "The FWHM by which the angle is smoothed along the cortex.",
            unit="mm",
            low=FWHM_RANGE_MM[0],
            high=FWHM_RANGE_MM[1],
            blank=f"{WIDTHS_MM[0]:g} to {WIDTHS_MM[-1]:g}, as needed",
            rare=True,
            when=_WITH_MAPS,
        ),
    ] = None
    angle_unit: Annotated[
        str,
        Choice(
            "Angle in",
            "The angle's unit. auto goes by the map or its range, and the result says which.",
            ANGLE_UNITS,
            rare=True,
            when=_WITH_MAPS,
        ),
    ] = default_of(find_visual_areas, "angle_unit")
    v1_vertex: Annotated[
        int | None,
        Whole(
            "Vertex in V1",
            "An original vertex well inside V1, if V1 is not found without.",
            metavar="V",
            by_hand=True,
        ),
    ] = None
    sign_only: Annotated[
        bool,
        Switch("Field sign only", "Map the field sign, and propose no areas.", when=_WITH_MAPS),
    ] = False

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if ("angle" in given) != ("eccentricity" in given):
            raise InputError(
                "give both --angle and --eccentricity, or neither for FreeSurfer's labels"
            )
        for name in _OF_MAPS:
            if name in given and "angle" not in given:
                raise InputError(f"--{name.replace('_', '-')} needs --angle and --eccentricity")

    def lacks(self, inputs: Inputs) -> str:
        if self.angle is None and self.eccentricity is None:
            lacking = lacks_labels(inputs)
            return lacking and f"Open two maps, or make them under Retinotopy, since {lacking}."
        if self.angle is None or self.eccentricity is None or self.angle is self.eccentricity:
            return "Choose one map of polar angle and another of eccentricity."
        return ""

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if self.angle is None:
            return freesurfer_result(inputs)
        if self.sign_only:
            return self._signs(inputs, progress)
        if self.v1_vertex is not None:
            inputs.only_side("--v1-vertex")
        found, refused = {}, {}
        for side, step in each(inputs.sides, progress):
            hemisphere = inputs.hemispheres[side]
            try:
                found[side] = find_visual_areas(
                    hemisphere,
                    **self._arguments(side),
                    v1_vertex=self.v1_vertex,
                    v1_atlas=atlas_v1(hemisphere),
                    progress=step,
                )
            except NoVisualAreas as error:
                refused[side] = InputError(error.cause + _offer(hemisphere), error.path)
        if not found:
            raise next(iter(refused.values()))
        return _proposals(inputs, found, refused)

    def _arguments(self, side: str) -> dict[str, Any]:
        layers = {x: getattr(self, x) for x in ("angle", "eccentricity", "coherence")}
        maps = {name: layer.maps[side] for name, layer in layers.items() if layer is not None}
        return maps | {
            "threshold": self.threshold,
            "fwhm": self.fwhm,
            "angle_unit": self.angle_unit,
        }

    def _signs(self, inputs: Inputs, progress: Progress) -> Result:
        signs = {
            side: measure_field_sign(
                inputs.hemispheres[side], **self._arguments(side), progress=step
            )
            for side, step in each(inputs.sides, progress)
        }
        areas = Areas(inputs, {}, signs)
        return Result(
            "The field sign changes at the borders. V1 and V3 are below 0 if the angle rises "
            "anticlockwise and the eccentricity outwards; if just one runs the other way, they "
            "are above 0. That was not checked.",
            inputs.keyed({side: {"covered_share": sign.covered} for side, sign in signs.items()}),
            layers=areas.layers,
            files={"-o": areas.write},
            value=areas,
        )


def _offer(hemisphere: Hemisphere) -> str:
    has_label = "V2" in freesurfer_areas(hemisphere)
    return ". With neither map, FreeSurfer's own V2 is taken" if has_label else ""


def _proposals(
    inputs: Inputs, found: dict[str, VisualAreas], refused: dict[str, InputError]
) -> Result:
    def named(side: str, text: str) -> str:
        return f"{side}: {text}" if len(inputs.sides) > 1 else text

    labels = {a: {s: x.labels[a] for s, x in found.items() if a in x.labels} for a in AREAS}
    signs = {side: own.field_sign for side, own in found.items()}
    areas = Areas(inputs, {area: masks for area, masks in labels.items() if masks}, signs)
    cautions = [named(side, text) for side, own in found.items() for text in own.cautions]
    cautions += [named(side, f"{error.cause}.") for side, error in refused.items()]
    facts = {
        side: {"source": "retinotopy", **own.summary(), "meaning": own.sentence()}
        for side, own in found.items()
    }
    facts |= {side: {"areas": [], "meaning": f"{x.cause}."} for side, x in refused.items()}
    rows = [
        [named(side, x.name), f"{x.mm2:,.0f}", f"{x.span:.0f}°", f"{x.clarity:.2f}"]
        for side, own in found.items()
        for x in own.parts
    ]
    sentences = {s: found[s].sentence() if s in found else "None found." for s in inputs.sides}
    assumed = {side: own.assumed for side, own in found.items()}
    return Result(
        by_side(sentences),
        inputs.keyed(facts),
        cautions=cautions,
        alarms=[(text, None) for text in cautions],
        note=by_side(assumed) if len(set(assumed.values())) > 1 else next(iter(assumed.values())),
        tables=[Table(rows, _COLUMNS)],
        layers=areas.layers,
        files={"-o": areas.write},
        value=areas,
    )
