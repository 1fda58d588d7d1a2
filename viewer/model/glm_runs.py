"""The runs of a GLM in the window: a volume to project, or time series that are layers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.io.overlays import with_stored_timing
from analysis.io.timing import timed_series
from analysis.stats.design import Event
from viewer.model.layers import MapLayer


@dataclass(frozen=True)
class Paradigm:
    """A run's ``events``, and the ``files`` that they were read from."""

    files: tuple[Path, ...]
    events: tuple[Event, ...]


def series_of(layers: Sequence[MapLayer], tr: float | None) -> dict[str, list[SurfaceMap]]:
    """The layers with their timing, on each hemisphere that all of them are on. ``tr`` is in
    seconds, for those that have none."""
    sides = [side for side in layers[0].maps if all(side in layer.maps for layer in layers)]
    if not sides:
        raise InputError("The ticked layers must be of one hemisphere")
    found: dict[str, list[SurfaceMap]] = {side: [] for side in sides}
    for side in sides:
        mesh = layers[0].maps[side].mesh
        made_from: dict[Path, MapLayer] = {}
        for layer in layers:
            series = with_stored_timing(layer.maps[side])
            if series.path and (first := made_from.setdefault(series.path, layer)) is not layer:
                raise InputError(
                    f"{first.name} and {layer.name} are of one run, which would count twice; "
                    "tick one of them"
                )
            if series.tr is None:
                if not tr:
                    raise InputError(f"{layer.name} has no TR; give it")
                series = timed_series(series, tr)
            # Each projection refines the mesh anew.
            if series.mesh is not mesh and not np.array_equal(series.mesh.faces, mesh.faces):
                raise InputError(f"{layer.name} is on another mesh than {layers[0].name}")
            found[side].append(replace(series, mesh=mesh))
    return found
