"""Files of any per-vertex kind, carried to another subject."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import warn
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.group.resample import Resampling
from analysis.io.files import bare_name, plain_name
from analysis.io.kinds import Kind, identify
from analysis.io.labels import load_annotation, load_label, save_annotation, save_label
from analysis.io.overlays import load_overlay, save_overlay
from analysis.sampling.recipe import PERIODS
from analysis.types import Array
from viewer.model.layers import Layer, RegionLayer, Regions
from viewer.model.results import label_layer, map_layer

Carried = SurfaceMap | Annotation | Array


def with_content(overlay: SurfaceMap, content: str) -> SurfaceMap:
    """The map, known to hold ``labels``, ``degrees``, ``radians`` or plain numbers."""
    return replace(overlay, holds_ids=content == "labels", period=PERIODS.get(content))


def resample_file(path: Path, plan: Resampling, content: str = "numbers") -> Carried:
    """A label as a mask, an annotation, or else an overlay."""
    kind = identify(path)
    if kind is Kind.LABEL:
        return plan.ids(load_label(path, plan.source))
    if kind is Kind.ANNOTATION:
        return plan.annotation(load_annotation(path, plan.source))
    overlay = with_content(load_overlay(path, plan.source), content)
    values = np.unique(overlay.values[0][np.isfinite(overlay.values[0])])
    if content == "numbers" and len(values) > 2 and (values == values.round()).all():
        warn(
            "holds whole numbers, which are blended; if they name regions, choose labels as "
            "its content (--content labels)",
            path,
        )
    return plan.map(overlay)


def carried_name(path: Path, found: Carried) -> str:
    """The name that the result of ``path`` is written under."""
    if isinstance(found, SurfaceMap):
        keeps = plain_name(path).endswith((".gii", ".mgh", ".mgz", ".nii"))
        return path.name if keeps else f"{bare_name(path)}.func.gii"
    stem = bare_name(path).removesuffix(".label")
    return stem + (".label.gii" if isinstance(found, Annotation) else ".label")


def save_carried(path: Path, found: Carried, plan: Resampling) -> None:
    """Write a result in the format of its kind."""
    if isinstance(found, SurfaceMap):
        save_overlay(path, found, plan.target.side)
    elif isinstance(found, Annotation):
        save_annotation(path, found, plan.target.side)
    else:
        save_label(path, plan.target, found, "resampled")


def carried_layer(path: Path, found: Carried, plan: Resampling) -> Layer:
    """A result as a layer of the target."""
    name, side, mesh = f"{bare_name(path)} (resampled)", plan.target.side, plan.target.mesh
    if isinstance(found, SurfaceMap):
        return map_layer(name, {side: found})
    if isinstance(found, Annotation):
        return RegionLayer(name=name, regions={side: Regions(mesh, found)})
    return label_layer(name, {side: (mesh, found)})
