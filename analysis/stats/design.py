"""A run's design matrix, and contrasts over its trial types."""

import ast
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.stats.model import Model
from analysis.types import Array

_HIGH_PASS_HZ = 1 / 128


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
    """``matrix`` (frames, columns) begins with one column for each of ``trial_types``, scaled so
    that a long block reaches 1. ``path`` is the events' file."""

    matrix: Array
    trial_types: tuple[str, ...]
    path: Path | None = None

    def contrast(self, expression: str) -> Array:
        """(columns,) the weights of an expression such as ``a - b`` or ``(a + b) / 2``."""
        weights = np.zeros(self.matrix.shape[1])
        weights[: len(self.trial_types)] = _parse(expression, self.trial_types, self.path)
        if not np.allclose(
            weights @ np.linalg.pinv(self.matrix, 1e-8) @ self.matrix, weights, atol=1e-6
        ):
            raise InputError(
                f"its timing cannot tell {expression!r} from the other regressors", self.path
            )
        return weights


def gamma_hrf(tr: float, oversampling: int = 50) -> Array:
    """The paper's response, r² exp(-r) with r = (t - 2.25 s) / 1.25 s, sampled as nilearn asks."""
    r = ((np.arange(0, 32, tr / oversampling) - 2.25) / 1.25).clip(0)
    response = r**2 * np.exp(-r)
    return np.asarray(response / response.sum())


def make_design(
    events: Sequence[Event], frames: int, tr: float, model: Model, confounds: Array | None = None
) -> Design:
    """The design of a run of ``frames``, with any ``confounds`` (frames, K) as further columns."""
    from nilearn.glm.first_level import compute_regressor, make_first_level_design_matrix

    if not events:
        raise InputError("there are no events")
    times, end, path = np.arange(frames) * tr, frames * tr, events[0].path
    if (last := max(events, key=lambda event: event.onset)).onset >= end:
        raise InputError(
            f"has an event at {last.onset:g} s, past the run's end at {end:g} s "
            f"({frames} frames of {tr:g} s)",
            last.path,
        )
    if (
        last := max(events, key=lambda event: event.onset + event.duration)
    ).onset + last.duration > end + tr:
        warn(
            f"an event lasts until {last.onset + last.duration:g} s; the run ends at {end:g} s",
            last.path,
        )
    if frames < 4:
        raise InputError(f"a run of {frames} frames is too short to fit", path)
    names, columns = tuple(sorted({event.trial_type for event in events})), []
    with warnings.catch_warnings(action="ignore"):
        for name in names:
            timing = np.array(
                [(e.onset, e.duration, e.height) for e in events if e.trial_type == name]
            )
            columns.append(
                compute_regressor(timing.T, gamma_hrf if model.hrf == "gamma" else "spm", times)[0]
            )
        kind = {"cosine": "cosine", "none": None}.get(model.drift, "polynomial")
        order = 1 if model.drift == "linear" else 2
        drift = make_first_level_design_matrix(times, None, None, kind, _HIGH_PASS_HZ, order)
    if confounds is not None:
        varying = confounds[:, confounds.std(axis=0) > 1e-9]
        columns.append((varying - varying.mean(axis=0)) / varying.std(axis=0))
    matrix = np.hstack([*columns, drift.to_numpy()])
    if frames - matrix.shape[1] < 3:
        raise InputError(f"{frames} frames are too few for {matrix.shape[1]} regressors", path)
    return Design(matrix, names, path)


def named_contrasts(texts: Iterable[str]) -> dict[str, str]:
    """From ``name = expression``, or an expression that names itself."""
    contrasts = {}
    for text in filter(str.strip, texts):
        name, _, expression = text.rpartition("=")
        name = name.strip() or re.sub(r"\s+", "", expression)
        if name in contrasts:
            raise InputError(f"two contrasts are named {name!r}")
        contrasts[name] = expression.strip()
    return contrasts


def _parse(expression: str, names: tuple[str, ...], path: Path | None) -> Array:
    # Names may hold spaces and hyphens, so the longest ones are matched before any arithmetic.
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    text = re.sub(
        rf"(?<![\w.])({known})(?![\w.])",
        lambda m: f"_{names.index(m[1])}_",
        expression.replace("−", "-"),
    )
    if unknown := re.findall(r"[^\W\d][\w.]*", re.sub(r"_\d+_", " ", text)):
        raise InputError(f"has no trial type {unknown[0]!r}; it has {', '.join(names)}", path)

    def value(node: ast.AST) -> Array:
        """The weights, then a constant."""
        match node:
            case ast.Name(id=name):
                return np.asarray(np.eye(len(names) + 1)[int(name.strip("_"))])
            case ast.Constant(value=int(number) | float(number)):
                return np.asarray(np.eye(len(names) + 1)[-1] * number)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return value(operand) * (-1 if isinstance(op, ast.USub) else 1)
            case ast.BinOp(left=left, op=op, right=right):
                a, b = value(left), value(right)
                if isinstance(op, ast.Add | ast.Sub):
                    return np.asarray(a + b if isinstance(op, ast.Add) else a - b)
                if isinstance(op, ast.Mult) and not (a[:-1].any() and b[:-1].any()):
                    return np.asarray(a * b[-1] if a[:-1].any() else b * a[-1])
                if isinstance(op, ast.Div) and b[-1] and not b[:-1].any():
                    return np.asarray(a / b[-1])
        raise ValueError

    try:
        weights = value(ast.parse(text.strip(), mode="eval").body)
        if weights[-1] or not weights.any():
            raise ValueError
    except (SyntaxError, ValueError, IndexError, RecursionError):
        raise InputError(
            f"the contrast {expression!r} is no weighted sum of {', '.join(names)}", path
        ) from None
    return weights[:-1]
