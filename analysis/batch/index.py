"""A batch's table, as a page that sorts and as CSV."""

from pathlib import Path
from typing import Any

from analysis.io.output import all_or_nothing, write_text
from analysis.io.pages import render_page
from analysis.io.tables import save_csv

# The key, its heading, its format, and whether more of it is worse.
MEASURES = (
    ("missed_share", "Missed voxels", "{:.1%}", True),
    ("fwhm_mm", "Blur, FWHM", "{:.2f} mm", True),
    ("mean_fd_mm", "Motion, mean FD", "{:.2f} mm", True),
    ("registration_score", "Registration", "{:.2f}", False),
    ("tsnr", "tSNR", "{:.0f}", False),
)
_VERDICTS = ("failed", "problem", "caution", "good")


def worst_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """By verdict, and then by missed voxels."""
    return sorted(rows, key=lambda r: (_VERDICTS.index(r["verdict"]), -r.get("missed_share", 0)))


def save_index(folder: Path, rows: list[dict[str, Any]], preprocessed: bool) -> Path:
    """Write index.html and batch.csv, and return the former."""
    facts = {"measures": MEASURES, "verdicts": _VERDICTS, "preprocessed": preprocessed}
    with all_or_nothing():
        save_csv(
            folder / "batch.csv", rows, ["name", "verdict", *(m[0] for m in MEASURES), "notes"]
        )
        text = render_page("batch.html", rows=worst_first(rows), **facts)
        write_text(folder / "index.html", text)
    return folder / "index.html"
