"""A study's tables, for the window and the terminal."""

from typing import Any

from analysis.geometry.hemisphere import SIDES
from analysis.study.results import REWARDS, StudyResult
from analysis.study.strategies import STRATEGY_NAMES
from viewer.model.findings import Table
from viewer.tasks.core.result import format_dice

_PLAIN = ("strategy", "p", "dice", "equal_area_dice", "thin_area_mm2", "thick_area_mm2")
_COMPARED = {
    "strategy": "strategy",
    "tsnr": "tsnr",
    "smoothing_mm": "matched_fwhm_mm",
    "matched_dice": "matched_dice",
    "thin_mm2": "matched_thin_area_mm2",
    "thick_mm2": "matched_thick_area_mm2",
    "noise_free_dice": "noise_free_dice",
}
DICE_HELP = (
    "Equal area: each map is cut to the area that the first strategy's has.\n"
    "Matched tSNR: each run is smoothed along the cortex to the tSNR of the quietest strategy.\n"
    "Without noise: simulated columns, under these runs' voxels, registrations and motion.\n"
    "The last two are measured at the original vertices, where refinement changes nothing."
)
MATCHED_AND_NOISE_FREE = (
    "For Dice at matched tSNR, each run is smoothed to the tSNR of the quietest strategy. Dice "
    "without noise is of simulated columns, under these runs' voxels, registrations and motion."
)
DICE_HELP += f"\n{REWARDS}"
_SYSTEMS_HELP = (
    "Split-half r compares the t maps of odd and even runs. It rises with smoothing, so it does "
    "not measure sharpness"
)


def brief_facts(result: StudyResult, p: float) -> dict[str, Any]:
    """Every strategy: as it is, and compared fairly at ``p``."""
    rows = result.table()
    return {
        "Overlap": [{key: row[key] for key in _PLAIN} for row in rows],
        f"At matched tSNR (p < {p:g}), and without noise": [
            {short: row[key] for short, key in _COMPARED.items()} for row in rows if row["p"] == p
        ],
    }


def strategy_tables(summary: dict[str, Any], name: str, n: int) -> list[Table]:
    """One strategy at the threshold numbered ``n``: its Dice, and each system."""
    found = next(own for own in summary["strategies"] if own["name"] == name)
    at, both = found["overlap"][n], ("thin", "thick")
    dice = [
        ["Dice (95% interval)", _with_interval(at, "dice")],
        ["At equal area", format_dice(at["equal_area_dice"])],
        ["At matched tSNR", _with_interval(at, "matched_dice")],
        ["Without noise", format_dice(found["noise_free_dice"])],
        ["tSNR", _tsnr(found)],
    ]
    sides = {side: summary[side] for side in SIDES if side in summary}
    for side, own in (sides or {"": summary}).items():
        alone = next(x for x in own["strategies"] if x["name"] == name)
        if side:
            dice.append([f"Dice in {side}", _with_interval(alone["overlap"][n], "dice")])
        if alone["period_mm"]:
            dice.append([f"Stripe period {side}".strip(), f"{alone['period_mm']:.1f} mm"])
    if name not in STRATEGY_NAMES:
        dice.append(["Recipe", found["recipe_words"]])
    systems = [
        ["", *both],
        ["Active mm²", *(format_area(at[f"{system}_area_mm2"]) for system in both)],
        ["At matched tSNR", *(format_area(at[f"matched_{system}_area_mm2"]) for system in both)],
        ["Split-half r", *(format_dice(found["split_half"][system]) for system in both)],
    ]
    if found["truth"]:
        systems.append(["r with the truth", *(format_dice(found["truth"][x]["r"]) for x in both)])
    return [Table(dice, help=DICE_HELP), Table(systems, help=_SYSTEMS_HELP)]


def strategies_table(summary: dict[str, Any], n: int) -> list[list[str]]:
    """Every strategy at the threshold numbered ``n``, under a row of headings."""
    rows = [
        ["Strategy", "Dice", "At equal area", "At matched tSNR", "Without noise"]
        + ["tSNR", "Thin mm²", "Thick mm²", "Recipe"]
    ]
    for own in summary["strategies"]:
        at = own["overlap"][n]
        dice = [_with_interval(at, "dice"), format_dice(at["equal_area_dice"])]
        dice += [_with_interval(at, "matched_dice"), format_dice(own["noise_free_dice"])]
        areas = [format_area(at[f"{system}_area_mm2"]) for system in ("thin", "thick")]
        rows.append([own["name"], *dice, f"{own['tsnr']:.0f}", *areas, own["recipe_words"]])
    return rows


def format_area(mm2: float | None) -> str:
    return "–" if mm2 is None else f"{mm2:,.0f}"


def _with_interval(row: dict[str, Any], key: str) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    return format_dice(row[key]) + ("" if low is None else f" ({low:.3f}–{high:.3f})")


def _tsnr(found: dict[str, Any]) -> str:
    text = "–" if found["tsnr"] is None else f"{found['tsnr']:.0f}"
    if found["matched_fwhm_mm"]:
        text += f"; {found['matched_tsnr']:.0f} after {found['matched_fwhm_mm']:.1f} mm"
    return text
