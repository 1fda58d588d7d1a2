"""What the sections share: their data, and how a claim is set out."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis import load_subject
from analysis.geometry.hemisphere import Hemisphere
from analysis.phantom.slab import REFERENCE_SLAB
from analysis.sampling.motion import simulated_drift
from analysis.sampling.run import Run, Volume

UNCLEAR = "not shown"
_VERDICTS: dict[bool | str | None, str] = {
    True: "holds",
    False: "**does not hold**",
    None: "not testable",
    UNCLEAR: UNCLEAR,
}


@dataclass(frozen=True)
class Setting:
    """The folder of real files, S1's hemisphere, and the reference slab at rest and drifting."""

    data: Path
    hemisphere: Hemisphere
    still: Run
    moving: Run

    @classmethod
    def load(cls, data: Path) -> "Setting":
        """Read the subject."""
        slab = REFERENCE_SLAB
        still = Run(Volume.from_array(np.zeros(slab.shape), slab.voxel_to_scanner))
        moving = replace(still, motion=simulated_drift(24, slab.centre))
        return cls(data, load_subject(data / "subject-s1")["lh"], still, moving)


@dataclass(frozen=True)
class Claim:
    """``holds`` is None where we have no data, and ``UNCLEAR`` where they cannot decide."""

    claim: str
    measured: str
    holds: bool | str | None


def table(rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table whose first row is its heading."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def section(title: str, claims: Sequence[Claim], *notes: str) -> str:
    """A table of claims, then paragraphs or further tables."""
    rows = [(each.claim, each.measured, _VERDICTS[each.holds]) for each in claims]
    blocks = [f"## {title}", table([("claim", "measured", "verdict"), *rows])]
    blocks += [note if note.startswith("|") else textwrap.fill(note, 100) for note in notes]
    return "\n" + "\n\n".join(blocks) + "\n"


def listed(values: object, form: str = ".2f") -> str:
    """Numbers with commas between them."""
    return ", ".join(format(value, form) for value in np.ravel(np.asarray(values)))
