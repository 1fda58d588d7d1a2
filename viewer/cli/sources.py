"""Reading the files of a task's maps, cohorts, regions, volumes and time series."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.mesh import Mesh
from analysis.group.cohort import load_cohort
from analysis.io.files import expanded
from analysis.io.kinds import Kind, identify
from analysis.io.labels import read_annotation
from analysis.io.overlays import is_folded_overlay, load_overlay, wanted_by
from analysis.io.runs import check_grids, load_run
from analysis.io.sides import files_of_side, names_both_sides, sides_of, split_by_side
from analysis.io.timing import timed_series
from analysis.progress import Progress, each
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from viewer.cli.loading import each_run, last_of_each_side, load_label_layer, load_run_of, per_side
from viewer.cli.options import Options, warn_of_repeat
from viewer.model.layers import MapLayer, RegionLayer, Regions
from viewer.model.new_layers import layer_name
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.series import Runs, Series
from viewer.tasks.core.sources import Cohort, Conditions, Label, Map, MapPair, Parcels, Volume
from viewer.tasks.core.task import Field
from viewer.tasks.core.uses import Uses

_STILL = {"motion": None, "motion_format": None, "motion_corrected": False}


def is_volume(path: Path, counts: Collection[int] = ()) -> bool:
    """Whether ``path`` is to be projected. A missing file may stand for an lh. and an rh. one."""
    return path.exists() and identify(path) is Kind.VOLUME and not is_folded_overlay(path, counts)


def side_hints(paths: Mapping[Field, list[Path]], options: Options) -> list[Sequence[Path]]:
    """The files that are of one hemisphere, or of each, and so choose the hemispheres."""
    hints: list[Sequence[Path]] = []
    for field, given in paths.items():
        option = field.option
        if isinstance(option, Runs) and option.and_volume:
            given = [*_volumes(options), *given]
        if isinstance(option, Runs | MapPair):
            hints += [files for files in _paired(given) if not is_volume(files[0])]
        elif isinstance(option, Map | Label) and given and not is_volume(given[-1]):
            hints.append(_last_of_each_side(field, given))
    return hints


def _volumes(options: Options) -> list[Path]:
    given = options["volume"]
    return list(given) if isinstance(given, tuple) else [given] if given else []


def _paired(paths: Sequence[Path]) -> list[list[Path]]:
    """Each file alone; or if there are left and right ones, each left one with its right one."""
    if not names_both_sides([path for path in paths if len(sides_of(path)) == 1]):
        return [[path] for path in paths]
    left, right = split_by_side(paths).values()
    if len(left) != len(right):
        raise InputError(f"{len(left)} left files are given, but {len(right)} right ones")
    return [list(pair) for pair in zip(left, right, strict=True)]


def _last_of_each_side(field: Field, paths: Sequence[Path]) -> list[Path]:
    return list(paths) if field.option.positional else last_of_each_side(field.flag, paths)


class SourceReader:
    """Reads onto the hemispheres of ``inputs``. Volumes take the run's ``options``."""

    def __init__(self, uses: Uses, options: Options, inputs: Inputs) -> None:
        self._uses, self._options, self._inputs = uses, options, inputs
        self.took_volume = False

    def read(self, field: Field, paths: list[Path], progress: Progress) -> object:
        """The value of a field; None if it is given none."""
        option = field.option
        if isinstance(option, Runs):
            return self._series(option, paths, progress)
        if isinstance(option, Map) and option.or_volume and not paths:
            self.took_volume = True
            return self._projected(self._options, progress)
        if not paths:
            return None
        match option:
            case Cohort():
                return self._cohort(expanded(paths), progress)
            case Conditions():
                return (self._cohort(expanded(paths), progress),)
            case MapPair():
                pair = [self._overlay(files) for files in _paired(paths)]
                if len(pair) != 2:
                    raise InputError(f"give two maps, not {len(pair)}")
                return tuple(pair)
            case Map():
                return self._map(_last_of_each_side(field, expanded(paths)), progress)
            case Parcels():
                return self._parcels(paths)
            case Label():
                return load_label_layer(_last_of_each_side(field, paths), self._inputs.hemispheres)
            case Volume():
                if len(paths) > 1:
                    warn_of_repeat(field.flag, len(paths), paths[-1])
                if option.placed:
                    return self._run(self._options | _STILL | {"volume": paths[-1]})
                return load_run(paths[-1])
        raise NotImplementedError(f"nothing reads {option}")

    def _is_volume(self, path: Path) -> bool:
        counts = [found.mesh.n_vertices for found in self._inputs.hemispheres.values()]
        return "refine" in self._uses.options() and is_volume(path, counts)

    def _run(self, options: Options) -> Run:
        return load_run_of(options, self._inputs.hemispheres)

    def _map(self, paths: list[Path], progress: Progress) -> MapLayer:
        if self._is_volume(paths[0]):  # a map has no motion of its own
            layer = self._projected(self._options | _STILL | {"volume": paths[0]}, progress)
            if len(layer.maps) < len(self._inputs.sides):
                raise InputError("lies on only one of the two hemispheres; give --hemi", paths[0])
            return layer
        return self._overlay(paths)

    def _projected(self, options: Options, progress: Progress) -> MapLayer:
        run = self._run(options)
        maps = replace(self._inputs, run=run).analyse(project, progress)
        return MapLayer(name=run.volume.name, maps=maps, run=run)

    def _overlay(self, paths: Sequence[Path]) -> MapLayer:
        inputs, files = self._inputs, self._each_side(paths)
        maps = {
            side: load_overlay(path, inputs.hemispheres[side], label=inputs.labels.get(side))
            for side, path in files.items()
        }
        return MapLayer(
            name=layer_name(paths[0]), maps=maps, files=tuple(dict.fromkeys(files.values()))
        )

    def _each_side(self, paths: Sequence[Path]) -> dict[str, Path]:
        files = per_side(paths, self._inputs.sides)
        for side in self._inputs.sides:
            if side not in files:
                raise InputError(f"has no counterpart of {side}", paths[0])
        return files

    def _cohort(self, paths: list[Path], progress: Progress) -> MapLayer:
        inputs, maps, used = self._inputs, {}, []
        for side, step in each(inputs.sides, progress):
            files, hemisphere = (
                files_of_side(paths, side, len(inputs.sides) > 1),
                inputs.hemispheres.get(side),
            )
            if not files:
                raise InputError(f"has no counterpart of {side}", paths[0])
            for path in files if side and hemisphere is None else ():
                if side not in (own := sides_of(path) or [side]):
                    raise InputError(f"is of hemisphere {own[0]}, not {side}", path)
            maps[side] = load_cohort(
                files, hemisphere, label=inputs.labels.get(side), side=side, progress=step
            ).maps
            used += files
        return MapLayer(name=layer_name(paths[0]), maps=maps, files=tuple(dict.fromkeys(used)))

    def _parcels(self, paths: list[Path]) -> RegionLayer:
        files, regions = self._each_side(paths), {}
        for side, path in files.items():
            if side and side not in (sides_of(path) or [side]):
                raise InputError(f"is not of hemisphere {side}", path)
            hemisphere = self._inputs.hemispheres.get(side)
            found = read_annotation(path, wanted_by(hemisphere) if hemisphere else {side: 0})
            regions[side] = Regions(Mesh(np.zeros((0, 3), np.int32), len(found.ids)), found)
        return RegionLayer(
            name=layer_name(paths[0]), regions=regions, files=tuple(dict.fromkeys(files.values()))
        )

    def _series(self, option: Runs, paths: list[Path], progress: Progress) -> Series:
        """A file under ``--volume`` may be on the surface, and one under the field a volume."""
        options, volumes = self._options, _volumes(self._options) if option.and_volume else []
        self.took_volume |= option.and_volume
        groups, origins = _paired(paths), list(options.get("series_volume") or ())
        if origins and len(origins) != len(groups):
            raise InputError(f"give --series-volume once for each of the {len(groups)} series")
        if self._uses.several:
            shared = options["reg"][0] if len(options["reg"]) == 1 else None
            own = each_run(options, [*volumes, *origins])
            options = options | {"reg": shared, "motion": None}
        else:
            own = [options | {"volume": path} for path in volumes]
        runs = [self._one_series([x["volume"]], x) for x in own[: len(volumes)]]
        for n, (files, step) in enumerate(each(groups, progress)):
            step(0, f"Reading {files[0].name}")
            runs.append(found := self._one_series(files, options))
            if origins and isinstance(found, MapLayer):
                moved = {
                    name: own[len(volumes) + n][name]
                    for name in ("volume", "motion", "motion_format")
                }
                found.run = self._run(moved)
        check_grids([run for run in runs if isinstance(run, Run)])
        return Series(tuple(runs), options["tr"] if runs else None)

    def _one_series(self, files: Sequence[Path], options: Options) -> Run | MapLayer:
        if self._is_volume(files[0]):
            return self._run(options | {"volume": files[0]})
        at_once = options["slice_timing"] == "none"
        if not at_once and (options["slice_timing"] or options["slice_direction"]):
            raise InputError(
                "is already on the surface, where slices cannot be told apart; give the slice "
                "timing to project, or give --start-time",
                files[0],
            )
        layer, timing = self._overlay(files), (options["tr"], options["start_time"], at_once)
        return replace(
            layer, maps={side: timed_series(x, *timing) for side, x in layer.maps.items()}
        )
