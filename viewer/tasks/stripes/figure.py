"""A study's maps as layers, and as one figure."""

import math
from dataclasses import replace

from PIL import Image

from analysis.progress import Progress
from analysis.study.results import StudyResult
from viewer.model.cortex import Cortex
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import Layer, RegionLayer
from viewer.model.new_layers import (
    label_layer,
    map_layer,
)
from viewer.model.scene import Scene
from viewer.render.figure import Style, draw_grid
from viewer.render.panels import snapshot
from viewer.tasks.overlap import overlap_layer


def strategy_layers(result: StudyResult, name: str, p: float) -> list[Layer]:
    """A strategy's thin map, thick map and overlap, thresholded at ``p``."""
    found, side, level = result.strategies[name], result.hemisphere.side, -math.log10(p)
    layers: list[Layer] = []
    for system in ("thin", "thick"):
        maps = {side: found.map(f"{system}.sig")}
        layer = map_layer(f"{system.title()} stripes, {name}", maps, SIGNIFICANCE)
        layer.role = f"study {system}"
        layer.display = replace(layer.display, range=(-10, 10), threshold=(-level, level))
        layers.append(layer)
    overlap = overlap_layer({side: found.overlap}, p)
    return [*layers, replace(overlap, name=f"{name}, p < {p:.2g}", role="study overlap")]


def v2_layer(result: StudyResult) -> RegionLayer:
    """The border of the study's label."""
    layer = label_layer("V2", {result.hemisphere.side: (result.hemisphere.mesh, result.label)})
    return replace(layer, role="study label", files=(result.study.anatomy["label"],), kept=True)


def study_figure(result: StudyResult, p: float, progress: Progress) -> Image.Image:
    """Rows thin, thick and overlap, and a column for each strategy."""
    scene, side = Scene(), result.hemisphere.side
    scene.set_subject({side: Cortex.of(result.hemisphere)}, "study", result.study.simulated)
    scene.set_view(guides=False)
    scene.add_layer(v2_layer(result))
    scene.look_at(side, result.label, 1.12)
    columns: list[list[Scene]] = []
    for name in result.strategies:
        columns.append([])
        for layer in strategy_layers(result, name, p):
            columns[-1].append(snapshot(scene))
            columns[-1][-1].add_layer(layer)
    thin, _, overlap = (panel.layers[0] for panel in columns[0])
    thin.name, overlap.name = "Significance", f"Overlap at p < {p:g}"
    style = Style((max(140 + 380 * len(columns), 1100), 1500))
    titles = [name.replace("+", "\n+") for name in result.strategies]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return draw_grid(rows, style, [overlap, thin], titles, ["Thin", "Thick", "Overlap"], progress)
