"""The one value that describes a pipeline."""

import math
from dataclasses import dataclass

from analysis.errors import InputError

KERNELS = ("nearest", "linear")
REGIONS = ("whole", "label", "slab")
REFINEMENTS = (0, 1, 2, 3, 4)
MAX_DEPTHS = 101


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How acquired voxels become values at vertices.

    refine: levels of mesh refinement, 0 to 4.
    within: where to refine: ``whole``, ``label`` or ``slab``. By default in the label if the
        analysis is given one, else whole.
    depths: cortical depths whose samples are averaged; 0 is white and 1 is pial.
    interp: the kernel that reads the volume at the surface.
    """

    refine: int = 0
    within: str | None = None
    depths: tuple[float, ...] = (0.0,)
    interp: str = "linear"

    def __post_init__(self) -> None:
        object.__setattr__(self, "depths", tuple(float(depth) for depth in self.depths))
        _choose("refine", self.refine, REFINEMENTS)
        _choose("within", self.within or "whole", REGIONS)
        _choose("interp", self.interp, KERNELS)
        if not 0 < len(self.depths) <= MAX_DEPTHS:
            raise InputError(f"give between 1 and {MAX_DEPTHS} depths, not {len(self.depths)}")
        for depth in self.depths:
            if not 0 <= depth <= 1:
                raise InputError(f"depth {depth:g} is not between 0 (white) and 1 (pial)")

    def describe(self) -> str:
        """A few words for a layer's name or a caption."""
        depths = f"depth {self.depths[0]:g}"
        if len(self.depths) > 1:
            depths = f"{len(self.depths)} depths {min(self.depths):g} to {max(self.depths):g}"
        refined = [f"refined {self.refine}"] if self.refine else []
        return ", ".join([self.interp, depths, *refined])


def _choose(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(str, choices))}")


def parse_depths(text: str) -> tuple[float, ...]:
    """Read ``0.5``, ``0,0.1,0.2`` or ``0:1:0.1``, whose ends are both included."""
    try:
        if ":" not in text:
            return tuple(float(word) for word in text.split(","))
        start, stop, step = (float(word) for word in text.split(":"))
        steps = (stop - start) / step
        whole = 0 <= steps < MAX_DEPTHS and math.isclose(steps, round(steps), abs_tol=1e-6)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"depth {text!r} is not like 0.5, 0,0.1,0.2 or 0:1:0.1") from None
    if not whole:
        raise InputError(
            f"depth {text!r}: up to {MAX_DEPTHS - 1} whole steps must lead from start to end"
        )
    return tuple(round(start + n * step, 9) for n in range(round(steps) + 1))
