"""A batch's table, as a page that sorts and as CSV."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from analysis import __version__
from analysis.io.output import all_or_nothing, write_text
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
    import jinja2

    source = (files("resources") / "batch.html").read_text("utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    facts = {"measures": MEASURES, "verdicts": _VERDICTS, "version": __version__}
    with all_or_nothing():
        save_csv(
            folder / "batch.csv", rows, ["name", "verdict", *(m[0] for m in MEASURES), "notes"]
        )
        text = page.render(rows=worst_first(rows), preprocessed=preprocessed, **facts)
        write_text(folder / "index.html", text)
    return folder / "index.html"
