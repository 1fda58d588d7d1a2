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
from viewer.model.cortex import Cortex
from viewer.model.saving import Outputs
from viewer.model.scene import Scene
from viewer.model.study import strategy_layers, study_scene
from viewer.render.figure import Style, draw_grid, snapshot
from viewer.render.plots import SERIES, Draw, marked_simulated, save_plot

_SHADES = ("#9ec5fe", "#4d94fd", "#1864d8")
_SHORT = {"refined2": "R2", "refined": "R", "intracortical": "IC"}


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
    parts = [name.split("+") for name in table]
    labels = [
        "\n".join([base[:4] if len(table) > 6 else base, "+".join(_SHORT[e] for e in extras)])
        for base, *extras in parts
    ]
    axes.set_xticks(range(len(table)), labels)
    axes.set(ylabel="Dice", xlim=(-0.55, len(table) - 0.45), ylim=(0, None))
    title = "R refined, R2 twice, IC intracortical" if any(len(p) > 1 for p in parts) else ""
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
    draws = study_plots(result.summary()) if plots else {}
    draws |= {
        f"{n}/profile": partial(profile_plot, profile=s.profile)
        for n, s in result.strategies.items()
        if s.profile and plots
    }
    for name, draw in draws.items():
        inches = (max(5.2, 0.7 * len(result.strategies)), 3.2) if name == "dice" else (5.2, 3.2)
        draw = marked_simulated(draw) if result.study.simulated else draw
        outputs.add(folder / f"{name}.png", None, partial(save_plot, draw=draw, inches=inches))
    return outputs
