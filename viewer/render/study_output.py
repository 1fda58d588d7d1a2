"""A study's plots, figure and files."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from analysis.io.tables import save_csv
from analysis.progress import Progress, silent
from analysis.stats.stripe_profile import StripeProfile
from analysis.study.results import CURVE_LEVELS, CURVE_SHARES, StudyResult
from analysis.study.strategies import unrefined_name
from analysis.types import Array
from viewer.model.cortex import Cortex
from viewer.model.saving import Outputs
from viewer.model.scene import Scene
from viewer.model.study import strategy_layers, study_scene
from viewer.render.figure import Style, draw_grid, snapshot
from viewer.render.plots import FAINT, SERIES, Draw, marked_simulated, save_plot

_SHADES = ("#9ec5fe", "#4d94fd", "#1864d8")
_SHORT = {"refined2": "R2", "refined": "R", "intracortical": "IC"}


def _short(name: str, crowded: bool) -> str:
    base, *extras = name.split("+")
    return "\n".join([base[:4] if crowded else base, "+".join(_SHORT[e] for e in extras)])


def dice_bars(axes: Any, table: dict[str, list[dict[str, Any]]], chosen: str | None = None) -> None:
    """Dice by strategy and threshold, with intervals. A bar's gid is its strategy and its p."""
    count = len(next(iter(table.values())))
    for n in range(count):
        rows = [rows[n] for rows in table.values()]
        dice, low, high = (
            np.array([row[k] for row in rows], float) for k in ("dice", "dice_low", "dice_high")
        )
        places, colour = (
            np.arange(len(rows)) + 0.84 * ((n + 0.5) / count - 0.5),
            (_SHADES + SERIES[1:])[n % 8],
        )
        axes.bar(places, dice, 0.84 / count, color=colour, label=f"p < {rows[0]['p']:g}")
        axes.vlines(places, low, high, color="#868e96", linewidth=0.8)
        equal = np.array([row["equal_area_dice"] for row in rows], float)
        name = "at equal area" if n == count - 1 else "_"
        axes.plot(places, equal, "D", color=SERIES[1], markersize=3.5, label=name)
        # The whole height takes a click, since a good strategy's bar is hard to hit.
        for place, name in zip(places, table, strict=True):
            axes.axvspan(
                place - 0.42 / count,
                place + 0.42 / count,
                alpha=0,
                picker=True,
                gid=f"{name}|{rows[0]['p']}",
            )
    if chosen in table:
        middle = list(table).index(str(chosen))
        axes.axvspan(middle - 0.48, middle + 0.48, color="#868e96", alpha=0.15, lw=0, zorder=0)
    axes.set_xticks(range(len(table)), [_short(name, len(table) > 6) for name in table])
    axes.set(ylabel="Dice", xlim=(-0.55, len(table) - 0.45), ylim=(0, None))
    title = "R refined, R2 twice, IC intracortical" if any("+" in name for name in table) else ""
    axes.set_title(title, loc="left", fontsize=8, color="#868e96")
    axes.legend(
        frameon=False,
        ncols=count + 1,
        handlelength=1,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderpad=0,
        borderaxespad=0.2,
    )


def _bars(
    axes: Any,
    strategies: list[dict[str, Any]],
    notes: list[str],
    dice: Array,
    low: Array,
    high: Array,
) -> None:
    labels = []
    for found, note in zip(strategies, notes, strict=True):
        name = _short(found["name"], len(strategies) > 3).replace("\n", " ").strip()
        labels.append(f"{name}\n{note}")
    places = np.arange(len(labels))
    axes.bar(places, dice, 0.7, color=_SHADES[1])
    axes.vlines(places, low, high, color=FAINT, linewidth=0.8)
    axes.set_xticks(places, labels)
    axes.set(xlim=(-0.55, len(labels) - 0.45), ylim=(0, None))


def matched_bars(axes: Any, strategies: list[dict[str, Any]], n: int) -> None:
    """Dice at matched tSNR and threshold number ``n``, over the smoothing that each one took."""
    rows = [found["overlap"][n] for found in strategies]
    dice, low, high = (
        np.array([row[f"matched_{key}"] for row in rows], float)
        for key in ("dice", "dice_low", "dice_high")
    )
    widths = [found["matched_fwhm_mm"] for found in strategies]
    notes = ["no match" if width is None else f"{width:.1f}" for width in widths]
    _bars(axes, strategies, notes, dice, low, high)
    axes.set(
        xlabel="Strategy, and its smoothing (mm)",
        ylabel="Dice",
        title=f"Smoothed to one tSNR, p < {rows[0]['p']:g}",
    )


def noise_free_bars(axes: Any, strategies: list[dict[str, Any]], period: float) -> None:
    """Dice of the simulated columns, over the tSNR that each strategy has."""
    dice, margin = (
        np.array([found[f"noise_free_{key}"] for found in strategies], float)
        for key in ("dice", "margin")
    )
    notes = [f"{found['tsnr']:.0f}" for found in strategies]
    _bars(axes, strategies, notes, dice, dice - margin, dice + margin)
    axes.set(
        xlabel="Strategy, and its tSNR",
        ylabel="Dice",
        title=f"Without noise: simulated {period:g} mm cycle",
    )


def comparison_plots(summary: dict[str, Any]) -> dict[str, Draw]:
    """At matched tSNR and the middle threshold, and without noise. Refinement changes neither, so
    strategies that differ only in that share a bar."""
    bases: dict[str, dict[str, Any]] = {}
    for found in summary["strategies"]:
        name = unrefined_name(found["name"])
        bases.setdefault(name, found | {"name": name})
    strategies, period = list(bases.values()), summary["noise_free_period_mm"]
    n = len(strategies[0]["overlap"]) // 2
    return {
        "dice_matched": partial(matched_bars, strategies=strategies, n=n),
        "dice_noise_free": partial(noise_free_bars, strategies=strategies, period=period),
    }


def dice_curves(axes: Any, strategies: list[dict[str, Any]], by_area: bool) -> None:
    """Dice against threshold or against active area, from a study's summary."""
    x, key = (
        (100 * CURVE_SHARES, "dice_by_area") if by_area else (CURVE_LEVELS, "dice_by_threshold")
    )
    for n, found in enumerate(strategies):
        axes.plot(
            x,
            np.array([row["dice"] for row in found[key]], float),
            color=SERIES[n % len(SERIES)],
            label=found["name"],
        )
    axes.set(
        xlabel="Active share of V2, each map (%)" if by_area else "Threshold (−log10 p)",
        ylabel="Dice",
        ylim=(0, None),
        title="Equal area rewards low noise" if by_area else "Weak maps overlap little too",
    )
    axes.legend(frameon=False, handlelength=1)


def profile_plot(axes: Any, profile: StripeProfile, name: str = "") -> None:
    """Both maps along the path."""
    axes.plot(profile.distance, profile.thin, color="#f03e3e", label="thin")
    axes.plot(profile.distance, profile.thick, color="#2fb344", label="thick")
    axes.set(
        xlabel="Distance on the white surface (mm)",
        ylabel="−log10 p",
        xlim=(0, profile.distance[-1]),
    )
    period = "" if profile.period is None else f"period {profile.period:.1f} mm"
    axes.set_title(": ".join(filter(None, (name, period))))
    axes.legend(frameon=False, handlelength=1, loc="upper left", bbox_to_anchor=(1, 1))


def study_plots(summary: dict[str, Any], chosen: str | None = None) -> dict[str, Draw]:
    """Bars of every strategy, and curves of the plain ones and ``chosen``."""
    strategies = summary["strategies"]
    few = [
        s for s in strategies if "+" not in s["name"] or s["name"] == chosen or len(strategies) <= 6
    ]
    return {
        "dice": partial(
            dice_bars, table={s["name"]: s["overlap"] for s in strategies}, chosen=chosen
        ),
        "dice_by_threshold": partial(dice_curves, strategies=few or strategies[:6], by_area=False),
        "dice_by_area": partial(dice_curves, strategies=few or strategies[:6], by_area=True),
    }


def study_figure(
    result: StudyResult,
    cortex: Cortex,
    p: float,
    palette: str = "paper",
    progress: Progress = silent,
) -> Image.Image:
    """Rows thin, thick and overlap, and a column for each strategy."""
    scene = study_scene(result, cortex)
    columns: list[list[Scene]] = []
    for name in result.strategies:
        columns.append([])
        for layer in strategy_layers(result, name, p, palette):
            columns[-1].append(snapshot(scene))
            columns[-1][-1].add_layer(layer)
    thin, _, overlap = (panel.layers[0] for panel in columns[0])
    thin.name, overlap.name = "Significance", f"Overlap at p < {p:g}"
    style = Style((max(140 + 380 * len(columns), 1100), 1500))
    titles = [name.replace("+", "\n+") for name in result.strategies]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return draw_grid(rows, style, [overlap, thin], titles, ["Thin", "Thick", "Overlap"], progress)


def study_outputs(result: StudyResult, folder: Path, plots: bool = True) -> Outputs:
    """The table and each strategy's maps, and with ``plots`` those too."""
    side = result.hemisphere.side
    outputs = Outputs((), [*result.study.files, *result.hemisphere.files.values()])
    outputs.add(folder / "dice.csv", None, partial(save_csv, rows=result.table()))
    for name, found in result.strategies.items():
        for kind in found.values:
            outputs.maps(folder / name / f"{kind}.func.gii", {side: found.map(kind)})
        outputs.overlap(
            folder / name / "overlap.func.gii", {side: found.overlap}, list(result.study.p_values)
        )
    draws: dict[str, Draw] = {}
    if plots:
        summary = result.summary()
        draws = study_plots(summary) | comparison_plots(summary)
    draws |= {
        f"{n}/profile": partial(profile_plot, profile=s.profile)
        for n, s in result.strategies.items()
        if s.profile and plots
    }
    for name, draw in draws.items():
        inches = (max(7.5, 0.7 * len(result.strategies)), 3.2) if name == "dice" else (5.2, 3.2)
        draw = marked_simulated(draw) if result.study.simulated else draw
        outputs.add(folder / f"{name}.png", None, partial(save_plot, draw=draw, inches=inches))
    return outputs
