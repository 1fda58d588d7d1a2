"""``surfscope stripes``."""

from functools import partial
from pathlib import Path

import click

from analysis.errors import warn
from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PATH, output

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


@click.command("stripes", cls=Command)
@click.argument("study", type=PATH)
@click.option(
    "--strategies",
    "--strategy",
    metavar="NAMES",
    multiple=True,
    help="Such as default,composed+refined. Default: the study's, or all.",
)
@click.option(
    "--period",
    type=float,
    metavar="MM",
    help="Of the simulated columns that give Dice without noise. Default: 8.",
)
@click.option("--check", is_flag=True, help="Only look for mistakes in the study.")
@output("DIR", "Maps, table and figures. An interrupted study resumes from here.", required=False)
@JSON
def command(
    study: Path,
    strategies: tuple[str, ...],
    period: float | None,
    check: bool,
    out: Path | None,
    as_json: bool,
) -> None:
    """Run a stripe study: raw runs to Dice under each strategy."""
    from analysis import load_study, run_study
    from analysis.io.output import check_target
    from analysis.study.checks import check_study
    from analysis.study.noise_free import PERIOD_MM, check_period
    from analysis.study.prepare import prepare, study_timing
    from analysis.study.strategies import STRATEGY_NAMES, strategy_recipes

    period = PERIOD_MM if period is None else period
    check_period(period)
    read = load_study(study)
    names = [name for text in strategies for name in text.split(",")] or list(read.strategies)
    with progress_bar() as progress:
        if check:
            ready = prepare(read, strategy_recipes(names), part(progress, 0, 0.2))
            checks = check_study(ready, part(progress, 0.2, 1))
            facts = {"runs": len(ready.runs), "timing": study_timing(read)}
            facts |= {"cautions": list(checks.cautions), "unchecked_runs": checks.unchecked}
            show(facts, as_json)
            return
        if out is None:
            raise click.UsageError("give a folder for the results, with -o")
        check_target(out / "dice.csv")
        result = run_study(
            read, names, store=out / ".runs", period=period, progress=part(progress, 0, 0.7)
        )

        from viewer.model.cortex import Cortex
        from viewer.render.figure import save_picture
        from viewer.render.study_output import study_figure, study_outputs

        p = read.p_values[len(read.p_values) // 2]
        figure = study_figure(
            result, Cortex.of(result.hemisphere), p, progress=part(progress, 0.7, 0.85)
        )
        outputs = study_outputs(result, out).add(
            out / "figure.png", None, partial(save_picture, picture=figure)
        )
        outputs.write(part(progress, 0.85, 1))
    if old := [n for n in STRATEGY_NAMES if n not in result.strategies and (out / n).is_dir()]:
        warn(f"still holds the maps of an earlier study, under {', '.join(old)}", out)
    if as_json:
        show(result.summary() | {"timing": study_timing(read)}, True)
        return
    notice = "Simulated data. " if read.simulated else ""
    rows = result.table()
    matched = [row for row in rows if row["p"] == p]
    facts = {
        "meaning": f"{notice}{result.sentence()} {study_timing(read)}",
        "Overlap": [{key: row[key] for key in _PLAIN} for row in rows],
        f"At matched tSNR (p < {p:g}), and without noise": [
            {short: row[key] for short, key in _COMPARED.items()} for row in matched
        ],
    }
    show(facts, False, [out])
