"""How a command or a script asks for a scene to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.sampling.recipe import choose
from viewer.model.colours import COLORMAPS
from viewer.model.cortex import SHAPES, all_inflated
from viewer.model.first_look import SIGNIFICANCE, look_at_frame
from viewer.model.layers import ScalarLayer
from viewer.model.scene import Scene


@dataclass(frozen=True)
class Look:
    """The shape of the cortex, and the colours of the top map. None leaves each as it is.

    ``limits`` are the ends of the colour map. ``threshold`` hides values within ± one number, or
    between two; 0 hides none. Slices go through ``at``, in mm of the anatomy's scanner RAS.
    """

    surface: str | None = None
    colormap: str | None = None
    limits: Sequence[float] | None = None
    threshold: float | Sequence[float] | None = None
    frame: int | None = None
    at: Sequence[float] | None = None

    def apply(self, scene: Scene, views: Sequence[str] = (), is_saved: bool = False) -> None:
        """Change ``scene``, which is to be drawn from ``views``. Whoever chooses a map's colours
        gets no threshold that was only guessed, which that of a scene that ``is_saved`` is not."""
        if self.surface is not None:
            choose("--surface", self.surface, SHAPES)
        has_region = any(cortex.has_region for cortex in scene.cortices.values())
        for hemisphere in scene.hemispheres.values():
            if "flat" in (self.surface, *views) and hemisphere.flat is None and not has_region:
                white = hemisphere.files.get("white")
                raise InputError("has no flat map; give one with --flat", white)
            if self.surface == "pial":
                hemisphere.surface(self.surface, "--surface")
        if self.surface == "inflated":
            scene.reshape(all_inflated(scene.cortices))
        if self.surface is not None:
            scene.set_view(morph=float(SHAPES.index(self.surface)))
        if self.at is not None:
            if len(self.at) != 3 or not np.isfinite(self.at).all():
                raise InputError("--at needs three numbers")
            scene.set_point(np.array(self.at, float))
        if not (display := self._display()):
            return
        maps = [layer for layer in scene.visible_layers if isinstance(layer, ScalarLayer)]
        if not maps:
            raise InputError("colour options need a volume or an overlay")
        if self.frame is not None and not 0 <= self.frame < maps[-1].n_frames:
            raise InputError(f"--frame {self.frame}: the last frame is {maps[-1].n_frames - 1}")
        if self.frame is not None and maps[-1].frame_names:
            scene.set_display(maps[-1], **look_at_frame(maps[-1], self.frame))
        is_coloured = self.colormap is not None or self.limits is not None
        if is_coloured and not is_saved and maps[-1].unit != SIGNIFICANCE:
            display.setdefault("thresholded", False)
        scene.set_display(maps[-1], **display)

    def _display(self) -> dict[str, Any]:
        display: dict[str, Any] = {}
        if self.frame is not None:
            display["frame"] = self.frame
        if self.colormap is not None:
            if self.colormap not in COLORMAPS:
                raise InputError(f"--colormap {self.colormap}: choose from {', '.join(COLORMAPS)}")
            display["colormap"] = self.colormap
        if self.limits is not None:
            display["range"] = _rising("--range", self.limits)
        if self.threshold is not None:
            ends = np.ravel(self.threshold).tolist()
            if ends == [0]:
                return display | {"thresholded": False}
            if len(ends) == 1:
                ends = [-ends[0], ends[0]]
            display |= {"threshold": _rising("--threshold", ends), "thresholded": True}
        return display


def _rising(option: str, ends: Sequence[float]) -> tuple[float, float]:
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"{option} needs a low end under its high end")
    return float(ends[0]), float(ends[1])
