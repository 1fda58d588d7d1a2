"""Time series as an option: volumes that are still to be projected, and layers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.io.timing import needed_tr, timed_series
from analysis.progress import Progress, each
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.layers import Layer, MapLayer
from viewer.model.origin import Missing, Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Whole
from viewer.tasks.core.sources import Source
from viewer.tasks.core.spelling import (
    flagged,
    layer_files,
    option_words,
    projection_step,
    recipe_words,
    run_values,
)

T = TypeVar("T")
DROP_FRAMES = Whole(
    "Frames to drop",
    "Leave out the first frames. Time still counts from the first frame in the file.",
    unit="frames",
)
_FOR_EACH = ("volume", "reg", "motion")


@dataclass(frozen=True)
class Series:
    """``tr``, in seconds, replaces that of the layers among the ``runs``."""

    runs: tuple[Run | MapLayer, ...] = ()
    tr: float | None = None

    @property
    def names(self) -> list[str]:
        """One for each run."""
        return [run.volume.name if isinstance(run, Run) else run.name for run in self.runs]

    @property
    def acquired(self) -> list[Run | None]:
        """The volume that each run is or was projected from, where that is known."""
        return [run if isinstance(run, Run) else run.run for run in self.runs]

    def on_surface(
        self, inputs: Inputs, progress: Progress, needs_tr: bool = True
    ) -> dict[str, list[SurfaceMap]]:
        """By hemisphere, each run with its timing; NaN outside the label."""

        def of_side(
            hemisphere: Hemisphere, label: Array | None, progress: Progress, **_: object
        ) -> list[SurfaceMap]:
            maps = []
            for run, step in each(self.runs, progress):
                if isinstance(run, Run):
                    maps.append(project(hemisphere, run, inputs.recipe, label=label, progress=step))
                else:
                    maps.append(self._timed(run.maps[hemisphere.side], label))
            if needs_tr:
                for found, source in zip(maps, self.acquired, strict=True):
                    needed_tr(found, self.tr or (source.source.tr if source else None))
            return maps

        return inputs.analyse(of_side, progress)

    def _timed(self, series: SurfaceMap, label: Array | None) -> SurfaceMap:
        series = timed_series(series, self.tr)
        if label is None:
            return series
        inside = series.mesh.carry_ids(label)
        return replace(series, values=np.where(inside, series.values, np.float32("nan")))


@dataclass(frozen=True, kw_only=True)
class Runs(Source):
    """A ``Series``. With ``and_volume``, a command's ``--volume`` is among its runs. If it is
    required, the window ticks the current volume to begin with."""

    and_volume: bool = False

    def layers(self, value: object) -> list[Layer]:
        assert isinstance(value, Series)
        return [run for run in value.runs if isinstance(run, Layer)]

    def runs(self, value: object) -> list[Run]:
        assert isinstance(value, Series)
        return [run for run in value.runs if isinstance(run, Run)]

    def suits(self, layer: Layer) -> bool:
        return isinstance(layer, MapLayer) and layer.n_frames > 1

    def words(self, flag: str, value: object, inputs: Inputs) -> list[Word]:
        assert isinstance(value, Series)
        return series_words(flag, value, inputs)


def series_words(flag: str, series: Series, inputs: Inputs) -> list[Word]:
    """Each run as files on the surface. Volumes are projected in steps of their own."""
    files: list[Word] = []
    for run in series.runs:
        if isinstance(run, Run):
            origin = projection_step(replace(inputs, run=run)).writes()
            sides = [side for side in inputs.sides if _reaches(run, inputs, side)]
            files += [file for side in sides for file in origin.files(side)]
        else:
            files += layer_files(run, inputs.sides)
    volumes = [run.volume for run in series.runs if isinstance(run, Run)]
    if series.tr and any(volume.tr != series.tr for volume in volumes):
        files.append(Missing("runs of which only some have a TR", "fit them one by one"))
    return [*flagged(flag, *files), *option_words({"tr": series.tr})]


def _reaches(run: Run, inputs: Inputs, side: str) -> bool:
    """A projection leaves out a hemisphere that the volume misses."""
    white = inputs.hemispheres[side].white[inputs.labels.get(side, slice(None))]
    return len(inputs.sides) == 1 or bool(run.grid.contains(run.to_voxels(white)).any())


def volume_words(series: Series, inputs: Inputs) -> list[Word] | None:
    """The runs as ``--volume``, with the recipe; None if one command cannot take them so."""
    given = [run_values(run, inputs.origins) for run in series.runs if isinstance(run, Run)]
    shared = [{k: v for k, v in values.items() if k not in _FOR_EACH} for values in given]
    if len(given) < len(series.runs) or any(values != shared[0] for values in shared):
        return None
    if any(values.keys() != given[0].keys() for values in given):
        return None
    words = [
        word for values in given for word in option_words({k: values.get(k) for k in _FOR_EACH})
    ]
    return [*words, *option_words(shared[0]), *recipe_words(inputs.recipe)]


def motion_words(series: Series, inputs: Inputs) -> list[Word]:
    """For runs that are given on the surface: each one's volume and motion."""
    given = [run_values(run, inputs.origins) for run in series.acquired if run is not None]
    formats = {values.get("motion_format") for values in given}
    words: list[Word] = []
    for values in given:
        words += option_words({"series_volume": values["volume"], "motion": values.get("motion")})
    if len(formats) > 1:
        return [*words, Missing("motion of several formats", "save each on the Motion page")]
    return [*words, *option_words({"motion_format": next(iter(formats), None)})]


def for_each(name: str, values: Sequence[T], runs: int) -> list[T | None]:
    """One of ``values`` of the option ``name`` for each of ``runs``, or None if none is given."""
    if len(values) == runs:
        return list(values)
    if len(values) > 1:
        raise InputError(
            f"--{name} is given {len(values)} times for {runs} runs; give it once for all of them, "
            "or once for each"
        )
    return [values[0] if values else None] * runs
