"""Aquino's parcel models: does a parcel's response rise or fall, or bend in the middle?"""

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
    "no trend shown": (150, 150, 120),
    "linear, rising": (230, 90, 40),
    "linear, falling": (50, 130, 240),
    "quadratic": (40, 190, 110),
    "U-shaped": (170, 90, 210),
    "trend, shape unclear": (220, 200, 90),
    "curved, rising": (245, 150, 170),
    "curved, falling": (110, 210, 230),
}
_TOP_SHARE, _FEWEST_SUBJECTS = 0.05, 3
_SHAPE_P = 0.05


@dataclass(frozen=True, eq=False)
class ParcelFit:
    """``responses`` (subjects, conditions) are over each subject's largest in size. ``p`` is for
    any linear or quadratic trend. If there is one, ``trend`` is its model: ``linear``,
    ``quadratic`` (inverted), ``curved`` (upward, with a slope and no dip), ``u-shaped``, or
    ``constant`` if BIC favours none. ``curve`` holds its coefficients, highest power first."""

    name: str
    responses: Array
    trend: str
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
        """The trend's model. Where it does not pass FDR the simplest model, ``constant``, stands,
        which does not show that the response is constant."""
        return self.fits[parcel].trend if self.q[parcel] <= self.rate else "constant"

    def finding(self, parcel: int) -> str:
        """What may be said of a parcel."""
        winner = self.winner(parcel)
        if winner in ("linear", "curved"):
            first, last = np.polyval(self.fits[parcel].curve, np.sort(self.levels)[[0, -1]])
            return f"{winner}, {'falling' if last < first else 'rising'}"
        if winner == "constant":
            return "trend, shape unclear" if self.q[parcel] <= self.rate else "no trend shown"
        return "U-shaped" if winner == "u-shaped" else winner

    def annotation(self) -> Annotation:
        """Each parcel in the colour of its finding."""
        kinds = np.full(self.ids.max() + 2, -1, np.int32)
        for n in self.fits:
            kinds[n] = list(_COLOURS).index(self.finding(n))
        return Annotation(kinds[self.ids], tuple(_COLOURS), np.array([*_COLOURS.values()], "u1"))

    def table(self) -> list[dict[str, Any]]:
        """A row for each parcel."""
        return [
            {"parcel": fit.name, "model": self.winner(n), "finding": self.finding(n)}
            | {"p": fit.p, "q": self.q[n]}
            | {"subjects": len(fit.responses), "conditions": len(self.levels)}
            | {"lowest_bic": min(MODELS, key=lambda model: fit.bic[model])}
            | {f"bic_{model}": bic for model, bic in fit.bic.items()}
            for n, fit in self.fits.items()
        ]

    def sentence(self) -> str:
        """What the result means."""
        won = [self.winner(n) for n in self.fits]
        flat = sum(q > self.rate for q in self.q.values())
        left_out = len(np.unique(self.ids[self.ids >= 0])) - len(won)
        counts = {
            "linear": won.count("linear"),
            "curved upward": won.count("curved"),
            "inverted quadratic": won.count("quadratic"),
            "U-shaped": won.count("u-shaped"),
            "of unclear shape": won.count("constant") - flat,
        }
        shapes = ", ".join(f"{count} {shape}" for shape, count in counts.items() if count)
        shown = (
            f"At FDR q = {self.rate:g}, a trend shows in {len(won) - flat} of {len(won)} parcels"
        )
        parts = [f"{shown}: {shapes}." if shapes else f"{shown}."]
        if flat:
            parts.append("A parcel without a trend has not been shown to be constant.")
        if left_out:
            parts.append(
                f"{left_out} more could not be tested, as under {_FEWEST_SUBJECTS} subjects "
                "respond positively there."
            )
        return " ".join(parts)


def _responses(betas: Array, task: Array) -> Array:
    """(subjects, conditions) from one parcel's (subjects, conditions, N) and (subjects, N)."""
    rows = []
    for own, t in zip(betas, task, strict=True):
        known = np.flatnonzero(np.isfinite(t) & np.isfinite(own).all(axis=0))
        top = known[np.argsort(-t[known])[: int(np.ceil(_TOP_SHARE * len(known)))]]
        if len(top) and (means := own[:, top].mean(axis=1, dtype=float)).max() > 0:
            # A largest response near zero would magnify the negative ones without limit.
            rows.append(means / np.abs(means).max())
    return np.reshape(rows, (-1, betas.shape[1]))


def _fit(name: str, responses: Array, levels: Array) -> ParcelFit:
    # Each subject's own level is taken out: its conditions are not independent samples.
    centred = responses - responses.mean(axis=1, keepdims=True)
    count = responses.size - len(responses)
    curves = [np.polyfit(levels, responses.mean(axis=0), degree) for degree in range(3)]
    fitted = [np.polyval(curve, levels) - responses.mean() for curve in curves]
    left = [((centred - values) ** 2).sum() + 1e-20 for values in fitted]
    bic = [count * np.log(rss / count) + n * np.log(count) for n, rss in enumerate(left)]
    if bic[0] <= min(bic[1:]):
        trend = "constant"
    elif bic[1] <= bic[2]:
        trend = "linear"
    elif curves[2][0] < 0:
        trend = "quadratic"
    else:
        trend = "curved" if _only_climbs(responses, levels, curves[2]) else "u-shaped"
    named = dict(zip(MODELS, map(float, bic), strict=True))
    curve = curves[{"constant": 0, "linear": 1}.get(trend, 2)]
    return ParcelFit(name, responses, trend, named, curve, _trend_p(responses, levels))


def _only_climbs(responses: Array, levels: Array, upward: Array) -> bool:
    """Whether responses that bend ``upward`` are shown to have a slope, and not to have a dip
    below both ends. They are neither a line nor a U."""
    from scipy import stats

    def positive(own: Array) -> bool:
        error = own.std(ddof=1) / np.sqrt(len(own)) + 1e-12
        return bool(own.mean() / error > stats.t.isf(_SHAPE_P / 2, len(own) - 1))

    places = np.unique(levels)
    means = np.array([responses[:, levels == place].mean(axis=1) for place in places])
    lowest = means[1 + np.polyval(upward, places[1:-1]).argmin()]
    dips = positive(means[0] - lowest) and positive(means[-1] - lowest)
    slopes = responses @ (levels - levels.mean())
    return (positive(slopes) or positive(-slopes)) and not dips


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
        raise InputError(
            f"give a level for each of the {conditions} conditions; at least three must differ"
        )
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
