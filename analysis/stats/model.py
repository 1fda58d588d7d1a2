"""The choices of a GLM. Imported at start-up, so it imports nothing heavy."""

from dataclasses import dataclass

from analysis.sampling.recipe import choose

HRFS = ("gamma", "spm")
DRIFTS = ("quadratic", "linear", "cosine", "none")
NOISES = ("ar1", "white")


@dataclass(frozen=True, kw_only=True)
class Model:
    """hrf: the paper's ``gamma``, or ``spm``.
    drift: a ``quadratic`` or ``linear`` trend, ``cosine`` terms slower than 128 s, or ``none``.
    noise: ``ar1`` or ``white``.
    motion_regressors: whether a run's six motion parameters are fitted too.
    """

    hrf: str = "gamma"
    drift: str = "quadratic"
    noise: str = "ar1"
    motion_regressors: bool = False

    def __post_init__(self) -> None:
        choose("hrf", self.hrf, HRFS)
        choose("drift", self.drift, DRIFTS)
        choose("noise", self.noise, NOISES)
