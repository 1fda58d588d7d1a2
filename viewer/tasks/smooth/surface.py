"""Smoothing along the cortex."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.io.kinds import Kind, identify
from analysis.io.overlays import check_overlay_name
from analysis.progress import Progress, each
from analysis.smoothing.surface import check_not_a_test, smooth_surface
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import MapLayer
from viewer.tasks.core.content import CONTENT, content_of, with_content
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number
from viewer.tasks.core.result import Result
from viewer.tasks.core.sources import Map
from viewer.tasks.core.task import Given, Output, Place, Task
from viewer.tasks.core.uses import RECIPE_OPTIONS, RUN_OPTIONS, Need, Section, Uses

FWHM = Number("FWHM", "The width of the smoothing.", unit="mm", suggested=3)
OUTPUT_HELP = "The smoothed map or volume; with --sweep, a folder for its table and plots."


@dataclass(frozen=True, kw_only=True)
class SmoothMap(Task):
    """Smooth along the cortex. It is the default if a surface is given."""

    name = "smooth --space surface"
    section = Section.SAMPLE
    place = Place("Smooth", "Smooth a map", "Smooth", "Smoothing", rank=34)
    example = "--subject bert --overlay lh.beta.func.gii --fwhm 2 -o lh.smooth.func.gii"
    uses = Uses(surface=Need.YES, projects=True)
    outputs = (Output("Map", "smoothed.func.gii", OUTPUT_HELP, check_overlay_name, required=True),)

    overlay: Annotated[
        MapLayer,
        Map(
            "Map",
            "A map to smooth, in place of a volume.",
            any_frames=True,
            or_volume=True,
            tip="The layer to smooth.",
        ),
    ]
    fwhm: Annotated[float, FWHM]
    content: Annotated[str, CONTENT] = "auto"

    @classmethod
    def is_default(cls, given: Given) -> bool:
        return bool(given.keys() & {"subject", "white", "overlay"})

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if ("overlay" in given) == ("volume" in given):
            raise InputError("give either --overlay or --volume")
        for name in (*RUN_OPTIONS, *RECIPE_OPTIONS) if "overlay" in given else ():
            if name in given and name != "content":
                raise InputError(f"--{name.replace('_', '-')} does not apply to an --overlay")

    def settled(self) -> Self:
        return replace(self, content=content_of(self.overlay, self.content))

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        layer, maps = self.overlay, {}
        for side, step in each([side for side in inputs.sides if side in layer.maps], progress):
            for path in layer.files_of(side):
                if path.exists() and identify(path) is Kind.ANNOTATION:
                    raise InputError("holds labels, which cannot be smoothed", path)
            given = with_content(layer.maps[side], self.content)
            if layer.n_frames == 1 and given.path is not None:
                check_not_a_test(given.path)
            hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
            maps[side] = smooth_surface(hemisphere, given, self.fwhm, label=label, progress=step)
        sentence = f"Smoothed by {self.fwhm:g} mm along the cortex."
        no_test = "The values are no longer a test; for that, smooth the series and fit again."
        facts = {
            side: {
                "space": "surface",
                "fwhm_mm": self.fwhm,
                "covered": own.covered,
                "meaning": sentence,
            }
            for side, own in maps.items()
        }
        return Result(
            sentence,
            inputs.keyed(facts),
            cautions=[no_test] if layer.unit in (SIGNIFICANCE, "t") else [],
            layers=lambda _: [self._layer(maps)],
            files={"-o": lambda outputs, path: outputs.maps(path, maps)},
        )

    def _layer(self, maps: dict[str, SurfaceMap]) -> MapLayer:
        given = self.overlay
        return MapLayer(
            name=f"{given.name}, smoothed {self.fwhm:g} mm",
            maps=maps,
            unit=given.unit,
            display=given.display,
            run=given.run if given.n_frames > 1 else None,  # a GLM may fit its motion
        )
