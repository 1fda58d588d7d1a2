"""A study's results as layers and scenes."""

import math
from dataclasses import replace

from analysis.study.results import StudyResult
from viewer.model.cortex import Cortex
from viewer.model.layers import MapLayer, RegionLayer
from viewer.model.results import SIGNIFICANCE, label_layer, map_layer, overlap_layer
from viewer.model.scene import Scene


def strategy_layers(
    result: StudyResult, name: str, p: float, palette: str = "paper"
) -> tuple[MapLayer, MapLayer, RegionLayer]:
    """A strategy's thin map, thick map and overlap, thresholded at ``p``."""
    found, side, level = result.strategies[name], result.hemisphere.side, -math.log10(p)
    maps = []
    for system in ("thin", "thick"):
        layer = map_layer(
            f"{system.title()} stripes, {name}", {side: found.map(f"{system}.sig")}, SIGNIFICANCE
        )
        layer.role, layer.display = (
            f"study {system}",
            replace(layer.display, range=(-10, 10), threshold=(-level, level)),
        )
        maps.append(layer)
    overlap = overlap_layer({side: found.overlap}, p, palette)
    overlap.name, overlap.role = f"{name}, p < {p:.2g}", "study overlap"
    return maps[0], maps[1], overlap


def v2_layer(result: StudyResult) -> RegionLayer:
    """The border of the study's label."""
    layer = label_layer("V2", {result.hemisphere.side: (result.hemisphere.mesh, result.label)})
    layer.role = "study label"
    return layer


def study_scene(result: StudyResult, cortex: Cortex) -> Scene:
    """A scene of its own that faces V2."""
    scene = Scene()
    scene.set_subject({result.hemisphere.side: cortex}, "study", result.study.simulated)
    scene.set_view(guides=False)
    scene.add_layer(v2_layer(result))
    scene.look_at(result.hemisphere.side, result.label, 1.12)
    return scene
