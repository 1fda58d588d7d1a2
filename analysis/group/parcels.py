"""Aquino's parcel models: does a parcel's response stay, rise or fall, or peak in the middle?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.group.cohort import require_subjects
from analysis.group.overlap import parcel_ids
from analysis.progress import Progress, each, silent
from analysis.types import Array

MODELS = ("constant", "linear", "quadratic")
_COLOURS = {
    "constant": (150, 150, 120),
    "linear, rising": (230, 90, 40),
    "linear, falling": (50, 130, 240),
    "quadratic": (40, 190, 110),
}
_TOP_SHARE, _FEWEST_SUBJECTS = 0.05, 3


@dataclass(frozen=True, eq=False)
class ParcelFit:
    """``responses`` (subjects, conditions) are over each subject's largest. ``curve`` holds the
    coefficients of the model of lowest BIC, highest power first. ``p`` is for any linear or
    quadratic trend."""

    name: str
    responses: Array
    best: str
    bic: dict[str, float]
    curve: Array
    p: float


@dataclass(frozen=True, eq=False)
class ParcelModels:
    """``fits`` by the parcel's number in ``ids`` (V,), and ``q``, their FDR-adjusted p."""

    mesh: Mesh
    ids: Array
    levels: Array
    fits: dict[int, ParcelFit]
    q: dict[int, float]
    rate: float

    def winner(self, parcel: int) -> str:
        """The model of lowest BIC, or ``constant`` where the trend does not pass FDR."""
        return self.fits[parcel].best if self.q[parcel] <= self.rate else "constant"

    def annotation(self) -> Annotation:
        """Each parcel in the colour of its winner."""
        kinds = np.full(self.ids.max() + 2, -1, np.int32)
        for n, fit in self.fits.items():
            winner = self.winner(n)
            kinds[n] = {"constant": 0, "linear": 1 + (fit.curve[0] < 0), "quadratic": 3}[winner]
        return Annotation(kinds[self.ids], tuple(_COLOURS), np.array([*_COLOURS.values()], "u1"))

    def table(self) -> list[dict[str, Any]]:
        """A row for each parcel."""
        return [
            {"parcel": fit.name, "model": self.winner(n), "p": fit.p, "q": self.q[n]}
            | {"subjects": len(fit.responses), "conditions": len(self.levels)}
            | {"lowest_bic": fit.best}
            | {f"bic_{model}": bic for model, bic in fit.bic.items()}
            for n, fit in self.fits.items()
        ]

    def sentence(self) -> str:
        """What the result means."""
        won = [self.winner(n) for n in self.fits]
        return (
            f"A line wins in {won.count('linear')} of {len(won)} parcels and an inverted "
            f"quadratic in {won.count('quadratic')}, at FDR q = {self.rate:g}."
        )


def _responses(betas: Array, task: Array) -> Array:
    """(subjects, conditions) from one parcel's (subjects, conditions, N) and (subjects, N)."""
    rows = []
    for own, t in zip(betas, task, strict=True):
        known = np.flatnonzero(np.isfinite(t) & np.isfinite(own).all(axis=0))
        top = known[np.argsort(-t[known])[: int(np.ceil(_TOP_SHARE * len(known)))]]
        # Dividing by a negative largest would turn the curve over.
        if len(top) and (means := own[:, top].mean(axis=1, dtype=float)).max() > 0:
            rows.append(means / means.max())
    return np.reshape(rows, (-1, betas.shape[1]))


def _fit(name: str, responses: Array, levels: Array) -> ParcelFit:
    # Each subject's own level is taken out: its conditions are not independent samples.
    centred = responses - responses.mean(axis=1, keepdims=True)
    count = responses.size - len(responses)
    curves = [np.polyfit(levels, responses.mean(axis=0), degree) for degree in range(3)]
    fitted = [np.polyval(curve, levels) - responses.mean() for curve in curves]
    left = [((centred - values) ** 2).sum() + 1e-20 for values in fitted]
    bic = [count * np.log(rss / count) + n * np.log(count) for n, rss in enumerate(left)]
    best = int(np.argmin(bic if curves[2][0] < 0 else bic[:2]))
    named = dict(zip(MODELS, map(float, bic), strict=True))
    return ParcelFit(
        name, responses, MODELS[best], named, curves[best], _trend_p(responses, levels)
    )


def _trend_p(responses: Array, levels: Array) -> float:
    """Hotelling's test of the subjects' own slopes and curvatures. A pooled F test would take
    differences between subjects for a trend."""
    from scipy import stats

    count = len(responses)
    own = responses @ np.linalg.qr(np.vander(levels - levels.mean(), 3, True))[0][:, 1:]
    mean, spread = own.mean(axis=0), np.cov(own.T) + 1e-12 * np.eye(2)
    squared = count * mean @ np.linalg.solve(spread, mean)
    return float(stats.f.sf(squared * (count - 2) / (2 * (count - 1)), 2, count - 2))


def fit_parcels(
    betas: SurfaceMap,
    task: SurfaceMap,
    annotation: Annotation,
    *,
    levels: Sequence[float] | None = None,
    q: float = 0.1,
    progress: Progress = silent,
) -> ParcelModels:
    """``task`` has a t map for each subject, and ``betas`` each subject's conditions in turn.

    ``levels`` places the conditions on an axis; by default they are evenly spaced.
    """
    from scipy import stats

    require_subjects(task, _FEWEST_SUBJECTS, "a parcel model")
    subjects, width = task.values.shape
    conditions = len(betas.values) // subjects
    if betas.values.shape != (subjects * conditions, width) or conditions < 3:
        raise InputError(
            f"{subjects} subjects need three or more betas each, on {width:,} vertices; there "
            f"are {len(betas.values)} in all, on {betas.values.shape[1]:,}",
            betas.path,
        )
    places = np.arange(1.0, conditions + 1) if levels is None else np.array(levels, float)
    if len(places) != conditions or len(set(places)) < 3:
        raise InputError(f"give a level for each of {conditions} conditions, three of them apart")
    if not 0 < q < 1:
        raise InputError(f"q = {q:g} is not between 0 and 1")
    ids, stacked = parcel_ids(annotation, task), betas.values.reshape(subjects, conditions, width)
    fits = {}
    for n, step in each(np.unique(ids[ids >= 0]).tolist(), progress):
        step(0, f"Fitting {annotation.names[n]}")
        responses = _responses(stacked[..., ids == n], task.values[:, ids == n])
        if len(responses) >= _FEWEST_SUBJECTS:
            fits[n] = _fit(annotation.names[n], responses, places)
    if not fits:
        raise InputError(f"no parcel has a positive response in {_FEWEST_SUBJECTS} subjects")
    adjusted = stats.false_discovery_control([fit.p for fit in fits.values()]).tolist()
    return ParcelModels(task.mesh, ids, places, fits, dict(zip(fits, adjusted, strict=True)), q)
