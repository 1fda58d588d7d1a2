"""Time series on the surface, from overlays or by projecting volumes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.io.kinds import Kind, identify
from analysis.io.overlays import is_folded_overlay, load_overlay
from analysis.io.runs import check_grids, load_run
from analysis.io.timing import needed_tr, timed_series
from analysis.progress import Progress, each, part
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from viewer.cli.loading import per_side
from viewer.cli.options import Options, run_options
from viewer.model.inputs import Inputs


def is_volume(path: Path, counts: Collection[int] = ()) -> bool:
    """Whether ``path`` is to be projected. A missing file may stand for an lh. and an rh. one."""
    return path.exists() and identify(path) is Kind.VOLUME and not is_folded_overlay(path, counts)


def side_hints(paths: Sequence[Path]) -> list[Sequence[Path]]:
    """Those of ``paths`` that are of one hemisphere, for ``load_inputs``."""
    return [[path] for path in paths if not is_volume(path)]


def open_runs(
    own_options: Sequence[Options], inputs: Inputs, progress: Progress
) -> list[Run | Path]:
    """For each one's ``volume``: its run, or its path if it is on the surface already."""
    counts = [found.mesh.n_vertices for found in inputs.hemispheres.values()]
    first = next(iter(inputs.hemispheres.values()))
    sources: list[Run | Path] = []
    for options, step in each(own_options, progress):
        path = options["volume"]
        if is_volume(path, counts):
            sources.append(load_run(path, first, **run_options(options), progress=step))
        else:
            sources.append(path)
    check_grids([source for source in sources if isinstance(source, Run)])
    return sources


def with_files_of(inputs: Inputs, sources: Sequence[Run | Path]) -> Inputs:
    """``inputs`` that also know the runs' files, so that no output replaces one."""
    files = [path for run in sources if isinstance(run, Run) for path in run.files if path]
    return replace(inputs, other_files=(*inputs.other_files, *files))


def _on_surface(source: Run | Path, inputs: Inputs, side: str, progress: Progress) -> SurfaceMap:
    hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
    if isinstance(source, Run):
        return project(hemisphere, source, inputs.recipe, label=label, progress=progress)
    return load_overlay(per_side([source], inputs.hemispheres)[side], hemisphere, label=label)


def series_by_side(
    sources: Sequence[Run | Path],
    inputs: Inputs,
    options: Options,
    progress: Progress,
    needs_tr: bool = True,
) -> dict[str, list[SurfaceMap]]:
    """Each run on each hemisphere, with its timing. A slab may reach only one of the two."""

    def of_side(hemisphere: Hemisphere, progress: Progress, **_: object) -> list[SurfaceMap]:
        maps = [
            _on_surface(source, inputs, hemisphere.side, step)
            for source, step in each(sources, progress)
        ]
        return _timed(maps, options, needs_tr)

    return inputs.analyse(of_side, progress)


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
    if needs_tr:
        for series in found:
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
    own = replace(inputs, hemispheres={side: inputs.hemispheres[side]})
    sources = open_runs([still | {"volume": path} for path in files], own, part(progress, 0, 0))
    return [_on_surface(source, own, side, step) for source, step in each(sources, progress)]
