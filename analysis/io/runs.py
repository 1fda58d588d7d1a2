"""A volume together with its registration."""

from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.io.kinds import Kind, identify, wrong_kind
from analysis.io.lta import lta_to_functional, read_lta, register_dat_to_functional
from analysis.io.volumes import load_volume
from analysis.sampling.run import Run
from analysis.types import AnyPath


def load_run(volume: AnyPath, hemisphere: Hemisphere, *, reg: AnyPath | None = None) -> Run:
    """Open a volume, aligned by ``reg`` to the anatomy of ``hemisphere``.

    Without ``reg`` the two share scanner space. One run serves both hemispheres of a subject.
    """
    run = Run(load_volume(volume))
    return run if reg is None else with_registration(run, as_path(reg), hemisphere)


def with_registration(run: Run, path: Path, hemisphere: Hemisphere) -> Run:
    """``run`` aligned by the registration in ``path``."""
    kind, frame = identify(path), hemisphere.frame
    if kind is Kind.LTA:
        matrix = lta_to_functional(path, run.grid, frame.anatomy)
        if frame.is_assumed:
            _require_centred(path, run)
    elif kind is Kind.REGISTER_DAT:
        matrix = register_dat_to_functional(path, run.grid, frame.anatomy)
    else:
        raise wrong_kind(path, "a registration (LTA or register.dat)")
    return replace(run, anatomy_to_scanner=matrix, registration=path)


def _require_centred(path: Path, run: Run) -> None:
    """Refuse an LTA that shows tkr and scanner RAS to differ, for a surface that assumes not."""
    lta = read_lta(path)
    for grid in (lta.source, lta.destination):
        if grid is not None and not grid.fills_same_box(run.grid) and abs(grid.centre).max() > 0.01:
            raise InputError(
                "its anatomy is not centred on the scanner's origin, and the surface has no "
                "geometry to place it by; give the anatomy (orig.mgz)",
                path,
            )
