"""A run's design matrix, and contrasts over its trial types."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.timing import Timing
from analysis.stats.contrasts import contrast_weights
from analysis.stats.model import Model
from analysis.types import Array

_HIGH_PASS_S = 128
_GAMMA_DELAY_S, _GAMMA_SCALE_S = 2.25, 1.25
_OVERSAMPLING = 50
_LEAST_LEFT = 0.2


@dataclass(frozen=True)
class Event:
    """One stimulus. Times are in seconds from the start of the first frame."""

    trial_type: str
    onset: float
    duration: float
    height: float = 1.0
    path: Path | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of the frames that are left once the first ``dropped`` have gone.

    ``responses`` (frames, K, trial types) is at each of the K times of the run's timing, scaled so
    that a long block reaches 1. ``nuisance`` (frames, others) is the confounds and the drift.
    ``path`` is the events' file. ``confounds`` numbers the given columns that vary, and are fitted.
    """

    responses: Array
    nuisance: Array
    trial_types: tuple[str, ...]
    dropped: int = 0
    path: Path | None = None
    confounds: tuple[int, ...] = ()

    @cached_property
    def matrix(self) -> Array:
        """(frames, columns) the trial types, averaged over the K times, and then the nuisance."""
        return np.hstack([self.responses.mean(axis=1), self.nuisance])

    @cached_property
    def dof(self) -> int:
        """The frames less the independent regressors."""
        return int(len(self.matrix) - np.linalg.matrix_rank(self.matrix, rtol=1e-8))

    def contrast(self, expression: str) -> Array:
        """(columns,) the weights of an expression such as ``a - b`` or ``(a + b) / 2``."""
        count = len(self.trial_types)
        weights = np.zeros(self.matrix.shape[1])
        weights[:count] = contrast_weights(expression, self.trial_types, self.path)
        estimator = weights @ np.linalg.pinv(self.matrix, 1e-8)
        if not np.allclose(estimator @ self.matrix, weights, atol=1e-6):
            raise InputError(
                f"its timing cannot tell {expression!r} from the other regressors", self.path
            )
        alone = np.column_stack([self.matrix[:, :count], np.ones(len(self.matrix))])
        best = weights[:count] @ np.linalg.pinv(alone, 1e-8)[:count]
        if (left := (best @ best) / (estimator @ estimator)) < _LEAST_LEFT:
            warn(
                f"drift and confounds remove {1 - left:.0%} of the information on "
                f"{expression!r}; fit a simpler drift or fewer confounds",
                self.path,
            )
        return weights


def make_design(
    events: Sequence[Event],
    frames: int,
    tr: float,
    model: Model,
    confounds: Array | None = None,
    timing: Timing | None = None,
) -> Design:
    """The design of a run of ``frames``, counting those that the model drops.

    ``confounds`` (frames, columns) are further regressors. They may lack the dropped frames.
    """
    if not events:
        raise InputError("there are no events")
    timing, path, kept = timing or Timing(), events[0].path, frames - model.drop_frames
    _check_events(events, frames, tr, timing)
    if kept < 4:
        less = f", less {model.drop_frames} dropped," if model.drop_frames else ""
        raise InputError(f"a run of {frames} frames{less} is too short to fit", path)
    names = tuple(sorted({event.trial_type for event in events}))
    respond = gamma_response if model.hrf == "gamma" else _spm_response
    responses = np.empty((frames, len(timing.times), len(names)))
    for column, name in enumerate(names):
        own = np.array([(e.onset, e.duration, e.height) for e in events if e.trial_type == name])
        for k, time in enumerate(timing.times):
            responses[:, k, column] = respond(own[:, 0] - time, own[:, 1], own[:, 2], frames, tr)
    rows = np.zeros((kept, 0)) if confounds is None else kept_rows(confounds, frames, kept)
    fitted, standardised = _standardised(rows)
    nuisance = np.hstack([standardised, _drift(model.drift, kept, tr)])
    design = Design(responses[-kept:], nuisance, names, model.drop_frames, path, fitted)
    if design.dof < 3:
        raise InputError(f"{kept} frames are too few for {design.matrix.shape[1]} regressors", path)
    return design


def _check_events(events: Sequence[Event], frames: int, tr: float, timing: Timing) -> None:
    end = timing.start + frames * tr
    last = max(events, key=lambda event: event.onset)
    if last.onset >= end:
        raise InputError(
            f"has an event at {last.onset:g} s, past the run's end at {end:g} s "
            f"({frames} frames of {tr:g} s)",
            last.path,
        )
    last = max(events, key=lambda event: event.onset + event.duration)
    if last.onset + last.duration > end + tr:
        warn(
            f"an event lasts until {last.onset + last.duration:g} s; the run ends at {end:g} s",
            last.path,
        )


def gamma_response(
    onsets: Array, durations: Array, heights: Array, frames: int, tr: float
) -> Array:
    """(frames,) under the paper's r² exp(-r), exactly. An impulse has the area of a 1 s event."""
    from scipy.special import gammainc

    since = np.arange(frames)[:, None] * tr - onsets - _GAMMA_DELAY_S
    r = since.clip(0) / _GAMMA_SCALE_S
    blocks = gammainc(3, r) - gammainc(3, (since - durations).clip(0) / _GAMMA_SCALE_S)
    impulses = r**2 * np.exp(-r) / (2 * _GAMMA_SCALE_S)
    return np.asarray(np.where(durations > 0, blocks, impulses) @ heights)


def _spm_response(onsets: Array, durations: Array, heights: Array, frames: int, tr: float) -> Array:
    """(frames,) under SPM's response. An impulse has the area of a 1 s event."""
    from nilearn.glm.first_level import compute_regressor

    # nilearn makes an impulse one fine step long, so its area would depend on the TR.
    heights = np.where(durations > 0, heights, heights * _OVERSAMPLING / tr)
    with warnings.catch_warnings(action="ignore"):
        found, _ = compute_regressor(
            (onsets, durations, heights), "spm", np.arange(frames) * tr, oversampling=_OVERSAMPLING
        )
    return np.asarray(found[:, 0])


def _drift(kind: str, frames: int, tr: float) -> Array:
    """(frames, terms), with the constant."""
    if kind == "cosine":
        terms = min(int(2 * frames * tr / _HIGH_PASS_S), frames - 1) + 1
        return np.cos(np.pi * np.outer(np.arange(frames) + 0.5, np.arange(terms)) / frames)
    degree = {"none": 0, "linear": 1, "quadratic": 2}[kind]
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, frames), degree)


def kept_rows(confounds: Array, frames: int, kept: int, path: Path | None = None) -> Array:
    """(kept, columns) of ``confounds`` that have a row for every frame, or for every kept one."""
    if len(confounds) not in (frames, kept):
        left = f", or {kept} once the first are dropped" if kept < frames else ""
        raise InputError(
            f"the confounds have {len(confounds):,} rows, and the run has {frames} frames{left}; "
            "give one row for each frame",
            path,
        )
    return np.column_stack([np.asarray(confounds, float)])[-kept:]


def _standardised(rows: Array) -> tuple[tuple[int, ...], Array]:
    """The numbers of the columns of ``rows`` (frames, K) that vary, and those as z scores."""
    if not np.isfinite(rows).all():
        raise InputError("the confounds hold a value that is not a finite number")
    # Relative, since a squared rotation in radians varies by 1e-10 and is a regressor still.
    columns = np.flatnonzero(rows.std(axis=0) > 1e-9 * np.abs(rows).max(axis=0))
    varying = rows[:, columns]
    return tuple(columns.tolist()), (varying - varying.mean(axis=0)) / varying.std(axis=0)
