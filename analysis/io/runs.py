"""A volume together with its registration, motion and distortion."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.io.motion import load_motion
from analysis.io.registration import load_registration
from analysis.io.sidecars import sidecar_of
from analysis.io.timing import timed_volume
from analysis.io.volumes import load_volume
from analysis.io.warps import load_warp
from analysis.progress import Progress, part, silent
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from analysis.types import AnyPath


def load_run(
    volume: AnyPath,
    hemisphere: Hemisphere | None = None,
    *,
    reg: AnyPath | None = None,
    reg_format: str | None = None,
    reg_invert: bool = False,
    reg_target: AnyPath | None = None,
    motion: AnyPath | None = None,
    motion_format: str | None = None,
    motion_corrected: bool = False,
    warp: AnyPath | None = None,
    warp_format: str | None = None,
    readout: float | None = None,
    pe: str | None = None,
    tr: float | None = None,
    slice_timing: str | Iterable[float] | None = None,
    slice_direction: str | None = None,
    start_time: float | None = None,
    progress: Progress = silent,
) -> Run:
    """Open a volume, aligned to the anatomy of ``hemisphere``. One run serves both hemispheres.

    The options are those of the command line. ``slice_timing`` is an order's name, or seconds for
    each slice. Without ``reg`` the two share scanner space.
    """

    def path(name: AnyPath | None) -> Path | None:
        return as_path(name) if name else None

    if not isinstance(slice_timing, str | None):
        slice_timing = ",".join(map(str, slice_timing))
    files = RunFiles(
        as_path(volume),
        reg=path(reg),
        reg_format=reg_format,
        reg_invert=reg_invert,
        reg_target=path(reg_target),
        motion=path(motion),
        motion_format=motion_format,
        motion_corrected=motion_corrected,
        warp=path(warp),
        warp_format=warp_format,
        readout=readout,
        pe=pe,
        tr=tr,
        slice_timing=slice_timing,
        slice_direction=slice_direction,
        start_time=start_time,
    )
    return open_run(files, hemisphere, progress)


def check_grids(runs: Sequence[Run]) -> None:
    """Warn of runs that have one shape, and so look alike, yet lie differently in the scanner."""
    for n, run in enumerate(runs):
        for other in runs[:n]:
            alike = run.grid.shape == other.grid.shape
            if alike and np.abs(run.grid.corners - other.grid.corners).max() > 0.05:
                warn(
                    f"has the shape of {other.volume.name} but not its grid",
                    run.volume.path,
                )
                break


def open_run(
    files: RunFiles, hemisphere: Hemisphere | None, progress: Progress, before: Run | None = None
) -> Run:
    """Read ``files``. Parts of the run ``before`` whose files and options are the same are kept."""
    old = before.source if before else RunFiles(None)
    if before is None or files.volume != old.volume:
        assert files.volume is not None
        before = Run(timed_volume(load_volume(files.volume), files))
        old = RunFiles(files.volume, **files.step("timing"))
    run = replace(before, source=files)

    def changed(step: str) -> bool:
        return files.step(step) != old.step(step)

    for step in ("reg", "motion", "warp"):
        given = [name for name, value in files.step(step).items() if value not in (None, False)]
        if given and step not in given:
            raise InputError(f"--{given[0].replace('_', '-')} needs --{step}")
    if changed("timing"):
        as_stored = run.volume if files.volume is None else load_volume(files.volume)
        run = replace(run, volume=timed_volume(as_stored, files))
    if changed("reg"):
        matrix = Run(run.volume).anatomy_to_scanner
        if files.reg is not None:
            if hemisphere is None:
                raise InputError("a registration needs a surface", files.reg)
            how: dict[str, Any] = {
                "format": files.reg_format,
                "invert": files.reg_invert,
                "target": files.reg_target,
            }
            matrix = load_registration(files.reg, run.grid, hemisphere, **how)
        run = replace(run, anatomy_to_scanner=matrix)
    if changed("motion"):
        motion = None
        if files.motion is not None:
            first = part(progress, 0, 0.5)
            motion = load_motion(files.motion, run.volume, files.motion_format, progress=first)
        if files.motion_corrected:
            run = replace(run, motion=None, past_motion=motion)
        else:
            run = replace(run, motion=motion, past_motion=None)
    if changed("warp"):
        run = replace(run, warp=None)
        if files.warp is not None:
            how = {"format": files.warp_format, "readout": files.readout, "pe": files.pe}
            how |= {"sidecar": sidecar_of(files.volume), "progress": part(progress, 0.5, 1)}
            run = replace(run, warp=load_warp(files.warp, run.grid, **how))
    return run
