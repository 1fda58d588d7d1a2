"""``surfscope smooth``."""

from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from analysis.errors import InputError
from analysis.progress import Progress, each, part
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import RunFiles
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import (
    JSON,
    PIPELINE,
    RUN_OPTIONS,
    Numbers,
    Options,
    choice,
    file_option,
    output,
    run_options,
)

Done = tuple[Any, list[Path]]


@click.command("smooth", cls=Command)
@PIPELINE
@file_option("--overlay", "A map to smooth, in place of a volume.", multiple=True)
@click.option("--fwhm", type=Numbers(), metavar="MM", help="The FWHM; with --sweep, several.")
@choice("--space", ("surface", "volume"), "Default: the surface, if one is given.")
@file_option("--mask", "Smooth the volume only where this one is not zero.")
@click.option("--sweep", is_flag=True, help="Compare both spaces: tSNR gained, specificity lost.")
@file_option("--thin", "A significance volume, for stripe Dice in the sweep.", multiple=True)
@file_option("--thick", "The other one.", multiple=True)
@output("F|DIR", "The smoothed map or volume; with --sweep, a folder for its table and plots.")
@JSON
def command(out: Path, as_json: bool, **options: Any) -> None:
    """Smooth on the surface or in the volume, or compare the two."""
    if not options["sweep"] and len(options["fwhm"] or ()) != 1:
        raise click.UsageError("give one width with --fwhm, or use --sweep")
    if bool(options["overlay"]) == bool(options["volume"]):
        raise click.UsageError("give either --overlay or --volume")
    on_surface = options["subject"] or options["white"] or options["overlay"]
    space = options["space"] or ("surface" if on_surface else "volume")
    work, mode, unused = {
        "sweep": (_sweep, "a sweep", ["overlay", "mask", "space"]),
        "surface": (_surface, "smoothing on the surface", ["mask", "thin", "thick"]),
        "volume": (_volume, "smoothing a volume", ["overlay", "label", "thin", "thick", "content"]),
    }["sweep" if options["sweep"] else space]
    if work is _volume or options["overlay"]:  # nothing is projected
        unused += [*RUN_OPTIONS, "depth", *(set(vars(Recipe())) - {"depths", "content"})]
    if work is _volume:  # the result keeps the timing
        unused = [name for name in unused if name not in RunFiles.TIMING]
    source = click.get_current_context().get_parameter_source
    for name in (name for name in unused if source(name) is ParameterSource.COMMANDLINE):
        raise click.UsageError(f"--{name.replace('_', '-')} does not apply here, in {mode}")
    if len(options["thin"]) > 1 or len(options["thick"]) > 1:
        raise click.UsageError("give one thin and one thick volume")
    with progress_bar() as progress:
        facts, written = work(options, out, progress)
    show(facts, as_json, written)


def _surface(options: Options, out: Path, progress: Progress) -> Done:
    from analysis import load_overlay, project, smooth_surface
    from analysis.io.kinds import Kind, identify
    from analysis.io.overlays import check_overlay_name
    from analysis.smoothing.surface import check_not_a_test
    from viewer.cli.loading import keyed, load_inputs, outputs_for, per_side
    from viewer.model.resampling import with_content

    given, fwhm = options["overlay"], options["fwhm"][0]
    inputs = load_inputs(options, part(progress, 0, 0.1), not given, hints=[given])
    outputs = outputs_for(inputs, out, check_overlay_name)
    maps = {} if given else inputs.analyse(project, part(progress, 0.1, 0.4))
    for side, path in per_side(given, inputs.hemispheres).items():
        if identify(path) is Kind.ANNOTATION:
            raise InputError("holds labels, which cannot be smoothed", path)
        found = load_overlay(path, inputs.hemispheres[side], label=inputs.labels.get(side))
        maps[side] = with_content(found, options["content"])
    for side, step in each(list(maps), part(progress, 0.4, 0.9)):
        if len(maps[side].values) == 1 and (source := maps[side].path):
            check_not_a_test(source)
        maps[side] = smooth_surface(
            inputs.hemispheres[side], maps[side], fwhm, label=inputs.labels.get(side), progress=step
        )
    facts = {
        s: {"space": "surface", "fwhm_mm": fwhm, "covered": m.covered} for s, m in maps.items()
    }
    return keyed(inputs, facts), outputs.maps(out, maps).write(part(progress, 0.9, 1))


def _volume(options: Options, out: Path, progress: Progress) -> Done:
    from analysis import load_run, smooth_volume
    from analysis.sampling.masks import given_mask
    from analysis.smoothing.surface import check_not_a_test
    from analysis.smoothing.volume import delivered_by
    from viewer.model.saving import Outputs

    run = load_run(options["volume"], **run_options(options))
    mask = options["mask"] and load_run(options["mask"])
    if run.volume.n_frames == 1:
        check_not_a_test(options["volume"])
    smoothed = smooth_volume(run, options["fwhm"][0], mask=mask)
    outputs = Outputs((), [*run.files, *(mask.files if mask else ())])
    written = outputs.run(out, smoothed).write(progress)
    inside = given_mask(mask, run.volume) if mask else None
    delivered = delivered_by(run.grid, options["fwhm"][0], inside)
    return {"space": "volume", **delivered.summary(), "meaning": delivered.sentence()}, written


def _sweep(options: Options, out: Path, progress: Progress) -> Done:
    from analysis import load_run, sweep_smoothing
    from analysis.io.tables import save_csv
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.render.group_plots import sweep_plots
    from viewer.render.plots import save_plot

    inputs = load_inputs(options, part(progress, 0, 0.05))
    outputs, more = outputs_for(inputs, out), {"widths": options["fwhm"]} if options["fwhm"] else {}
    placed = {k: v for k, v in run_options(options).items() if not k.startswith("motion")}
    for name in filter(options.get, ("thin", "thick")):
        more[name] = load_run(options[name][0], next(iter(inputs.hemispheres.values())), **placed)
    found = inputs.analyse(partial(sweep_smoothing, **more), part(progress, 0.05, 0.95))
    for side, sweep in found.items():
        outputs.add(out / "sweep.csv", side, partial(save_csv, rows=sweep.rows))
        for name, draw in sweep_plots(sweep).items():
            outputs.add(out / f"{name}.png", side, partial(save_plot, draw=draw))
    facts = {side: {**x.summary(), "meaning": x.sentence()} for side, x in found.items()}
    return keyed(inputs, facts), outputs.write(part(progress, 0.95, 1))
