"""``surfscope blur``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.progress import Progress, part
from analysis.sampling.recipe import LOOKUPS
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, Options, choice, file_option, output
from viewer.cli.terminal import paragraph, table

Result = tuple[Any, list[Path]]


@click.command("blur", cls=Command)
@PIPELINE
@choice(
    "--lookup", LOOKUPS, "Whose table gives FWHM; the paper uses the upsampled grid's.", "acquired"
)
@click.option("--frames", type=click.IntRange(1), help="Use only this many frames of motion.")
@click.option(
    "--period",
    type=float,
    metavar="MM",
    help="Also map the contrast kept of columns of this period. For --compare it is four voxels "
    "unless given.",
)
@click.option("--voxels", is_flag=True, help="Also map the corrected volume. Needs no surface.")
@click.option(
    "--compare", is_flag=True, help="Try the usual recipes on this run, and recommend one."
)
@file_option("--measured", "Noise that went through another pipeline, as a volume or an overlay.")
@click.option("--sd", type=float, default=1.0, show_default=True, help="Of that noise, going in.")
@output("DIR", "Write the maps, or the comparison's plots.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Map the blur and displacement that a recipe, or another pipeline, adds."""
    if sum(map(bool, (options["measured"], options["compare"], options["voxels"]))) > 1:
        raise click.UsageError("give only one of --measured, --compare and --voxels")
    if options["period"] is not None and options["measured"]:
        raise click.UsageError("--period needs a recipe's weights, which --measured does not have")
    if options["compare"]:
        _compare(options, out, as_json)
        return
    work = _measured if options["measured"] else _exact
    with progress_bar() as progress:
        facts, written = work(options, out, progress)
    show(facts, as_json, written)


def _exact(options: Options, out: Path | None, progress: Progress) -> Result:
    from analysis import measure_blur, measure_voxel_blur
    from viewer.cli.loading import keyed, load_inputs, outputs_for

    needs_surface = not options["voxels"] or options["period"] is not None
    inputs = load_inputs(options, part(progress, 0, 0.1), needs_surface=needs_surface)
    outputs, how = outputs_for(inputs, out), {name: options[name] for name in ("lookup", "frames")}
    middle = 0.2 if options["voxels"] else 0.9
    measure = partial(measure_blur, **how, period=options["period"])
    blurs = inputs.analyse(measure, part(progress, 0.1, middle))
    facts = dict(
        keyed(inputs, {side: {**b.summary(), "meaning": b.sentence()} for side, b in blurs.items()})
    )
    if out is not None:
        outputs.blur(out, blurs)
    if options["voxels"]:
        assert inputs.run is not None
        found = measure_voxel_blur(
            inputs.run, inputs.recipe, **how, progress=part(progress, middle, 0.9)
        )
        facts["voxels"] = found.summary()
        if out is not None:
            outputs.arrays(out, found.volumes, found.grid)
    return facts, outputs.write(part(progress, 0.9, 1))


def _compare(options: Options, out: Path | None, as_json: bool) -> None:
    from analysis import compare_recipes
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.model.command_line import recipe_words
    from viewer.render.plots import save_plot
    from viewer.render.recipe_plots import COMPARED, comparison_plots, comparison_rows

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.1))
        outputs = outputs_for(inputs, out)
        compare = partial(compare_recipes, lookup=options["lookup"], period=options["period"])
        found = inputs.analyse(compare, part(progress, 0.1, 0.9))
        for side, comparison in found.items():
            if out:
                for name, draw in comparison_plots(comparison).items():
                    outputs.add(out / f"{name}.png", side, partial(save_plot, draw=draw))
        written = outputs.write(part(progress, 0.9, 1))
    if as_json:
        show(keyed(inputs, {side: each.summary() for side, each in found.items()}), True)
        return
    for side, comparison in found.items():
        where = f"{side}: " if len(found) > 1 else ""
        words = " ".join(map(str, recipe_words(comparison.ranking[0].recipe)))
        rows = [dict(zip(COMPARED, row, strict=True)) for row in comparison_rows(comparison)]
        click.echo("\n".join(paragraph(where + comparison.sentence())))
        click.echo(f"\nIts options: {words or 'the defaults'}\n")
        click.echo("\n".join(table(rows, list(COMPARED))) + "\n")
    show({}, False, written)


def _measured(options: Options, out: Path | None, progress: Progress) -> Result:
    from analysis import load_run, measure_noise
    from viewer.model.saving import Outputs

    run = load_run(options["volume"]) if options["volume"] else None
    found = measure_noise(
        options["measured"], run, sd=options["sd"], progress=part(progress, 0, 0.9)
    )
    outputs = Outputs((), [options["measured"], options["volume"]])
    if out is not None:
        outputs.arrays(out, found.maps, found.grid)
    return {**found.summary(), "meaning": found.sentence()}, outputs.write(part(progress, 0.9, 1))
