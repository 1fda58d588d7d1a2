"""One pass over a run for all strategies, plain and at matched tSNR."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import warn
from analysis.geometry.mesh import Mesh
from analysis.limits import require_memory
from analysis.progress import Progress, each, part
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe
from analysis.sampling.reference import ReferenceImage
from analysis.sampling.samples import place_samples
from analysis.stats.fit import Fit, fit_run
from analysis.stats.misfit import noise_faults
from analysis.stats.run_checks import check_first_frames
from analysis.study.matching import MatchedRun, Series, label_patch, match_run, median_tsnr
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.study.store import Store, run_store
from analysis.study.strategies import unrefined
from analysis.types import Array

_LARGEST_SERIES = 8_000_000  # bytes; a larger one is not stored, but projected again
_FIELDS = ("effect", "variance", "dof", "tsnr")

RunFit = tuple[Fit, Array]
"""A run's contrast and its tSNR, each over the label's vertices on a strategy's mesh."""
Projected = tuple[Array, Array, Array | None]
"""The vertices (N,) that have values, their series (frames, N), and their mix of times (K, N)."""


@dataclass(frozen=True, eq=False)
class RunFits:
    """``plain`` by strategy and ``matched`` by unrefined recipe. A ``reused`` run was not read."""

    plain: dict[str, RunFit]
    matched: dict[Recipe, MatchedRun]
    reused: bool


def fit_strategies(
    study: ReadyStudy,
    ready: ReadyRun,
    recipes: dict[str, Recipe],
    vertices: dict[str, tuple[Mesh, Array]],
    noise: str,
    folder: Path | None,
    reference: ReferenceImage | None,
    progress: Progress,
) -> RunFits:
    """Each strategy's fit at its ``vertices``, and at the original ones after smoothing to the tSNR
    of the quietest. What the store in ``folder`` holds is not made again. If the run is
    read, its frames are added to ``reference``."""
    meshes = {recipes[name]: mesh for name, (mesh, _) in vertices.items()}
    # An adaptive mesh depends on the other runs too.
    adaptive = [mesh.origin for recipe, mesh in meshes.items() if recipe.refine == "adaptive"]
    added = [array for own in adaptive if own for array in (own.corners, own.weights)]
    store = run_store(folder, study, ready, noise, added)
    bases = list(dict.fromkeys(map(unrefined, recipes.values())))
    fits = {}
    for name, recipe in recipes.items():
        if (known := store.recall(recipe, *_FIELDS)) is not None:
            fits[name] = Fit(*known[:3]), known[3]
    wanted = [name for name in recipes if name not in fits]
    if not wanted:
        matched = _recall_matched(store, bases, _quietest(study, recipes, fits)[0])
        if len(matched) == len(bases):
            return RunFits(fits, matched, True)

    series = {}
    for base in bases:
        if (known := store.recall(("series", base), "values", "mix")) is not None:
            series[base] = Series(*known)
    finest = {base: base for base in bases if base not in series}
    for name in sorted(wanted, key=lambda n: recipes[n].levels):
        finest[_family(recipes[name])] = recipes[name]
    reading = part(progress, 0, 0.5)
    projected = _project(study, ready, finest, meshes, reference, reading) if finest else {}
    for name, step in each(wanted, part(progress, 0.5, 0.8)):
        own = projected[_family(recipes[name])]
        if name == wanted[0]:
            check_first_frames(own[1], ready.design, ready.run.volume.path)
            for fault in noise_faults(own[1], ready.design, ready.contrast[None], noise, own[2]):
                warn(fault, ready.run.volume.path)
        fits[name] = fit, tsnr = _fit(ready, own, *vertices[name], noise, step)
        store.keep(recipes[name], **vars(fit), tsnr=tsnr)
    for base in set(bases) - series.keys():
        series[base] = _at_original_vertices(study, projected[base])
        if series[base].values.nbytes <= _LARGEST_SERIES:
            store.keep(("series", base), **vars(series[base]))

    quietest, target = _quietest(study, recipes, fits)
    matched, patch = _recall_matched(store, bases, quietest), label_patch(study)
    for base, step in each([b for b in bases if b not in matched], part(progress, 0.8, 1)):
        matched[base] = found = match_run(patch, ready, series[base], target, noise, step)
        key = ("matched", base, quietest)
        store.keep(key, **vars(found.fit), tsnr=found.tsnr, fwhm=np.array(found.fwhm))
    return RunFits(fits, matched, not finest)


def _family(recipe: Recipe) -> Recipe:
    """A coarser level's vertices come first in a finer one, so one projection serves both."""
    return recipe if recipe.refine == "adaptive" else unrefined(recipe)


def _fit(
    ready: ReadyRun,
    projected: Projected,
    mesh: Mesh,
    vertices: Array,
    noise: str,
    progress: Progress,
) -> RunFit:
    """At ``vertices`` (N,) of ``mesh``, which may be coarser than the one that was projected on."""
    sampled, values, mix = projected
    count = np.searchsorted(sampled, mesh.n_vertices)
    values, mix = values[:, :count], None if mix is None else mix[:, :count]
    fit, tsnr = fit_run(values, ready.design, ready.contrast[None], noise, progress, mix)
    whole = np.full((4, len(vertices)), np.nan, np.float32)
    places = np.searchsorted(vertices, sampled[:count])
    whole[:, places] = fit.effect[0], fit.variance[0], fit.dof[0], tsnr
    return Fit(*whole[:3]), whole[3]


def _at_original_vertices(study: ReadyStudy, projected: Projected) -> Series:
    sampled, values, mix = projected
    original = np.flatnonzero(study.label)
    count = np.searchsorted(sampled, len(study.label))

    def spread(rows: Array) -> Array:
        whole = np.full((len(rows), len(original)), np.nan, np.float32)
        whole[:, np.searchsorted(original, sampled[:count])] = rows[:, :count]
        return whole

    return Series(spread(values), spread(values[:0] if mix is None else mix))


def _quietest(
    study: ReadyStudy, recipes: dict[str, Recipe], fits: dict[str, RunFit]
) -> tuple[Recipe, float]:
    """The unrefined recipe with the highest median tSNR at the original vertices, and that tSNR."""
    count = int(study.label.sum())
    tsnr = {unrefined(recipes[name]): median_tsnr(fits[name][1][:count]) for name in recipes}
    best = max(tsnr, key=lambda recipe: tsnr[recipe])
    return best, tsnr[best]


def _recall_matched(
    store: Store, bases: list[Recipe], quietest: Recipe
) -> dict[Recipe, MatchedRun]:
    matched = {}
    for base in bases:
        if (known := store.recall(("matched", base, quietest), *_FIELDS, "fwhm")) is not None:
            matched[base] = MatchedRun(Fit(*known[:3]), known[3], float(known[4]))
    return matched


def _project(
    study: ReadyStudy,
    ready: ReadyRun,
    recipes: dict[Recipe, Recipe],
    meshes: dict[Recipe, Mesh],
    reference: ReferenceImage | None,
    progress: Progress,
) -> dict[Recipe, Projected]:
    """The run under each recipe, from one reading."""
    volume, projectors = ready.run.volume, {}
    for key, step in each(list(recipes), part(progress, 0, 0.1)):
        recipe, mesh = recipes[key], meshes.get(recipes[key])
        projectors[key] = Projector(
            place_samples(study.hemisphere, ready.run, recipe, study.label, step, mesh=mesh)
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
        if reference is not None:
            reference.add(n, frame)
    found = {}
    for key, projector in projectors.items():
        timing = projector.timing(part(progress, 1, 1))
        found[key] = projector.samples.vertices, values[key], timing.mix() if timing else None
    return found
