"""Less effort for the analyses whose cost does not shrink with their input.

The same code runs, on fewer points and starts. That suits a test of what is done with a result. A
test of how good the result is must not use it.
"""

import runpy
import sys
from pkgutil import resolve_name

import numpy as np

from analysis.child import run_child

_SMALLER = {
    "analysis.motion.align.POINTS": 2000,
    "analysis.registration.search._NEAR_TURNS": np.zeros(1),
    "analysis.registration.search._FAR_TURNS": np.zeros(1),
    "analysis.registration.search._KEPT": 1,
    "analysis.registration.search._CLIMBED_POINTS": 1000,
    "analysis.registration.fit._FITTED_POINTS": 3000,
    "analysis.registration.residual._POINTS": 3000,
    "analysis.quality.compare._VERTICES": 600,
    "analysis.quality.compare._CURVE_VERTICES": 40,
    "analysis.quality.voxel_blur._TABLE_VOXELS": 100,
}


def _put(name, value):
    owner, _, attribute = name.rpartition(".")
    setattr(resolve_name(owner), attribute, value)


def lessen(put=_put):
    """In this process, and in those that a study or a batch starts. A batch's reports are empty."""
    for name, value in _SMALLER.items():
        put(name, value)
    put("analysis.batch.one.run_child", _run_lesser_child)
    put("analysis.study.subjects.cohort.run_child", _run_lesser_child)


def _run_lesser_child(words, *more):
    return run_child(["tests.effort", *words], *more)


def dask_setup(worker):
    """Dask calls this in each worker that preloads this module."""
    lessen()


if __name__ == "__main__":
    module = sys.argv.pop(1)
    lessen()
    if module == "viewer":
        _put("viewer.tasks.qc.report.QcReport._sections", lambda *_: [])
    runpy.run_module(module, run_name="__main__")
