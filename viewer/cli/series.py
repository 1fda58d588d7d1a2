"""Time series on the surface, from overlays or by projecting volumes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError, OutsideVolume, warn
from analysis.geometry.maps import SurfaceMap
from analysis.io.kinds import Kind, identify
from analysis.io.overlays import is_folded_overlay, load_overlay
from analysis.io.runs import check_grids, load_run
from analysis.io.timing import needed_tr, timed_series
from analysis.progress import Progress, each
from analysis.sampling.projection import project
from viewer.cli.loading import per_side
from viewer.cli.options import Options, run_options
from viewer.model.inputs import Inputs


def is_volume(path: Path, counts: Collection[int] = ()) -> bool:
    """Whether ``path`` is to be projected. A missing file may stand for an lh. and an rh. one."""
    return path.exists() and identify(path) is Kind.VOLUME and not is_folded_overlay(path, counts)


def side_hints(paths: Sequence[Path]) -> list[Sequence[Path]]:
    """Those of ``paths`` that are of one hemisphere, for ``load_inputs``."""
    return [[path] for path in paths if not is_volume(path)]


def maps_of(
    paths: Sequence[Path], inputs: Inputs, side: str, options: Options, progress: Progress
) -> list[SurfaceMap]:
    """Each file on hemisphere ``side``. Volumes are projected with the shared options."""
    hemisphere, label, maps = inputs.hemispheres[side], inputs.labels.get(side), []
    runs = []
    for path, step in each(paths, progress):
        if is_volume(path, [hemisphere.mesh.n_vertices]):
            is_main = inputs.run is not None and path == inputs.run.volume.path
            run = (
                inputs.run
                if is_main and inputs.run
                else load_run(path, hemisphere, **run_options(options))
            )
            runs.append(run)
            maps.append(project(hemisphere, run, inputs.recipe, label=label, progress=step))
        else:
            maps.append(
                load_overlay(per_side([path], inputs.hemispheres)[side], hemisphere, label=label)
            )
    check_grids(runs)
    return maps


def series_by_side(
    paths: Sequence[Path],
    inputs: Inputs,
    options: Options,
    progress: Progress,
    needs_tr: bool = True,
) -> dict[str, list[SurfaceMap]]:
    """Each run on each hemisphere, with its timing. A slab may reach only one of the two."""
    found, outside = {}, {}
    for side, step in each(list(inputs.hemispheres), progress):
        try:
            found[side] = _timed(maps_of(paths, inputs, side, options, step), options, needs_tr)
        except OutsideVolume as error:
            outside[side] = error
    for side, miss in outside.items():
        if not found:
            raise miss
        warn(f"holds no part of {side}, which is left out", miss.path)
    return found


def _timed(maps: list[SurfaceMap], options: Options, needs_tr: bool) -> list[SurfaceMap]:
    """With the TR and the start time that were given. Volumes had theirs when they were opened."""
    overlays = [m for m in maps if not (m.path and is_volume(m.path, [m.mesh.original.n_vertices]))]
    at_once = options["slice_timing"] == "none"
    if overlays and not at_once and (options["slice_timing"] or options["slice_direction"]):
        raise InputError(
            "is already on the surface, where slices cannot be told apart; give the slice timing "
            "to project, or give --start-time",
            overlays[0].path,
        )
    found = [
        timed_series(series, options["tr"], options["start_time"], at_once)
        if series in overlays
        else series
        for series in maps
    ]
    for series in found if needs_tr else ():
        needed_tr(series, options["tr"])
    return found


def stripe_hints(options: Options) -> list[Sequence[Path]]:
    """The overlays among ``--thin`` and ``--thick``, for ``load_inputs``."""
    return [
        options[name]
        for name in ("thin", "thick")
        if options[name] and not is_volume(options[name][0])
    ]


def stripe_maps(
    options: Options, inputs: Inputs, side: str, progress: Progress
) -> list[SurfaceMap]:
    """The thin and the thick map of one hemisphere. A volume has no motion of its own."""
    files = [
        paths[0] if is_volume(paths[0]) else per_side(paths, inputs.hemispheres)[side]
        for paths in (options["thin"], options["thick"])
    ]
    still = options | {"motion": None, "motion_format": None, "motion_corrected": False}
    return maps_of(
        files, replace(inputs, hemispheres={side: inputs.hemispheres[side]}), side, still, progress
    )
