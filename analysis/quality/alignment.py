"""Whether a registration puts the white surface on the image's grey-white border."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.sampling.run import Run
from analysis.stats.running import mean_and_deviation
from analysis.types import Array

_INTO_WHITE_MM, _INTO_GREY_MM = 1.5, 1.25
_SATURATES_AT = 4.0  # percent contrast
_SAMPLE, _REACH_MM = 4000, 4.0
_CLEARLY, _WEAK = 1.1, 0.1


@dataclass(frozen=True, eq=False)
class Alignment:
    """``contrast`` is grey minus white, in percent of their mean. A score runs from 0, no border
    at the surface, to 1. ``shift`` (3,) mm would move the surface to the best score nearby.

    ``suspect`` is ``inverted``, ``shifted``, ``weak`` or None.
    """

    contrast: SurfaceMap
    score: float
    shift: Array
    shifted_score: float
    inverted_score: float | None
    suspect: str | None

    def summary(self) -> dict[str, Any]:
        """The scores."""
        facts = {
            name: getattr(self, name)
            for name in ("score", "shifted_score", "inverted_score", "suspect")
        }
        return {
            **facts,
            "shift_mm": self.shift.tolist(),
            "median_contrast": float(np.nanmedian(self.contrast.values)),
        }

    def sentence(self) -> str:
        """What the result means."""
        score = f"{self.score:.2f}"
        if self.suspect == "inverted":
            return (
                f"The registration seems inverted: it scores {score}, and its inverse "
                f"{self.inverted_score:.2f}."
            )
        if self.suspect == "shifted":
            way = ", ".join(
                f"{abs(mm):.1f} mm {names[int(mm < 0)]}"
                for mm, names in zip(self.shift, ("RL", "AP", "SI"), strict=True)
            )
            return (
                f"The registration seems off: it scores {score}, and {self.shifted_score:.2f} "
                f"with the surface moved {way}."
            )
        if self.suspect == "weak":
            return (
                f"The image shows no grey-white border at the surface (score {score}). Check "
                "the slices."
            )
        return (
            f"The surface sits on the grey-white border (score {score}); no small shift is "
            "clearly better."
        )


def _contrast(image: Array, run: Run, pairs: Array) -> Array:
    """(N,) percent, at ``pairs`` (N, 2, 3) of points in white and grey matter; NaN outside."""
    from scipy.ndimage import map_coordinates

    voxels = run.to_voxels(pairs)
    white, grey = map_coordinates(image, voxels.T, order=1, mode="nearest")
    with np.errstate(invalid="ignore", divide="ignore"):
        contrast = 200 * (grey - white) / (grey + white)
    return np.where(
        run.grid.contains(voxels).all(axis=1) & (white > 0) & (grey > 0), contrast, np.nan
    )


def _signed_score(contrast: Array, count: int) -> float:
    """Vertices that have left the volume count as 0, so that leaving it is never rewarded."""
    return float(
        np.nansum(np.tanh(contrast / _SATURATES_AT)) / max(count, np.isfinite(contrast).sum(), 1)
    )


def check_alignment(
    hemisphere: Hemisphere,
    run: Run,
    *,
    label: Array | None = None,
    mean: Array | None = None,
    progress: Progress = silent,
) -> Alignment:
    """Score the registration on the run's ``mean`` (X, Y, Z) image, and try to beat it."""
    if mean is None:
        mean = mean_and_deviation(run.volume.frames(), run.volume.n_frames, part(progress, 0, 0.5))[
            0
        ]
    white, pial, normals = hemisphere.white, hemisphere.pial, hemisphere.normals
    grey = white + _INTO_GREY_MM * normals if pial is None else (white + pial) / 2
    pairs = np.stack([white - _INTO_WHITE_MM * normals, grey], axis=1)
    # The medial wall has no cortex, and so no border.
    wanted = np.linalg.norm(grey - white, axis=1) > 0.25
    wanted &= True if label is None else label
    contrast = np.where(wanted, _contrast(mean, run, pairs), np.nan)
    inside = np.flatnonzero(np.isfinite(contrast))
    inverted = None
    if not np.allclose(run.anatomy_to_scanner, np.eye(4), atol=1e-3):
        other = replace(run, anatomy_to_scanner=np.linalg.inv(run.anatomy_to_scanner))
        inverted = abs(_signed_score(_contrast(mean, other, pairs[wanted]), max(len(inside), 500)))
    if not len(inside) and (inverted or 0) < _WEAK:
        if run.grid.contains(run.to_voxels(white[wanted])).any():
            raise InputError(
                "has no positive values at the surface; give the raw or mean EPI", run.volume.path
            )
        raise run.misses("surface" if label is None else "label")
    some = pairs[np.random.default_rng(0).permutation(inside)[:_SAMPLE]]

    def score_at(shift: Array) -> float:
        return _signed_score(_contrast(mean, run, some + shift), len(some))

    # Either sign of contrast may be the true one, so the search looks for the largest of both.
    shift, step = np.zeros(3), _REACH_MM / 2
    for n, span in enumerate((2, 1, 1, 1)):
        progress(0.5 + n / 8, "Trying small shifts")
        tries = shift + step * np.array(list(product(range(-span, span + 1), repeat=3)))
        shift, step = max(tries, key=lambda s: abs(score_at(s))), step / 2
    score, here, best = (
        abs(_signed_score(contrast, len(inside))),
        abs(score_at(np.zeros(3))),
        abs(score_at(shift)),
    )
    shifted, chance = score + best - here, 3 / np.sqrt(max(len(some), 1))
    suspect = None
    if inverted is not None and inverted > max(_CLEARLY * score + 0.03, shifted, _WEAK):
        suspect = "inverted"
    elif (
        shifted > max(_CLEARLY * score, score + chance, _WEAK)
        and np.linalg.norm(shift) >= run.grid.voxel_size.min() / 2
    ):
        suspect = "shifted"
    elif score < _WEAK:
        suspect = "weak"
    return Alignment(
        SurfaceMap(hemisphere.mesh, contrast[None].astype(np.float32)),
        score,
        shift,
        shifted,
        inverted,
        suspect,
    )
