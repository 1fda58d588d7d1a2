"""Remake docs/claims.md: ``python scripts/paper_claims.py DATA``, DATA being the real test files.

Each module of ``claims`` measures some figures. A new one needs a line in ``SECTIONS``.
"""

import sys
from pathlib import Path

from claims import blur, coverage, distortion, motion, stripes
from claims.page import Setting

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "claims.md"
SECTIONS = (
    blur.figure_1,
    blur.figure_2,
    blur.figure_3,
    coverage.figure_4,
    stripes.figure_5,
    stripes.figure_6,
    motion.figure_7,
    distortion.figure_8,
)
HEAD = """# The paper's claims

The claims of Wang et al. (2022), figure by figure and in our words, beside what surfscope measures.
`python scripts/paper_claims.py $SURFSCOPE_TEST_DATA` writes this page, verdicts included. A limit
in brackets is our reading of a claim that the paper makes in words.

The paper's data are not available, so a verdict is about our data. Unless a section says otherwise,
these are pycortex's subject S1 (left white surface) and the [reference slab](methods.md), with a
simulated drift of 1 mm and 0.5° over 24 frames.
"""


def main(data: Path) -> None:
    """Measure everything and write the page."""
    setting = Setting.load(data)
    PAGE.write_text(HEAD + "".join(measure(setting) for measure in SECTIONS), "utf-8")


if __name__ == "__main__":
    sys.path.append(str(ROOT))  # Figures 5 and 6 use a benchmark's runs
    main(Path(sys.argv[1]))
