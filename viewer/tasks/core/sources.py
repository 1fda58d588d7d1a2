"""The kinds of option that are data: files on the command line, and in the window what is open.

A task gets them as layers and runs either way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.group.cohort import check_files
from analysis.sampling.run import Run
from viewer.model.layers import Layer, MapLayer, RegionLayer
from viewer.model.origin import Missing, Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Option
from viewer.tasks.core.spelling import layer_files, volume_file


@dataclass(frozen=True, kw_only=True)
class Source(Option):
    """The window offers first what has a name that the pattern ``hint`` is found in."""

    hint: str = ""

    repeats = True
    usual_metavar = "F"

    def layers(self, value: object) -> list[Layer]:
        """The layers in a value, whose hemispheres are the ones to analyse."""
        items = value if isinstance(value, tuple) else [value]
        return [item for item in items if isinstance(item, Layer)]

    def runs(self, value: object) -> list[Run]:
        """The volumes in a value."""
        return [value] if isinstance(value, Run) else []

    def files(self, value: object) -> list[Path | None]:
        layers = self.layers(value)
        runs = [*self.runs(value), *(layer.run for layer in layers if layer.run)]
        return [
            *(path for x in layers for path in x.files),
            *(path for x in runs for path in x.files),
        ]

    def suits(self, layer: Layer) -> bool:
        """Whether the window offers ``layer``."""
        return False

    def words(self, flag: str, value: object, inputs: Inputs) -> list[Word]:
        files = [file for x in self.layers(value) for file in layer_files(x, inputs.sides)]
        return self.with_flag(flag, files)


@dataclass(frozen=True, kw_only=True)
class Map(Source):
    """A ``MapLayer``, of one frame unless it may have ``any_frames``. A command projects a volume
    that is given for it, or with ``or_volume`` the ``--volume`` if nothing is."""

    any_frames: bool = False
    or_volume: bool = False

    def suits(self, layer: Layer) -> bool:
        is_map = isinstance(layer, MapLayer) and not layer.passing
        return is_map and (self.any_frames or _frames(layer) == 1)


class MapPair(Map):
    """A tuple of two ``MapLayer``."""


class Cohort(Source):
    """A ``MapLayer`` with the frames of each subject in turn."""

    def suits(self, layer: Layer) -> bool:
        return _frames(layer) > 1 and layer.run is None


class Conditions(Map):
    """A tuple of ``MapLayer``, with a frame for each condition among them."""

    def words(self, flag: str, value: object, inputs: Inputs) -> list[Word]:
        layers = self.layers(value)
        if any(len({layer.meshes[side] for layer in layers}) > 1 for side in inputs.sides):
            return [Missing("one set of these maps", "make them all with the same refinement")]
        return super().words(flag, value, inputs)


class Parcels(Source):
    """A ``RegionLayer`` of named regions."""

    def suits(self, layer: Layer) -> bool:
        return isinstance(layer, RegionLayer) and not layer.is_label and layer.role is None


class Label(Source):
    """A ``RegionLayer`` of one region."""

    def suits(self, layer: Layer) -> bool:
        return isinstance(layer, RegionLayer) and layer.is_label


@dataclass(frozen=True, kw_only=True)
class Volume(Source):
    """A ``Run`` besides the main one, of one frame unless it may have ``any_frames``. A command
    gives a ``placed`` one the main run's registration and warp."""

    any_frames: bool = False
    placed: bool = False

    def words(self, flag: str, value: object, inputs: Inputs) -> list[Word]:
        assert isinstance(value, Run)
        if self.placed and inputs.run is not None and not _placed_alike(value, inputs.run):
            what = f"{value.volume.name} with a registration of its own"
            return [flag, Missing(what, "set it up as the main volume is")]
        return [flag, volume_file(value, inputs.origins)]


def _frames(layer: Layer) -> int:
    return layer.n_frames if isinstance(layer, MapLayer) else 0


def _placed_alike(first: Run, second: Run) -> bool:
    same_warp = first.source.step("warp") == second.source.step("warp")
    return same_warp and np.allclose(first.anatomy_to_scanner, second.anatomy_to_scanner, 0, 1e-9)


def subjects_of(cohort: MapLayer, side: str, subjects: int | None = None) -> SurfaceMap:
    """A cohort's maps, if they are one for each subject, or a file for each of ``subjects``."""
    check_files(cohort.files_of(side), len(cohort.maps[side].values), subjects)
    return cohort.maps[side]


def parcels_of(parcels: RegionLayer, side: str, maps: SurfaceMap) -> Annotation:
    """One hemisphere's regions, if they are of the original mesh of ``maps``."""
    found, count = parcels.regions[side].annotation, maps.mesh.original.n_vertices
    if len(found.ids) != count:
        cause = f"has {len(found.ids):,} vertices, but the maps have {count:,}"
        raise InputError(cause, next(iter(parcels.files_of(side)), parcels.name))
    return found


def shared_sides(layers: Sequence[Layer], sides: Sequence[str]) -> list[str]:
    """Those of ``sides`` that all ``layers`` are on."""
    shared = [side for side in sides if all(side in layer.meshes for layer in layers)]
    if layers and not shared:
        raise InputError("These layers are not of the same hemisphere.")
    return shared
