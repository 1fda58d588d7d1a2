"""A run's registration while it is in no file."""

from dataclasses import replace

import numpy as np

from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from analysis.types import Array


def with_registration(run: Run, anatomy_to_scanner: Array) -> Run:
    """``run`` under a registration (4, 4) that is in no file."""
    source = replace(run.source, **RunFiles().step("reg"))
    return replace(run, anatomy_to_scanner=anatomy_to_scanner, source=source)


def has_unsaved_registration(run: Run) -> bool:
    """Whether a volume from a file has a registration that is in none."""
    if run.source.volume is None or run.source.is_registered:
        return False
    return not np.allclose(run.anatomy_to_scanner, np.eye(4), 0, 1e-9)
