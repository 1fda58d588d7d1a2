"""A study's plots, from its summary."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from analysis.study.results import CURVE_LEVELS, CURVE_SHARES
from analysis.study.strategies import unrefined_name
from analysis.types import Array
from viewer.model.charts import FAINT, SERIES, Chart, Mark

Strategies = list[dict[str, Any]]
SHADES = ("#9ec5fe", "#4d94fd", "#1864d8", *SERIES[1:])
_SUBJECTS = ("#f08c00", "#12a06f", "#e5528f", "#a16be8", "#a0522d", "#868e96")
BARS = "Dice by strategy"


def view_title(name: str, p: float) -> str:
    """Of a strategy at a threshold. A click on its bar reports this."""
    return f"{name}, p < {p:g}"


def study_charts(summary: dict[str, Any], chosen: str | None = None) -> list[Chart]:
    """Bars of every strategy, and curves of the plain ones and ``chosen``."""
    strategies = summary["strategies"]
    plain = [own for own in strategies if "+" not in own["name"] or own["name"] == chosen]
    few = strategies if len(strategies) <= 6 else plain or strategies[:6]
    by_threshold = Chart(
        "dice_by_threshold",
        "Threshold (−log10 p)",
        "Dice",
        _curves(few, CURVE_LEVELS, "dice_by_threshold"),
        title="Weak maps overlap little too",
    )
    by_area = Chart(
        "dice_by_area",
        "Active share of V2, each map (%)",
        "Dice",
        _curves(few, 100 * CURVE_SHARES, "dice_by_area"),
        title="Equal area rewards low noise",
    )
    curves = [
        replace(x, ylim=(0, None), legend="best", strip="Dice curves")
        for x in (by_threshold, by_area)
    ]
    return [_dice_bars(strategies, chosen), *curves]


def comparison_charts(summary: dict[str, Any]) -> list[Chart]:
    """At matched tSNR and the middle threshold, and without noise. Refinement changes neither, so
    strategies that differ only in that share a bar."""
    bases: dict[str, dict[str, Any]] = {}
    for found in summary["strategies"]:
        name = unrefined_name(found["name"], found["recipe"].get("ribbon", False))
        bases.setdefault(name, found | {"name": name})
    strategies = list(bases.values())
    rows = [found["overlap"][len(found["overlap"]) // 2] for found in strategies]
    widths = [found["matched_fwhm_mm"] for found in strategies]
    matched = _bars(
        "dice_matched",
        "its smoothing (mm)",
        f"Smoothed to one tSNR, p < {rows[0]['p']:g}",
        ticks(list(bases), ["no match" if width is None else f"{width:.1f}" for width in widths]),
        *(column(rows, f"matched_{key}") for key in ("dice", "dice_low", "dice_high")),
    )
    dice, margin = column(strategies, "noise_free_dice"), column(strategies, "noise_free_margin")
    noise_free = _bars(
        "dice_noise_free",
        "its tSNR",
        f"Without noise: simulated {summary['noise_free_period_mm']:g} mm cycle",
        ticks(list(bases), [f"{tsnr:.0f}" for tsnr in column(strategies, "tsnr")]),
        dice,
        dice - margin,
        dice + margin,
    )
    return [matched, noise_free]


def voxels_chart(summary: dict[str, Any]) -> Chart:
    """Sampled voxels by refinement, with a line for each subject (Wang et al. 2022, Figure 4c)."""
    sampled, subjects = summary["sampled_by_level"], summary.get("subjects", [])
    levels, crossed = range(len(sampled)), [summary["crossed_voxels"]]
    marks = [
        Mark(
            "bars", levels, sampled, width=0.7, colour=SHADES[0], label="mean" if subjects else ""
        ),
    ]
    if not subjects:  # one subject may sample more than the mean one crosses
        marks.append(Mark("level", y=crossed, colour=FAINT, style=":", width=1, label="crossed"))
    for n, own in enumerate(subjects):
        look = subject_look(summary, n)
        marks.append(Mark("line", levels, own["sampled_by_level"], style="--", size=3, **look))
    return Chart(
        "voxels",
        "Refinement level",
        "Sampled voxels in V2",
        marks,
        xticks=list(levels),
        legend="beside",
        counts=True,
        strip="Sampled voxels",
    )


def subject_look(summary: dict[str, Any], n: int) -> dict[str, Any]:
    """The fields of a mark for subject number ``n``. Only a few can be told apart by colour."""
    if len(summary["subjects"]) > len(_SUBJECTS):
        return {"colour": _SUBJECTS[0], "label": "subjects", "marker": "o", "width": 0.7}
    name = summary["subjects"][n]["name"]
    return {"colour": _SUBJECTS[n], "label": name, "marker": "o", "width": 1.0}


def column(rows: list[dict[str, Any]], key: str) -> Array:
    """(rows,) NaN where a row has None."""
    return np.array([row[key] for row in rows], float)


def _additions(name: str) -> str:
    """What a strategy adds to its plain one."""
    extras = [extra.replace("refined2", "refined twice") for extra in name.split("+")[1:]]
    return ",\n".join(extras) or "plain"


def ticks(names: list[str], notes: list[str] | None = None) -> dict[str, Any]:
    """The fields of a chart that name each strategy. Many go under headings, which are what
    neighbours share: their plain strategy, or what they add to it."""
    plain, added = [name.split("+")[0] for name in names], list(map(_additions, names))
    texts, groups = [name.replace("+", "\n+") for name in names], []
    for own, shared in ((added, plain), (plain, [text.replace("\n", " ") for text in added])):
        if 1 < len(list(groupby(shared))) <= len(names) / 2:
            texts, groups = own, shared
    if notes is not None:
        texts = [f"{text}\n{note}" for text, note in zip(texts, notes, strict=True)]
    return {
        "xlim": (-0.55, len(names) - 0.45),
        "xticks": list(range(len(names))),
        "xnames": texts,
        "xgroups": groups,
    }


def _bars(name: str, noted: str, title: str, named: dict[str, Any], *dice_low_high: Array) -> Chart:
    places, (dice, low, high) = named["xticks"], dice_low_high
    marks = [
        Mark("bars", places, dice, width=0.7, colour=SHADES[1]),
        Mark("whiskers", places, low, high, colour=FAINT, width=0.8),
    ]
    return Chart(
        name,
        f"Strategy, and {noted}",
        "Dice",
        marks,
        title=title,
        ylim=(0, None),
        strip="Matched, noise-free",
        **named,
    )


def _curves(strategies: Strategies, x: Array, key: str) -> list[Mark]:
    return [
        Mark("line", x, column(own[key], "dice"), colour=SERIES[n % len(SERIES)], label=own["name"])
        for n, own in enumerate(strategies)
    ]


def _dice_bars(strategies: Strategies, chosen: str | None) -> Chart:
    """Dice by strategy and threshold, with intervals."""
    names, count, marks = [own["name"] for own in strategies], len(strategies[0]["overlap"]), []
    width = 0.84 / count
    if chosen in names:
        middle = names.index(chosen)
        marks.append(Mark("span", (middle - 0.48, middle + 0.48), colour=FAINT, opacity=0.15))
    for n in range(count):
        rows = [own["overlap"][n] for own in strategies]
        places, p = np.arange(len(rows)) + width * (n + 0.5 - count / 2), rows[0]["p"]
        dice, low, high, equal = (
            column(rows, key) for key in ("dice", "dice_low", "dice_high", "equal_area_dice")
        )
        label = "at equal area" if n == count - 1 else ""
        marks += [
            Mark(
                "bars",
                places,
                dice,
                width=width,
                colour=SHADES[n % len(SHADES)],
                label=f"p < {p:g}",
            ),
            Mark("whiskers", places, low, high, colour=FAINT, width=0.8),
            Mark(
                "line", places, equal, colour=SERIES[1], style="", marker="D", size=3.5, label=label
            ),
        ]
        # The whole height takes a click, since a good strategy's bar is hard to hit.
        for place, name in zip(places, names, strict=True):
            ends = (place - width / 2, place + width / 2)
            marks.append(Mark("span", ends, opacity=0, pick=view_title(name, p)))
    return Chart(
        "dice",
        "",
        "Dice",
        marks,
        ylim=(0, None),
        legend="beside",
        strip=BARS,
        inches=max(7.5, 0.7 * len(names)),
        **ticks(names),
    )
