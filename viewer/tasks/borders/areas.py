"""Labels of visual areas and their field sign, as layers and as files."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from analysis.errors import warn
from analysis.geometry.maps import SurfaceMap
from analysis.io.labels import save_label
from analysis.io.visual_labels import CORRECTED, PROPOSED, check_replaceable
from analysis.progress import Progress
from analysis.types import Array
from analysis.visual.parts import AREAS
from viewer.model.layers import Display, Layer, RegionLayer
from viewer.model.new_layers import label_layer, map_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outputs import Outputs, map_name

ROLE = "borders"
"""The role of each of these layers begins with this."""
_SIGN = "field_sign"
Masks = Mapping[str, Mapping[str, Array]]
"""(V0,) bool, by area and then by hemisphere."""


def area_of(layer: Layer) -> str | None:
    """The area that one of these labels stands for."""
    words = layer.role.split() if isinstance(layer.role, str) else []
    return words[1] if isinstance(layer, RegionLayer) and words[:1] == [ROLE] else None


@dataclass(frozen=True, eq=False)
class Areas:
    """``signs`` are by hemisphere. The ``note`` goes in each label's file."""

    inputs: Inputs
    labels: Masks
    signs: Mapping[str, SurfaceMap] = field(default_factory=dict)
    note: str = PROPOSED

    def layers(self, progress: Progress) -> list[Layer]:
        """The field sign, under a black outline of each area."""
        inputs, layers = self.inputs, list[Layer]()
        if self.signs:
            sign = map_layer(self._name("Field sign", self.signs), dict(self.signs), "")
            sign.display = Display(colormap="coolwarm", range=(-1, 1))
            sign.role = " ".join([ROLE, _SIGN, *self.signs])
            sign.origin = inputs.step.writes(map_name(_SIGN))
            layers.append(sign)
        for area, masks in reversed(list(self.labels.items())):
            name = area if self.note == PROPOSED else f"FreeSurfer's {area}"
            on_meshes = {side: (inputs.hemispheres[side].mesh, x) for side, x in masks.items()}
            label = label_layer(self._name(name, masks), on_meshes)
            label.role = " ".join([ROLE, area, *masks])
            if len(masks) > 1:
                label.origin = inputs.step.writes(f"{area}.label")
            else:
                label.origin = inputs.step.writes(f"{next(iter(masks))}.{area}.label", sided=False)
            layers.append(label)
        return layers

    def _name(self, name: str, sides: Mapping[str, object]) -> str:
        return f"{name} ({next(iter(sides))})" if len(sides) < len(self.inputs.open) else name

    def write(self, outputs: Outputs, folder: Path, shown: Masks | None = None) -> None:
        """Labels always name their hemisphere, as FreeSurfer's do. Those that are ``shown`` in the
        window are written as they are there."""
        outputs.named(folder, {side: {_SIGN: sign} for side, sign in self.signs.items()})
        for side, hemisphere in self.inputs.hemispheres.items():
            for area in AREAS:
                path = folder / f"{side}.{area}.label"
                if (mask := self.labels.get(area, {}).get(side)) is None:
                    if path.exists():
                        warn("was there already, and is no part of this result", path)
                    continue
                now = (shown or {}).get(area, {}).get(side, mask)
                note = self.note if (now == mask).all() else CORRECTED
                check_replaceable(path, note)
                if note == CORRECTED and (history := outputs.history):
                    gap = f"They give {path.name} as it was before it was corrected by drawing."
                    outputs.history = replace(history, gaps=(*history.gaps, gap))
                outputs.add(
                    path, None, partial(save_label, hemisphere=hemisphere, label=now, note=note)
                )
