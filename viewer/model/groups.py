"""Group results as layers and as files."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh, finest
from analysis.group.clusters import Cluster, cluster_table, pair_table
from analysis.group.inference import GroupTest
from analysis.group.overlap import SHOWN_BEYOND, SHOWN_FROM, GroupOverlap
from analysis.group.parcels import ParcelModels
from analysis.io.labels import save_annotation
from analysis.io.tables import save_csv
from viewer.model.layers import Display, MapLayer, RegionLayer, Regions
from viewer.model.results import SIGNIFICANCE, map_layer
from viewer.model.saving import Outputs

OVERLAP_MAPS = {
    "probability_shown": "Probability",
    "conjunction": "Conjunction",
    "peak_count": "Peak count",
    "difference_shown": "Probability difference",
}
_PAIR_COLUMNS = ("first", "second", "peak_distance_mm", "centre_distance_mm", "asymmetry")


def group_overlap_layer(found: dict[str, GroupOverlap], name: str) -> MapLayer:
    """One of ``OVERLAP_MAPS``."""
    maps = {side: each.maps[name] for side, each in found.items()}
    layer = MapLayer(name=OVERLAP_MAPS[name], maps=maps, unit="subjects", role="group overlap")
    top = float(max(np.abs(layer.sample).max(), 1))
    layer.display = Display(
        colormap="plasma", range=(0, top), threshold=(-1, 0.5), thresholded=True, smooth=False
    )
    if name == "probability_shown":
        layer.unit = "%"
        layer.display = Display(colormap="plasma", range=(SHOWN_FROM, 100), threshold=(0, 50))
    elif name == "difference_shown":
        layer.unit, reach = "points", max(top, 2 * SHOWN_BEYOND)
        layer.display = Display(
            colormap="coolwarm", range=(-reach, reach), threshold=(-reach / 2, reach / 2)
        )
    return layer


def ttest_layer(found: dict[str, GroupTest]) -> MapLayer:
    """The corrected significance, thresholded at its alpha."""
    first = next(iter(found.values()))
    maps = {side: each.maps["corrected"] for side, each in found.items()}
    layer = map_layer(f"Group test ({first.correction})", maps, SIGNIFICANCE)
    level = -math.log10(first.alpha) - 1e-6
    layer.role = "group test"
    layer.display = replace(layer.display, threshold=(-level, level))
    return layer


def regions_layer(name: str, found: dict[str, tuple[Mesh, Annotation]]) -> RegionLayer:
    """Filled regions, in place of any earlier result of that name."""
    regions = {side: Regions(*each) for side, each in found.items()}
    return RegionLayer(name=name, regions=regions, role=name)


def findings_layer(found: dict[str, ParcelModels]) -> RegionLayer:
    """Parcels by finding. Only findings that occur are named, so that the legend has room."""
    painted = {side: models.annotation() for side, models in found.items()}
    used = np.unique(np.concatenate([each.ids[each.ids >= 0] for each in painted.values()]))
    regions = {}
    for side, each in painted.items():
        ids = np.where(each.ids < 0, -1, np.searchsorted(used, each.ids)).astype(np.int32)
        names = tuple(each.names[n] for n in used)
        regions[side] = (found[side].mesh, Annotation(ids, names, each.colours[used]))
    return regions_layer("Winning model", regions)


def stacked(layers: list[MapLayer], side: str) -> SurfaceMap:
    """The frames of several layers in turn, on the finest of their meshes."""
    mesh = finest(*(x.meshes[side] for x in layers))
    return SurfaceMap(mesh, np.concatenate([x.maps[side].on(mesh).values for x in layers]))


def overlap_files(outputs: Outputs, folder: Path, found: dict[str, GroupOverlap]) -> Outputs:
    """The maps, and Dice by parcel."""
    for side, each in found.items():
        if each.parcels:
            outputs.add(folder / "parcel_dice.csv", side, partial(save_csv, rows=each.parcels))
    return outputs.named(folder, {side: each.maps for side, each in found.items()})


def parcel_files(outputs: Outputs, folder: Path, found: dict[str, ParcelModels]) -> Outputs:
    """The table, and the parcels painted by winner."""
    for side, each in found.items():
        outputs.add(folder / "models.csv", side, partial(save_csv, rows=each.table()))
        write = partial(save_annotation, annotation=each.annotation(), side=side or None)
        outputs.add(folder / "models.label.gii", side, write)
    return outputs


def cluster_files(outputs: Outputs, path: Path, clusters: list[Cluster]) -> Outputs:
    """The table, and beside it that of the pairs."""
    rows, pairs = cluster_table(clusters), pair_table(clusters)
    outputs.add(path, None, partial(save_csv, rows=rows, columns=None if rows else ["cluster"]))
    write = partial(save_csv, rows=pairs, columns=_PAIR_COLUMNS)
    return outputs.add(path.with_stem(f"{path.stem}_pairs"), None, write)
