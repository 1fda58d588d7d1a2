"""The tables of many subjects, from their summary."""

from typing import Any

from analysis.study.subjects.words import ALPHA, against_first, weak_maps
from viewer.model.findings import Table
from viewer.tasks.core.result import format_dice
from viewer.tasks.stripes.tables import DICE_HELP, format_area

Facts = dict[str, Any]
COMPARED = {"dice": "Dice", "matched_dice": "At matched tSNR", "noise_free_dice": "Without noise"}
_STAR = "A star marks p < 0.05 after Holm's correction over strategies, unless a map is too weak."


def means_table(summary: Facts, n: int, short: bool = False) -> Table:
    """Each strategy's means at threshold number ``n``. A ``short`` one fits a narrow pane."""
    rows, areas = [], () if short else ("thin", "thick")
    for own in summary["strategies"]:
        at = own | own["overlap"][n]
        sizes = (format_area(at[f"{system}_area_mm2"]) for system in areas)
        rows.append([own["name"], *(format_dice(at[key]) for key in COMPARED), *sizes])
    titles = ["Dice", "Matched", "No noise"] if short else list(COMPARED.values())
    first = summary["strategies"][0] | summary["strategies"][0]["overlap"][n]
    counts = [first[f"{key}_subjects"] for key in COMPARED]
    marks = [f" (n = {x})" if min(counts) < len(summary["subjects"]) else "" for x in counts]
    titles = [title + mark for title, mark in zip(titles, marks, strict=True)]
    abouts = ("The mean over subjects", "Dice at matched tSNR", "Dice without noise")
    columns = {"Strategy": "", **dict(zip(titles, abouts, strict=True))}
    columns |= {f"Active {system}, mm²{marks[0]}": "The mean over subjects" for system in areas}
    return Table(rows, columns, DICE_HELP)


def differences_table(summary: Facts, n: int, measures: tuple[str, ...] = ("dice",)) -> Table:
    """Each other strategy minus the first, with its interval."""
    first = summary["strategies"][0]["name"]
    rows = [[own["name"]] for own in summary["strategies"][1:]]
    for measure in measures:
        weak = weak_maps(summary, measure, n)
        for row, found in zip(rows, against_first(summary, measure, n), strict=True):
            row.append(_difference(found, first not in weak and found["strategy"] not in weak))
    about = f"Its mean difference from {first} within subjects, and the 95% interval of that"
    columns = {"Strategy": ""} | {f"{COMPARED[x]} − {first}": about for x in measures}
    return Table(rows, columns, _STAR)


def _difference(row: Facts, is_judged: bool) -> str:
    if row["difference"] is None:
        return "–"
    interval = "" if row["low"] is None else f" ({row['low']:+.3f} to {row['high']:+.3f})"
    star = " *" if is_judged and row["p_holm"] is not None and row["p_holm"] < ALPHA else ""
    return f"{row['difference']:+.3f}{interval}{star}".replace("-", "−")


def subjects_table(summary: Facts, n: int) -> list[dict[str, str]]:
    """Each subject's Dice under each strategy, at threshold number ``n``."""
    return [
        {"Subject": subject["name"]}
        | {own["name"]: format_dice(own["overlap"][n]["dice"]) for own in subject["strategies"]}
        for subject in summary["subjects"]
    ]
