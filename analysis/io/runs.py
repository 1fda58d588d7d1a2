"""A volume together with its registration."""

from dataclasses import replace
from pathlib import Path

from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.io.registration import load_registration
from analysis.io.volumes import load_volume
from analysis.sampling.run import Run
from analysis.types import AnyPath


def load_run(volume: AnyPath, hemisphere: Hemisphere, *, reg: AnyPath | None = None) -> Run:
    """Open a volume, aligned by ``reg`` to the anatomy of ``hemisphere``.

    Without ``reg`` the two share scanner space. One run serves both hemispheres of a subject.
    """
    run = Run(load_volume(volume))
    return run if reg is None else with_registration(run, as_path(reg), hemisphere)


def with_registration(
    run: Run,
    path: Path,
    hemisphere: Hemisphere,
    *,
    format: str | None = None,
    invert: bool = False,
    target: Path | None = None,
) -> Run:
    """``run`` aligned by the registration in ``path``; the options are ``load_registration``'s."""
    matrix = load_registration(
        path, run.grid, hemisphere, format=format, invert=invert, target=target
    )
    return replace(run, anatomy_to_scanner=matrix, registration=path)
