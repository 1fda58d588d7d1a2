"""The plots of many subjects, in which each subject is drawn."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.study.group_words import against_first
from analysis.types import Array
from viewer.model.charts import FAINT, Chart, Mark
from viewer.tasks.stripes.charts import SHADES, column, subject_look, ticks
from viewer.tasks.stripes.group_tables import COMPARED

Facts = dict[str, Any]


def _by_subject(summary: Facts, measure: str, n: int) -> Array:
    """(subjects, strategies) at threshold number ``n``."""
    return np.array(
        [
            [(own | own["overlap"][n])[measure] for own in subject["strategies"]]
            for subject in summary["subjects"]
        ],
        float,
    )


def _dots(summary: Facts, places: Array, values: Array, room: float) -> list[Mark]:
    """``values`` (subjects, places). Each subject keeps its place across a width of ``room``."""
    count = len(values)
    shifts = room * (np.arange(count) - (count - 1) / 2) / count
    return [
        Mark("line", places + shift, own, style="", size=3, **subject_look(summary, n))
        for n, (shift, own) in enumerate(zip(shifts, values, strict=True))
    ]


def means_chart(summary: Facts) -> Chart:
    """Mean Dice by strategy and threshold (Wang et al. 2022, Figure 6)."""
    strategies = summary["strategies"]
    names, count = [own["name"] for own in strategies], len(strategies[0]["overlap"])
    width, bars, dots = 0.84 / count, [], []
    for n in range(count):
        rows = [own["overlap"][n] for own in strategies]
        places = np.arange(len(rows)) + width * (n + 0.5 - count / 2)
        look: Facts = {"colour": SHADES[n % len(SHADES)], "label": f"p < {rows[0]['p']:g}"}
        bars.append(Mark("bars", places, column(rows, "dice"), width=width, **look))
        dots += _dots(summary, places, _by_subject(summary, "dice", n), 0.7 * width)
    return Chart(
        "dice",
        "",
        "Dice: mean, and each subject",
        [*bars, *dots],
        ylim=(0, None),
        legend="beside",
        strip="Dice by strategy",
        inches=max(7.5, 0.7 * len(names)),
        **ticks(names),
    )


def difference_charts(summary: Facts, n: int) -> list[Chart]:
    """For each measure, the other strategies minus the first at threshold number ``n``."""
    first, *others = (own["name"] for own in summary["strategies"])
    p, places, charts = summary["strategies"][0]["overlap"][n]["p"], np.arange(len(others)), []
    for measure, title in COMPARED.items() if others else ():
        rows, values = against_first(summary, measure, n), _by_subject(summary, measure, n)
        mean, low, high = (column(rows, key) for key in ("difference", "low", "high"))
        marks = [
            Mark("level", y=[0], colour=FAINT, width=0.8),
            Mark("whiskers", places + 0.15, low, high, label="95% interval"),
            Mark("line", places + 0.15, mean, style="", marker="D", size=5, label="mean"),
            *_dots(summary, places - 0.12, values[:, 1:] - values[:, :1], 0.3),
        ]
        chart = Chart(
            f"{measure}_differences",
            "",
            f"Dice minus that of {first}",
            marks,
            title=title if measure == "noise_free_dice" else f"{title}, p < {p:g}",
            legend="beside",
            strip="Paired differences" if measure == "dice" else title,
            **ticks(others),
        )
        least = 7.5 if measure == "dice" else chart.inches
        charts.append(replace(chart, inches=max(least, 0.7 * len(others))))
    return charts
