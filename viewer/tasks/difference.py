"""One map minus another."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import finest
from analysis.io.overlays import check_overlay_name
from analysis.progress import Progress
from analysis.sampling.recipe import PERIODS
from viewer.model.layers import Display, MapLayer
from viewer.tasks.core.content import CONTENT, content_of
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.sources import (
    MapPair,
)
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import (
    Need,
    Section,
    Uses,
)


@dataclass(frozen=True, kw_only=True)
class Difference(Task):
    """Subtract one map from another. Phases differ by the short way round."""

    name = "difference"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex", "Two maps side by side", "Compare", "Comparing layers", rank=4
    )
    example = "lh.cubic.func.gii lh.linear.func.gii --subject bert -o lh.difference.func.gii"
    uses = Uses(surface=Need.YES, label=False)
    outputs = (
        Output(
            "Difference", "difference.func.gii", "The first minus the second.", check_overlay_name
        ),
    )

    maps: Annotated[
        tuple[MapLayer, MapLayer],
        MapPair(
            "Maps",
            "Two maps with as many frames.",
            metavar="FIRST SECOND",
            positional=True,
            any_frames=True,
            by_hand=True,
        ),
    ]
    content: Annotated[str, replace(CONTENT, by_hand=True)] = "auto"

    def settled(self) -> Self:
        return replace(self, content=content_of(self.maps[0], self.content))

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        first, second = self.maps
        if first.n_frames != second.n_frames:
            raise InputError(
                f"{first.name} has {first.n_frames} frames and {second.name} has {second.n_frames}"
            )
        period = PERIODS.get(self.content)
        maps = {side: _minus(first.maps[side], second.maps[side], period) for side in inputs.sides}
        facts = {side: _facts(found, first.unit) for side, found in maps.items()}
        return Result(
            by_side({side: own["meaning"] for side, own in facts.items()}),
            inputs.keyed(facts),
            layers=lambda _: [_layer(maps, first.unit)],
            files={"-o": lambda outputs, path: outputs.maps(path, maps)},
        )


def _minus(first: SurfaceMap, second: SurfaceMap, period: float | None) -> SurfaceMap:
    mesh = finest(first.mesh, second.mesh)
    if first.mesh is not second.mesh and first.mesh.origin and second.mesh.origin:
        warn("The two maps are refined differently, so they are compared at the original vertices")
        mesh = mesh.original
        values = first.values[:, : mesh.n_vertices] - second.values[:, : mesh.n_vertices]
    else:
        ends = [replace(x, period=period, holds_ids=False).on(mesh) for x in (first, second)]
        values = ends[0].values - ends[1].values
    if period is not None:
        values = (values + period / 2) % period - period / 2
    return SurfaceMap(mesh, values, first.tr, timing=first.timing)


def _facts(found: SurfaceMap, unit: str) -> dict[str, Any]:
    squares, count = 0.0, 0
    for frame in found.values:
        finite = frame[np.isfinite(frame)].astype(float)
        squares, count = squares + float(finite @ finite), count + len(finite)
    if not count:
        return {"rms": None, "meaning": "No vertex has a value in both maps."}
    rms = math.sqrt(squares / count)
    size = f"{rms:.3g} {unit}".strip()
    return {"rms": rms, "meaning": f"The first minus the second is {size}, root mean square."}


def _layer(maps: dict[str, SurfaceMap], unit: str) -> MapLayer:
    layer = MapLayer(name="Difference", maps=maps, unit=unit, role="difference", kept=True)
    reach = max(map(abs, layer.robust_range()))
    layer.display = Display(
        colormap="coolwarm", range=(-reach, reach), threshold=(-reach / 2, reach / 2)
    )
    return layer
