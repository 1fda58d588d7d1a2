"""The choices of a GLM and of retinotopy. Imported at start-up, so it imports nothing heavy."""

from dataclasses import dataclass

from analysis.errors import InputError
from analysis.sampling.recipe import choose

HRFS = ("gamma", "spm")
DRIFTS = ("quadratic", "linear", "cosine", "none")
NOISES = ("arma", "ar1", "white")
CORRECTIONS = ("none", "fdr", "cluster")
USUAL_DELAY_S = 5.0


@dataclass(frozen=True, kw_only=True)
class Model:
    """hrf: the paper's ``gamma``, or ``spm``.
    drift: a ``quadratic`` or ``linear`` trend, ``cosine`` terms slower than 128 s, or ``none``.
    noise: ``arma`` for ARMA(1,1), which covers AR(1) plus white noise; ``ar1``; or ``white``.
    motion_regressors: whether a run's six motion parameters are fitted too.
    drop_frames: how many first frames to leave out. Onsets still count from the first in the file.
    """

    hrf: str = "gamma"
    drift: str = "quadratic"
    noise: str = "arma"
    motion_regressors: bool = False
    drop_frames: int = 0

    def __post_init__(self) -> None:
        choose("hrf", self.hrf, HRFS)
        choose("drift", self.drift, DRIFTS)
        choose("noise", self.noise, NOISES)
        check_dropped(self.drop_frames)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """method: ``fdr``, ``cluster`` for the family-wise rate by cluster area, or ``none``.
    alpha: the rate to hold.
    cluster_p: the two-sided p under which vertices form clusters.
    """

    method: str = "none"
    alpha: float = 0.05
    cluster_p: float = 0.001

    def __post_init__(self) -> None:
        choose("correction", self.method, CORRECTIONS)
        for name in ("alpha", "cluster_p"):
            if not 0 < getattr(self, name) < 1:
                raise InputError(f"{name} is {getattr(self, name):g}; it must lie between 0 and 1")


def check_dropped(count: int) -> None:
    """Refuse what is not a number of frames."""
    if not hasattr(count, "__index__") or count < 0:
        raise InputError(f"cannot drop {count} frames; give a whole number, 0 or more")
