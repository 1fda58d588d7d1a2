"""A registration that has been fitted or nudged, and not yet accepted."""

from dataclasses import dataclass

from analysis.sampling.run import Run

SHOWN = ("both", "before", "after")


@dataclass(frozen=True, eq=False)
class Proposal:
    """``run`` is the current run under the new registration. The slices draw the surfaces as they
    lie ``before``, ``after`` or ``both``, as ``shown`` says."""

    run: Run
    shown: str = SHOWN[0]
