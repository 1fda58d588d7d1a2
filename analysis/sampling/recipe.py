"""The one value that describes a pipeline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import InputError

KERNELS = ("nearest", "linear", "cubic", "quintic", "sinc", "spline")
REGIONS = ("whole", "label", "slab")
LEVELS = (0, 1, 2, 3, 4)
REFINEMENTS = (*LEVELS, "adaptive")
DEPTH_MODES = ("linear", "equivolume", "mm", "freesurfer")
STRATEGIES = ("composed", "sequential")
UPSAMPLINGS = (1, 2, 3, 4, 5, 6)
CONTENTS = ("auto", "numbers", "labels", "degrees", "radians")
PERIODS = {"degrees": 360.0, "radians": math.tau}
LOOKUPS = ("acquired", "upsampled")
INTRACORTICAL = (0.0, 0.1, 0.2)
MAX_DEPTHS = 101
_FURTHEST_MM = 20


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How acquired voxels become values at vertices.

    refine: levels of mesh refinement, 0 to 4, or ``adaptive`` for a vertex in each missed voxel.
    within: where to refine: ``whole``, ``label`` or ``slab``. By default in the label if the
        analysis is given one, else whole.
    depths: cortical depths whose samples are averaged; 0 is white and 1 is pial.
    depth_mode: what a depth means: a ``linear`` or ``equivolume`` share of the way to the pial
        surface, ``mm`` along the normal, or ``freesurfer``'s share of thickness along it.
    ribbon: weight voxels by their overlap with the cortex, in place of depths and ``interp``.
    interp: the kernel that reads the volume at the surface.
    strategy: ``composed`` interpolates once; ``sequential`` first corrects the volume for motion
        and distortion, with the kernel ``motion_interp``.
    upsample: first split each voxel this many times a side, with ``upsample_interp``.
    content: ``labels`` are never blended and ``numbers`` are; ``auto`` looks at the volume.
        ``degrees`` and ``radians`` are phases, blended as directions.
    """

    refine: int | str = 0
    within: str | None = None
    depths: Sequence[float] = (0.0,)
    depth_mode: str = "linear"
    ribbon: bool = False
    interp: str = "linear"
    strategy: str = "composed"
    motion_interp: str = "linear"
    upsample: int = 1
    upsample_interp: str = "nearest"
    content: str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "depths", tuple(float(depth) for depth in self.depths))
        choose("refine", self.refine, REFINEMENTS)
        choose("within", self.within or "whole", REGIONS)
        choose("depth_mode", self.depth_mode, DEPTH_MODES)
        choose("strategy", self.strategy, STRATEGIES)
        choose("upsample", self.upsample, UPSAMPLINGS)
        choose("content", self.content, CONTENTS)
        for name in ("interp", "motion_interp", "upsample_interp"):
            choose(name, getattr(self, name), KERNELS)
        if not 0 < len(self.depths) <= MAX_DEPTHS:
            raise InputError(f"give between 1 and {MAX_DEPTHS} depths, not {len(self.depths)}")
        for depth in self.depths:
            if self.depth_mode == "mm" and not abs(depth) <= _FURTHEST_MM:
                raise InputError(f"depth {depth:g} is not within {_FURTHEST_MM} mm of the surface")
            if self.depth_mode != "mm" and not 0 <= depth <= 1:
                raise InputError(f"depth {depth:g} is not between 0 (white) and 1 (pial)")

    @property
    def levels(self) -> int:
        """The levels of midpoint refinement; 0 when it is adaptive."""
        return 0 if self.refine == "adaptive" else int(self.refine)

    @property
    def typical_depth(self) -> float:
        """Roughly how far from white to pial it samples, for showing it."""
        mean = sum(self.depths) / len(self.depths) / (2.5 if self.depth_mode == "mm" else 1)
        return 0.5 if self.ribbon else min(max(mean, 0.0), 1.0)

    def options(self) -> dict[str, object]:
        """What differs from the defaults, under the command line's names."""
        changed = {k: v for k, v in vars(self).items() if v != getattr(Recipe(), k)}
        if "depths" in changed:
            changed["depth"] = ",".join(f"{depth:.9g}" for depth in changed.pop("depths"))
        return changed

    def describe(self) -> str:
        """A few words for a layer's name or a caption. Defaults go unsaid."""
        depths = f"depth {self.depths[0]:g}"
        if len(self.depths) > 1:
            depths = f"{len(self.depths)} depths {min(self.depths):g} to {max(self.depths):g}"
        depths += "" if self.depth_mode == "linear" else f" {self.depth_mode}"
        words = ["ribbon"] if self.ribbon else [self.interp, depths]
        if self.strategy == "sequential":
            words.append(f"sequential {self.motion_interp}")
        if self.upsample > 1:
            words.append(f"{self.upsample}× {self.upsample_interp}")
        if self.refine:
            words.append(f"refined {self.refine}" if self.levels else "adaptive")
        return ", ".join(words)


def at_depths_of(recipe: Recipe) -> Recipe:
    """The default recipe at the depths of ``recipe``. Five depths stand for the ribbon."""
    if recipe.ribbon:
        return Recipe(depths=(0.1, 0.3, 0.5, 0.7, 0.9))
    return Recipe(depths=recipe.depths, depth_mode=recipe.depth_mode)


def choose(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Refuse a ``value`` that is not among the ``choices``."""
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(str, choices))}")


def parse_depths(text: str) -> tuple[float, ...]:
    """Read ``0.5``, ``0,0.1,0.2``, ``0:1:0.1`` with both ends, or the preset ``intracortical``."""
    if text.strip().lower() == "intracortical":
        return INTRACORTICAL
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
