"""One pass over a run for all strategies, and the store that lets a study resume."""

import hashlib
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis import __version__
from analysis.compute import read_ahead, require_memory
from analysis.geometry.mesh import Mesh
from analysis.io.output import writing
from analysis.progress import Progress, each, part
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe
from analysis.sampling.samples import place_samples
from analysis.stats.fit import Fit, fit_run
from analysis.stats.run_checks import check_first_frames
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.types import Array

_STORE_VERSION = 2

RunFit = tuple[Fit, Array]
"""A run's contrast and its tSNR, each over the label's vertices on a strategy's mesh."""


def _fingerprint(study: ReadyStudy, ready: ReadyRun, noise: str) -> "hashlib._Hash":
    """Of all that a run's fits depend on. The volume is known by its size and time stamps."""
    run, hemisphere, digest = ready.run, study.hemisphere, hashlib.sha256()
    arrays = [hemisphere.white, hemisphere.pial, hemisphere.mesh.faces, study.label]
    arrays += [run.anatomy_to_voxel, run.frame_matrices, ready.contrast]
    arrays += [ready.design.responses, ready.design.nuisance]
    arrays += [run.volume.timing.weights] if run.volume.timing else []
    arrays += [run.warp.displacement, run.warp.grid.voxel_to_scanner] if run.warp else []
    for array in arrays:
        digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    stats = [path.stat() for path in run.volume.stored_in]
    stamps = [(s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for s in stats]
    digest.update(
        repr((__version__, _STORE_VERSION, noise, run.volume.slice_axis, stamps)).encode()
    )
    return digest


def _recall(path: Path) -> RunFit | None:
    try:
        with np.load(path) as stored:
            return Fit(stored["effect"], stored["variance"], stored["dof"]), stored["tsnr"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def fit_strategies(
    study: ReadyStudy,
    ready: ReadyRun,
    recipes: dict[str, Recipe],
    vertices: dict[str, tuple[Mesh, Array]],
    noise: str,
    store: Path | None,
    progress: Progress,
) -> tuple[dict[str, RunFit], bool]:
    """Each strategy's fit at its ``vertices``, and whether all of them were in the ``store``."""
    paths, fits = {}, {}
    digest = _fingerprint(study, ready, noise)
    for name, recipe in recipes.items() if store else ():
        own = digest.copy()
        own.update(repr(recipe).encode())
        paths[name] = Path(store or "", f"{own.hexdigest()[:32]}.npz")
        if (known := _recall(paths[name])) is not None:
            fits[name] = known
    wanted = [name for name in recipes if name not in fits]
    if not wanted:
        return fits, True

    # A coarser mesh's vertices come first in a finer one, so one projection serves both.
    finest = {
        replace(recipes[name], refine=0): recipes[name]
        for name in sorted(wanted, key=lambda n: recipes[n].levels)
    }
    series = _project(study, ready, finest, part(progress, 0, 0.8))
    for name, step in each(wanted, part(progress, 0.8, 1)):
        sampled, values, mix = series[replace(recipes[name], refine=0)]
        mesh, own_vertices = vertices[name]
        count = np.searchsorted(sampled, mesh.n_vertices)
        values, mix = values[:, :count], None if mix is None else mix[:, :count]
        if name == wanted[0]:
            check_first_frames(values, ready.design, ready.run.volume.path)
        fit, tsnr = fit_run(values, ready.design, ready.contrast[None], noise, step, mix)
        whole = np.full((4, len(own_vertices)), np.nan, np.float32)
        whole[:, np.searchsorted(own_vertices, sampled[:count])] = (
            fit.effect[0],
            fit.variance[0],
            tsnr,
            fit.dof[0],
        )
        fits[name] = Fit(whole[0], whole[1], whole[3]), whole[2]
        if name in paths:
            with writing(paths[name]) as file:
                np.savez(file, effect=whole[0], variance=whole[1], dof=whole[3], tsnr=whole[2])
    return fits, False


def _project(
    study: ReadyStudy, ready: ReadyRun, recipes: dict[Recipe, Recipe], progress: Progress
) -> dict[Recipe, tuple[Array, Array, Array | None]]:
    """Under each recipe: the vertices (N,), their series (frames, N), and their mix of times."""
    volume, projectors = ready.run.volume, {}
    for key, step in each(list(recipes), part(progress, 0, 0.1)):
        projectors[key] = Projector(
            place_samples(study.hemisphere, ready.run, recipes[key], study.label, step)
        )
    widths = {key: len(projector.samples.vertices) for key, projector in projectors.items()}
    require_memory(
        4 * volume.n_frames * sum(widths.values()),
        "one run under every strategy",
        "choose fewer strategies",
    )
    values = {key: np.empty((volume.n_frames, width), np.float32) for key, width in widths.items()}
    for n, frame in enumerate(read_ahead(volume.frames())):
        progress(0.1 + 0.9 * n / volume.n_frames, f"{volume.name}, frame {n + 1}")
        for key, projector in projectors.items():
            values[key][n] = projector.apply(frame, n)
    found = {}
    for key, projector in projectors.items():
        timing = projector.timing(part(progress, 1, 1))
        found[key] = projector.samples.vertices, values[key], timing.mix() if timing else None
    return found
