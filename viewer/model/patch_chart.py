"""The voxels that each refinement samples in a patch of a slice, as one picture."""

import numpy as np

from analysis.quality.patch import Patch
from analysis.sampling.recipe import LEVELS, Recipe
from analysis.types import Array
from viewer.model.charts import Chart, Mark
from viewer.model.colours import MISSED_COLOUR

_GROUND, _CONTOUR = "#e9ecef", "#000000"
_MISSED = "#{:02x}{:02x}{:02x}".format(*MISSED_COLOUR)
_GAP = 0.06


def patch_chart(patch: Patch, recipe: Recipe) -> Chart:
    """A panel for each level, side by side, and one more for an adaptive recipe."""
    panels = {f"Level {level}": patch.sampled_at(level) for level in LEVELS}
    own = "Adaptive" if recipe.refine == "adaptive" else f"Level {recipe.levels}"
    panels[own] = patch.sampled
    width, height = patch.size
    lefts = (1 + _GAP) * width * np.arange(len(panels))
    marks = []
    for left, sampled in zip(lefts, panels.values(), strict=True):
        marks += _panel(patch, sampled, left)
    names = [
        f"{name}{' (recipe)' if name == own else ''}\n{(~sampled).sum()} of {len(sampled)} missed"
        for name, sampled in panels.items()
    ]
    is_deep = recipe.ribbon or len(recipe.depths) > 1
    lines = "the first and last depth" if is_deep else "the surface"
    return Chart(
        "slice",
        _place(patch),
        "",
        marks,
        title=f"Sampled voxels by index, missed ones in pink, and {lines} in black",
        xlim=(0, float(lefts[-1] + width)),
        ylim=(0, float(height)),
        xticks=(lefts + width / 2).tolist(),
        xnames=names,
        strip="Sampled voxels",
        inches=2.1 * len(panels),
    )


def _panel(patch: Patch, sampled: Array, left: float) -> list[Mark]:
    width, height = patch.size.tolist()
    across, up = patch.voxel_size[list(patch.axes)].tolist()
    x, y = (patch.on_picture(patch.voxels) + np.array([left, 0])).T
    ends = patch.on_picture(patch.contour) + np.array([left, 0])
    line = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).round(3)
    kept, missed = np.flatnonzero(sampled), np.flatnonzero(~sampled)
    return [
        Mark("tiles", [left + width / 2], [height / 2], colour=_GROUND, width=width, size=height),
        Mark("tiles", x[kept], y[kept], patch.indices[kept], width=across, size=up),
        Mark("tiles", x[missed], y[missed], colour=_MISSED, width=across, size=up),
        Mark("line", line[..., 0], line[..., 1], colour=_CONTOUR, width=1),
    ]


def _place(patch: Patch) -> str:
    """Where the patch lies in the volume, and which way round it is."""
    parts = [f"Slice {'ijk'[patch.through]} = {patch.first[patch.through]}."]
    ways = zip(("Across", "Up"), patch.axes, patch.signs, patch.ends, patch.size, strict=True)
    for way, axis, sign, sides, mm in ways:
        start, end = (patch.first[axis], patch.last[axis])[:: int(sign)]
        parts.append(f"{way}: {'ijk'[axis]} = {start} to {end}, {' to '.join(sides)}, {mm:.3g} mm.")
    return " ".join(parts)
