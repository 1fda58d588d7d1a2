"""A volume together with its registration, motion and distortion."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.io.motion import load_corrected_motion, load_motion, motion_format
from analysis.io.registration import load_registration, registration_format
from analysis.io.spaces import check_same_space
from analysis.io.timing import timed_volume
from analysis.io.volumes import load_volume
from analysis.io.warps import load_warp
from analysis.progress import Progress, part, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Run, Volume
from analysis.sampling.run_files import RunFiles
from analysis.sampling.warp import Warp
from analysis.types import AnyPath, Array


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
    same_space: bool = False,
    anat_reg: AnyPath | None = None,
    warp_reg: AnyPath | None = None,
    progress: Progress = silent,
) -> Run:
    """Open a volume, aligned to the anatomy of ``hemisphere``. One run serves both hemispheres.

    The options are those of the command line. ``slice_timing`` is an order's name, or seconds for
    each slice. Without ``reg`` the two share scanner space; ``same_space`` says that they do,
    even if the volume seems to be in a template's.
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
        same_space=same_space,
        anat_reg=path(anat_reg),
        warp_reg=path(warp_reg),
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
    is_new = before is None or files.volume != old.volume
    if before is None or is_new:
        assert files.volume is not None
        before = Run(timed_volume(load_volume(files.volume), files))
        old = RunFiles(files.volume, **files.step("timing"))
    run = replace(before, source=files)

    def changed(step: str) -> bool:
        return files.step(step) != old.step(step)

    for step in ("reg", "motion", "warp"):
        given = [name for name, value in files.step(step).items() if value not in (None, False)]
        if given not in ([], ["anat_reg"]) and step not in given:
            raise InputError(f"--{given[0].replace('_', '-')} needs --{step}")
    if changed("timing"):
        as_stored = run.volume if files.volume is None else load_volume(files.volume)
        run = replace(run, volume=timed_volume(as_stored, files))
    if changed("reg"):
        run = replace(run, anatomy_to_scanner=_registration(files, run.grid, hemisphere))
    is_by_header = not files.is_registered and np.array_equal(run.anatomy_to_scanner, np.eye(4))
    if hemisphere is not None and is_by_header and not files.same_space:
        check_same_space(run.volume, hemisphere)
    if is_new or changed("motion"):
        motion = _motion(files, run.volume, part(progress, 0, 0.5))
        if files.motion_corrected:
            run = replace(run, motion=None, past_motion=motion)
        else:
            run = replace(run, motion=motion, past_motion=None)
    if changed("warp"):
        run = replace(run, warp=_warp(files, run.grid, part(progress, 0.5, 1)))
    return run


def _registration(files: RunFiles, grid: Grid, hemisphere: Hemisphere | None) -> Array:
    """(4, 4) from the anatomy's scanner RAS to the volume's."""
    matrix = np.eye(4)
    if not files.is_registered:
        return matrix
    if hemisphere is None:
        raise InputError("a registration needs a surface", files.reg or files.anat_reg)
    if files.reg is not None:
        how: dict[str, Any] = {"invert": files.reg_invert, "target": files.reg_target}
        matrix = load_registration(files.reg, grid, hemisphere, format=files.reg_format, **how)
    if files.anat_reg is not None:
        if files.reg and (files.reg_format or registration_format(files.reg)) != "itk":
            raise InputError("can follow --anat-reg only if it is an ITK transform", files.reg)
        matrix = matrix @ load_registration(files.anat_reg, grid, hemisphere, format="itk")
    return matrix


def _warp(files: RunFiles, grid: Grid, progress: Progress) -> Warp | None:
    if files.warp is None:
        return None
    how: dict[str, Any] = {"format": files.warp_format, "readout": files.readout, "pe": files.pe}
    return load_warp(
        files.warp, grid, **how, volume=files.volume, reg=files.warp_reg, progress=progress
    )


def _motion(files: RunFiles, volume: Volume, progress: Progress) -> Motion | None:
    """The one that is given, or else the volume's own."""
    own = volume.own_motion
    if files.motion is None:
        if own is not None:
            warn(
                f"realigns the frames of {volume.name}, as in SPM; remove it to undo that", own.path
            )
        return own
    if files.motion_corrected and (past := load_corrected_motion(files.motion, volume)):
        return past
    given = load_motion(files.motion, volume, files.motion_format, progress=progress)
    if own is None or own.path is None:
        return given
    if (files.motion_format or motion_format(files.motion)) != "spm" or files.motion_corrected:
        warn(f"is not used to realign {volume.name}, since {files.motion.name} is given", own.path)
        return given
    # Coregister moves the frames' positions, and leaves the parameters as they were.
    if not np.allclose(given.reference_to_frame, own.reference_to_frame, atol=0.01):
        warn(f"differs from {own.path.name}, which is later and is used instead", files.motion)
    return own
