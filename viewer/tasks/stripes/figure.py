"""A study's maps as layers, and as one figure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from analysis.errors import InputError
from analysis.geometry.flatten import flatten
from analysis.geometry.flattening.column import in_a_column
from analysis.progress import Progress
from analysis.study.results import StudyResult
from viewer.model.cortex import SHAPES, Cortex
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import Layer, RegionLayer
from viewer.model.new_layers import label_layer, map_layer
from viewer.model.scene import Scene
from viewer.render.figure import Style, draw_grid
from viewer.render.panels import snapshot
from viewer.tasks.overlap import overlap_layer

Sides = Mapping[str, StudyResult]
ROWS = ("Thin", "Thick", "Overlap")
_CELL, _TALL_CELL, _MARGINS = (380, 430), (300, 720), (140, 210)  # pixels


def strategy_layers(sides: Sides, name: str, p: float) -> list[Layer]:
    """A strategy's thin map, thick map and overlap, thresholded at ``p``."""
    found, level = {side: own.strategies[name] for side, own in sides.items()}, -math.log10(p)
    layers: list[Layer] = []
    for system in ("thin", "thick"):
        maps = {side: own.map(f"{system}.sig") for side, own in found.items()}
        layer = map_layer(f"{system.title()} stripes, {name}", maps, SIGNIFICANCE)
        layer.role = f"study {system}"
        layer.display = replace(layer.display, range=(-10, 10), threshold=(-level, level))
        layers.append(layer)
    overlap = overlap_layer({side: own.overlap for side, own in found.items()}, p)
    return [*layers, replace(overlap, name=f"{name}, p < {p:.2g}", role="study overlap")]


def v2_layer(sides: Sides) -> RegionLayer:
    """The border of the study's label."""
    layer = label_layer("V2", {side: (x.hemisphere.mesh, x.label) for side, x in sides.items()})
    files = tuple(own.study.anatomy["label"] for own in sides.values())
    return replace(layer, role="study label", files=files, kept=True)


def facing_v2(result: StudyResult, surface: str, progress: Progress) -> Scene:
    """One hemisphere's label, on one of ``SHAPES``."""
    hemisphere, side, scene = result.hemisphere, result.hemisphere.side, Scene()
    if surface == "pial" and hemisphere.pial is None:
        raise InputError("has no pial surface to draw on", result.study.path)
    cortex = Cortex.of(hemisphere)
    if surface == "inflated":
        cortex = cortex.with_inflated(progress)
    scene.set_subject({side: cortex}, "study", result.study.simulated)
    scene.add_layer(v2_layer({side: result}))
    if surface == "flat":
        flat = flatten(hemisphere, result.label, progress=progress).flat
        scene.show_patches({side: in_a_column(hemisphere, flat)})
    scene.set_view(morph=float(SHAPES.index(surface)), guides=False)
    scene.look_at(side, result.label, 1.04 if surface == "flat" else 1.12)
    return scene


def _cell(result: StudyResult, scene: Scene) -> tuple[int, int]:
    """A panel's width and height in pixels. A narrow flat map gets a tall one."""
    if scene.is_flat:
        cortex = scene.cortices[result.hemisphere.side]
        drawn = cortex.points_at(scene.view.morph)[cortex.drawn_vertices(scene.view.morph)]
        width, height = np.ptp(drawn @ scene.camera.axes[:2].T, axis=0)
        if height > 2 * width:
            return _TALL_CELL
    return _CELL


def study_figure(
    result: StudyResult,
    scene: Scene,
    p: float,
    progress: Progress,
    names: Sequence[str] = (),
    rows: Sequence[str] = ROWS,
) -> Image.Image:
    """Some of the ``ROWS``, and a column for each strategy or each of ``names``, seen as in
    ``scene``. All panels have one scale, which a bar shows."""
    names, sides = names or list(result.strategies), {result.hemisphere.side: result}
    panels: dict[str, list[Scene]] = {row: [] for row in rows}
    for name in names:
        for row, layer in zip(ROWS, strategy_layers(sides, name, p), strict=True):
            if row in rows:
                layer.name = f"Overlap at p < {p:g}" if row == "Overlap" else "Significance"
                panels[row].append(snapshot(scene))
                panels[row][-1].add_layer(layer)
    shown = [panels[row][0].layers[0] for row in ("Overlap", "Thin") if row in rows]
    across, down = _cell(result, scene)
    width = max(_MARGINS[0] + across * len(names), 1100)
    style = Style((width, _MARGINS[1] + down * len(rows)), points=min(width / 900, 2.3))
    titles = [name.replace("+", "\n+") for name in names]
    note = "Flat, with the superior end up" if scene.is_flat else ""
    grid = list(panels.values())
    return draw_grid(grid, style, shown, titles, rows, progress, note=note, one_scale=True)
