"""Making and measuring a region, and distances over the surface."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.regions import fill_outline, grow_region, measure_distance, measure_region
from analysis.io.labels import save_label
from analysis.progress import Progress
from analysis.types import Array
from viewer.model.findings import Table
from viewer.model.layers import MapLayer, RegionLayer
from viewer.tasks.core.content import CONTENT, content_of, with_content
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number, Switch, Vertices, Whole
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.sources import Label, Map
from viewer.tasks.core.task import Given, Output, Place, Task, any_name
from viewer.tasks.core.uses import Need, Section, Uses

_STATISTICS = {"sd": "Standard deviation", "median": "Median", "min": "Least", "max": "Greatest"}


@dataclass(frozen=True, kw_only=True)
class Region(Task):
    """Make or measure a region, or a distance over the surface."""

    name = "region"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex",
        "Draw and measure regions",
        "Save as a label…",
        "Making the region",
        rank=5,
    )
    example = "--subject bert --label lh.V2.label"
    uses = Uses(surface=Need.YES, label_hint=".")
    outputs = (Output("Label", "region.label", "The region as a FreeSurfer .label.", any_name),)

    outline: Annotated[
        tuple[int, ...], Vertices("Outline", "Fill a line through these vertices.")
    ] = ()
    grow: Annotated[
        int | None,
        Whole("Vertex", "Grow from this vertex of --overlay.", metavar="V", by_hand=True),
    ] = None
    threshold: Annotated[
        float | None, Number("Threshold", "Grow through values at or above this.")
    ] = None
    below: Annotated[
        bool, Switch("Grow through values under it", "Grow through values at or below it.")
    ] = False
    add_to: Annotated[
        RegionLayer | None, Label("Add to", "Add the new region to this label.", by_hand=True)
    ] = None
    cut_from: Annotated[
        RegionLayer | None, Label("Cut from", "Cut the new region from this label.", by_hand=True)
    ] = None
    distance: Annotated[tuple[int, ...], Vertices("Path", "Measure the way through these.")] = ()
    overlay: Annotated[
        MapLayer | None,
        Map("Map", "A map to grow in, and to give statistics of.", any_frames=True, by_hand=True),
    ] = None
    frame: Annotated[
        int | None, Whole("Frame", "Of --overlay, from 0.", blank="the first", by_hand=True)
    ] = None
    content: Annotated[str, replace(CONTENT, by_hand=True)] = "auto"

    @classmethod
    def check_usage(cls, given: Given) -> None:
        makes = "outline" in given or "grow" in given
        if (
            "grow" in given
            and "outline" not in given
            and not given.keys() >= {"overlay", "threshold"}
        ):
            raise InputError("--grow needs --overlay and --threshold")
        if not makes and "label" not in given and ("out" in given or "distance" not in given):
            raise InputError("give a region, with --label, --outline or --grow; or --distance")
        if not makes and given.keys() & {"add_to", "cut_from"}:
            raise InputError("--add-to and --cut-from need --outline or --grow")

    def settled(self) -> Self:
        if self.overlay is None:
            return self
        return replace(self, content=content_of(self.overlay, self.content))

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if len(inputs.sides) > 1 and (self.outline or self.distance or self.grow is not None):
            raise InputError("a region is of one hemisphere; give --hemi")
        masks, facts = {}, {}
        for side, hemisphere in inputs.hemispheres.items():
            overlay, own = self._overlay(side), {}
            if (mask := self._mask(hemisphere, overlay, inputs.labels.get(side))) is not None:
                masks[side], own = mask, measure_region(hemisphere, mask, overlay, self.frame or 0)
            if self.distance:
                own["distance_mm"] = measure_distance(hemisphere, self.distance)
            facts[side] = own | {"meaning": _sentence(own)}

        def write(outputs: Outputs, path: Path) -> None:
            for side, mask in masks.items():
                hemisphere = inputs.hemispheres[side]
                outputs.add(path, side, partial(save_label, hemisphere=hemisphere, label=mask))

        return Result(
            by_side({side: own["meaning"] for side, own in facts.items()}),
            inputs.keyed(facts),
            tables=[self._table(list(facts.values()))] if masks else [],
            files={"-o": write},
            value=masks,
        )

    def _overlay(self, side: str) -> SurfaceMap | None:
        if self.overlay is None:
            return None
        found = with_content(self.overlay.maps[side], self.content)
        frames = len(found.values)
        if self.frame is None and frames > 1:
            warn(f"has {frames} frames, and only the first is used", found.path)
        if (self.frame or 0) >= frames:
            raise InputError(f"has no frame {self.frame}", found.path)
        return found

    def _mask(
        self, hemisphere: Hemisphere, overlay: SurfaceMap | None, label: Array | None
    ) -> Array | None:
        """(V0,) bool: the new region, within ``label``; or that label itself."""
        if self.outline:
            mask = fill_outline(hemisphere, self.outline)
            if label is not None and not (mask := mask & label).any():
                raise InputError("the outline lies outside --label")
        elif self.grow is not None:
            if overlay is None or self.threshold is None:
                raise InputError("Give the threshold to grow at")
            if label is not None:
                values = np.where(overlay.mesh.carry_ids(label), overlay.values, np.nan)
                overlay = replace(overlay, values=values)
            mask = grow_region(overlay, self.grow, self.threshold, self.below, self.frame or 0)
        else:
            return label
        if self.add_to is not None:
            mask = self.add_to.masks()[hemisphere.side] | mask
        if self.cut_from is not None:
            mask = self.cut_from.masks()[hemisphere.side] & ~mask
        if not mask.any():
            raise InputError("nothing would be left of the region")
        return mask

    def _table(self, found: list[dict[str, Any]]) -> Table:
        def text(value: float | None, form: str) -> str:
            return "–" if value is None else format(value, form)

        rows = [["Vertices", *(f"{own['vertices']:,}" for own in found)]]
        for name in ("white", "pial"):
            areas = (text(own[f"{name}_area_mm2"], ",.1f") for own in found)
            rows.append([f"Area on {name}, mm²", *areas])
        if self.overlay is not None:
            name = self.overlay.name
            name = name if len(name) <= 22 else f"{name[:21]}…"
            for key, title in ({"mean": f"Mean of {name}"} | _STATISTICS).items():
                rows.append([title, *(text(own["values"][key], ".4g") for own in found)])
        return Table(rows)


def _sentence(facts: dict[str, Any]) -> str:
    parts = []
    if "vertices" in facts:
        parts.append(f"The region covers {facts['white_area_mm2']:,.1f} mm² of the white surface.")
    if "distance_mm" in facts:
        parts.append(f"The shortest way over the white surface is {facts['distance_mm']:.2f} mm.")
    return " ".join(parts)
