"""Saying which nuisance regressors a GLM fitted."""

from collections.abc import Sequence

from analysis.stats.design import Design
from analysis.stats.model import Model
from analysis.words import counted

MOTION = "motion parameter"
_UNNAMED, _MOST_LISTED = "confound", 10
_DRIFTS = {
    "quadratic": "a quadratic drift",
    "linear": "a linear drift",
    "cosine": "a cosine drift",
    "none": "the mean",
}


def confound_names(model: Model, columns: Sequence[str]) -> list[str]:
    """A name for each of a run's confounds: its motion, if fitted, then a table's ``columns``."""
    motion = [MOTION] * 6 if model.motion_regressors else []
    return [*motion, *columns]


def fitted_names(design: Design, names: Sequence[str] | None) -> list[str]:
    """Of the confounds' ``names``, those that are in the design."""
    return [_UNNAMED if names is None else names[n] for n in design.confounds]


def nuisance_sentence(model: Model, fitted: Sequence[Sequence[str]]) -> str:
    """What was regressed out, given the names of each run's ``fitted`` confounds."""
    drift, each = _DRIFTS[model.drift], [_listed(names) for names in fitted]
    if not any(fitted):
        return f"Nuisance regressors: {drift}, and no motion parameters or other confounds."
    if len(set(each)) == 1:
        return f"Nuisance regressors: {drift}, {each[0]}."
    runs = "; ".join(f"in run {n}, {text or 'no more'}" for n, text in enumerate(each, 1))
    return f"Nuisance regressors: {drift}; {runs}."


def _listed(names: Sequence[str]) -> str:
    counts = {kind: names.count(kind) for kind in (MOTION, _UNNAMED)}
    parts = [counted(count, kind) for kind, count in counts.items() if count]
    if own := [name for name in names if name not in counts]:
        more = f" and {len(own) - _MOST_LISTED} more" if own[_MOST_LISTED:] else ""
        noun = "columns" if len(own) > 1 else "column"
        parts.append(f"{noun} {', '.join(own[:_MOST_LISTED])}{more}")
    return ", ".join(parts)
