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
    ("registration_score", "Registration score", "{:.2f}", False),
    ("tsnr", "tSNR", "{:.0f}", False),
    ("registration_moved_mm", "Off the best fit", "{:.2f} mm", True),
    ("lost_area_share", "Cortex lost", "{:.1%}", True),
)
# Scripts may read these by position, so new ones go last.
_COLUMNS = ["name", "verdict", "missed_share", "fwhm_mm", "mean_fd_mm", "registration_score"]
_COLUMNS += ["tsnr", "notes", "registration_moved_mm", "lost_area_share", "folder"]
_VERDICTS = ("failed", "problem", "caution", "good")


def worst_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """By verdict, and then by how far the registration is off."""

    def rank(row: dict[str, Any]) -> tuple[int, float]:
        return _VERDICTS.index(row["verdict"]), -(row.get("registration_moved_mm") or 0)

    return sorted(rows, key=rank)


def save_index(folder: Path, rows: list[dict[str, Any]], preprocessed: bool) -> Path:
    """Write index.html and batch.csv, and return the former."""
    facts = {"measures": MEASURES, "verdicts": _VERDICTS, "preprocessed": preprocessed}
    with all_or_nothing():
        save_csv(folder / "batch.csv", rows, _COLUMNS)
        text = render_page("batch.html", rows=worst_first(rows), **facts)
        write_text(folder / "index.html", text)
    return folder / "index.html"
