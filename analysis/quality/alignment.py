"""Whether a registration puts the white surface on the image's grey-white border."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.registration.border import distance, score_of
from analysis.registration.fit import (
    LABEL_REACH_MM,
    NoBorder,
    NoBorderInLabel,
    Registration,
    fit_to,
)
from analysis.registration.residual import residual_shifts
from analysis.registration.target import Target
from analysis.sampling.run import Run
from analysis.types import Array

_BEYOND_CHANCE = 2.5  # standard errors of the fit
_FIT_KEYS = ("moved_mm", "moved_max_mm", "rotation_deg", "uncertainty_mm", "contrast")
WORTH_SAYING = 0.05
_CLEAR_SCORE_GAIN = 0.02


@dataclass(frozen=True, eq=False)
class Alignment:
    """A registration beside the best rigid fit, on one hemisphere or in its label.

    ``contrast`` is grey minus white, in percent of their mean. A score runs from 0, no border at
    the surface, to 1. ``fit`` is this side's summary of ``fitted``; ``why_not`` says why there is
    none, or none for the label. ``residual`` is how far, in mm, the cortex still lies from the
    border after the fit, and ``residuals`` (N,) are its known values in the label. ``voxel`` is the
    shortest side, in mm. ``score_without_warp`` is the fit's score with the run's warp left out,
    if that is clearly better.
    """

    contrast: SurfaceMap
    score: float
    inverted_score: float | None
    voxel: float
    in_label: bool
    fitted: Registration | None = None
    fit: dict[str, Any] | None = None
    is_inverted: bool = False
    residual: SurfaceMap | None = None
    residuals: Array | None = None
    why_not: str = ""
    has_warp: bool = False
    score_without_warp: float | None = None

    @property
    def tolerance(self) -> float:
        """Mm: half a voxel, and at most 0.75 mm, which is 30% of the cortex's thickness."""
        return min(self.voxel / 2, 0.75)

    @property
    def shift(self) -> Array:
        """(3,) mm: the fit's mean movement of the surface along R, A and S."""
        return np.zeros(3) if self.fit is None else np.array(self.fit["shift_mm"])

    @property
    def suspect(self) -> str | None:
        """``inverted``; ``shifted``, which includes rotated; ``weak`` if the image cannot tell; or
        None."""
        if self.fit is None:
            return "weak"
        moved, error = self.fit["moved_mm"], self.fit["uncertainty_mm"]
        if self.why_not:  # the fit is to all cortex, and the label may belong some way from it
            return "shifted" if moved > LABEL_REACH_MM else "weak"
        if moved >= max(self.tolerance, _BEYOND_CHANCE * error):
            return "inverted" if self.is_inverted else "shifted"
        return "weak" if max(moved, error) >= self.tolerance else None

    @property
    def is_far_off(self) -> bool:
        """Whether it is surely off by both half a voxel and 1 mm."""
        if self.fit is None or self.suspect not in ("inverted", "shifted"):
            return False
        return bool(self.fit["moved_mm"] >= max(self.voxel / 2, 1.0))

    @property
    def nonrigid_limit(self) -> float:
        """Mm: a voxel, and at least 1 mm, which one patch's fit can tell from noise."""
        return max(self.voxel, 1.0)

    @property
    def nonrigid_share(self) -> float | None:
        """Of the cortex that shows a border, what the fit leaves beyond ``nonrigid_limit``."""
        if self.residuals is None or not len(self.residuals):
            return None
        return float((self.residuals > self.nonrigid_limit).mean())

    def summary(self) -> dict[str, Any]:
        """The scores, and what the fit would change."""
        fit, known = self.fit or {}, self.contrast.values[np.isfinite(self.contrast.values)]
        return {
            "score": self.score,
            "shifted_score": fit.get("score", self.score),
            "inverted_score": self.inverted_score,
            "suspect": self.suspect,
            "shift_mm": self.shift.tolist(),
            "median_contrast": float(np.median(known)) if len(known) else None,
            **{key: fit.get(key) for key in _FIT_KEYS},
            "nonrigid_share": self.nonrigid_share,
            "score_without_warp": self.score_without_warp,
        }

    def sentence(self) -> str:
        """What the result means."""
        if self.score_without_warp is not None:
            return self._warp_sentence()
        if (self.nonrigid_share or 0) < WORTH_SAYING:
            return self.rigid_sentence()
        return f"{self.rigid_sentence()} {self.nonrigid_sentence()}"

    def rigid_sentence(self) -> str:
        """How far the registration is from the fit."""
        if self.fit is None or (self.why_not and self.suspect == "weak"):
            return f"The registration could not be checked. The volume {self.why_not}."
        moved, error = self.fit["moved_mm"], self.fit["uncertainty_mm"]
        where = "label" if self.in_label else "cortex"
        scores = ""
        if self.fit["score"] >= self.score + 0.01:  # a strong contrast saturates the score
            scores = f" The score would go from {self.score:.2f} to {self.fit['score']:.2f}."
        if self.suspect == "inverted":
            return (
                f"The registration seems inverted: it is {moved:.1f} mm from the best rigid fit "
                f"and scores {self.score:.2f}, while its inverse is close to that fit and scores "
                f"{self.inverted_score:.2f}."
            )
        if self.suspect == "shifted":
            how = "Fit it to the label" if self.in_label and not self.why_not else "Fit it"
            return (
                f"The registration is off. A rigid fit moves the {where} by {moved:.1f} mm on "
                f"average ({self._way()}).{scores} {how} before you use this run."
            )
        if self.suspect == "weak":
            return (
                f"The image has too little detail to check the registration to "
                f"{self.tolerance:.2g} mm. A rigid fit moves the {where} by {moved:.1f} mm, with a "
                f"standard error of {error:.1f} mm. Look at the slices."
            )
        if moved < self.tolerance / 2:
            return (
                f"The registration is within {max(moved, 0.01):.2f} mm of the best rigid fit, on "
                f"average (score {self.score:.2f})."
            )
        return (
            f"The registration is {moved:.2f} mm from the best rigid fit, which is under half a "
            f"voxel.{scores}"
        )

    def nonrigid_sentence(self) -> str:
        """What a rigid fit leaves."""
        advice = "Correct the distortion"
        if self.has_warp:
            advice = "The given warp does not remove this, so check it"
        advice += "." if self.in_label else ", or weight the fit to a label of your region."
        return (
            f"After the fit, {self.nonrigid_share:.0%} of the "
            f"{'label' if self.in_label else 'cortex'} is still over {self.nonrigid_limit:.1f} mm "
            f"from the border. {advice}"
        )

    def _warp_sentence(self) -> str:
        own = "none is found" if self.fit is None else f"it scores {self.fit['score']:.2f}"
        return (
            "The distortion correction makes the image fit the anatomy worse. Without it, the best "
            f"rigid fit scores {self.score_without_warp:.2f}; with it, {own}. Check the warp's "
            "sign, format and phase-encoding direction, and that the run is not corrected already. "
            "Do that before you change the registration."
        )

    def _way(self) -> str:
        assert self.fit is not None
        steps = [
            f"{abs(mm):.1f} mm {names[int(mm < 0)]}"
            for mm, names in zip(self.shift, ("RL", "AP", "SI"), strict=True)
            if abs(mm) >= 0.05
        ]
        return ", ".join([*steps, f"a rotation of {self.fit['rotation_deg']:.1f}°"])


def check_alignment(
    hemisphere: Hemisphere,
    run: Run,
    *,
    label: Array | None = None,
    mean: Array | None = None,
    progress: Progress = silent,
) -> Alignment:
    """Fit the registration on the run's ``mean`` (X, Y, Z) image, and compare the two."""
    target = Target.of(hemisphere, run, label, part(progress, 0, 0.3), mean)
    return check_target(target, part(progress, 0.3, 1))[hemisphere.side]


def check_target(target: Target, progress: Progress) -> dict[str, Alignment]:
    """By side, against one fit to all hemispheres, since a run has one registration. A
    hemisphere that the volume misses is left out."""
    if target.run.warp is None:
        return _check(target, progress)
    found = _check(target, part(progress, 0, 0.5))
    if not any(own.suspect or (own.nonrigid_share or 0) >= WORTH_SAYING for own in found.values()):
        return found
    # A wrong warp looks like a poor registration, but fitting that would only hide it.
    for side, plain in _check(target.without_warp(), part(progress, 0.5, 1)).items():
        if side in found and plain.fit is not None and _fits_better(plain, found[side]):
            found[side] = replace(found[side], score_without_warp=plain.fit["score"])
    return found


def _fits_better(first: Alignment, second: Alignment) -> bool:
    """Whether the first's fit both scores clearly higher and leaves less."""
    if first.fit is None or first.why_not or first.residuals is None:
        return False
    if second.fit is None or second.residuals is None:
        return True
    if not len(first.residuals) or not len(second.residuals):
        return False
    gain = first.fit["score"] - second.fit["score"]
    return bool(gain >= _CLEAR_SCORE_GAIN and first.residuals.mean() < second.residuals.mean())


def _check(target: Target, progress: Progress) -> dict[str, Alignment]:
    fitted, residuals, why_not = None, None, ""
    try:
        fitted = fit_to(target, "auto", part(progress, 0, 0.8))
    except NoBorderInLabel as error:
        fitted, why_not = error.whole, error.cause
    except NoBorder as error:
        why_not = error.cause
    if fitted is not None:
        residuals = residual_shifts(fitted, part(progress, 0.8, 1))
    sides = fitted.sides if fitted else [s for s in target.hemispheres if target.reaches(s)]
    if not sides:
        raise target.run.misses("label" if target.has_label else "surface")
    return {side: _of_side(target, side, fitted, residuals, why_not) for side in sides}


def _of_side(
    target: Target, side: str, fitted: Registration | None, residuals: Array | None, why_not: str
) -> Alignment:
    start, rows = target.run.anatomy_to_scanner, target.rows(side)
    mesh, vertices = target.hemispheres[side].mesh, target.border.vertices[rows]
    contrast, backward = target.contrast(start)[rows], np.linalg.inv(start)
    if fitted is not None:
        sign = fitted.sign
    else:
        sign = 1 if score_of(target.contrast(start), 1) >= 0 else -1
    has_inverse = not np.allclose(start, np.eye(4), atol=1e-3)
    facts: dict[str, Any] = {
        "contrast": SurfaceMap.spread(mesh, vertices, contrast),
        "score": score_of(contrast, sign),
        "inverted_score": target.score(backward, sign, side) if has_inverse else None,
        "voxel": float(target.run.grid.voxel_size.min()),
        "in_label": target.has_label,
        "has_warp": target.run.warp is not None,
    }
    if fitted is None or residuals is None:
        return Alignment(**facts, why_not=why_not)
    end = fitted.run.anatomy_to_scanner
    points = target.border.white[target.covered(end, side)]
    from_start, from_inverse = distance(start, end, points), distance(backward, end, points)
    own = residuals[rows]
    return Alignment(
        **facts,
        why_not=why_not,
        fitted=fitted,
        fit=fitted.summary(side),
        is_inverted=has_inverse and from_inverse < min(from_start / 3, 3.0),
        residual=SurfaceMap.spread(mesh, vertices, own),
        residuals=own[np.isfinite(own)],
    )
