"""``surfscope retinotopy``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, TR, file_option, output


@click.command("retinotopy")
@PIPELINE
@file_option("--forward", "A run, as a volume or an overlay; --volume is one too.", multiple=True)
@file_option("--reverse", "A run in the opposite direction.", multiple=True)
@click.option("--cycles", type=int, required=True, help="Whole stimulus cycles in each run.")
@click.option(
    "--delay",
    type=click.FloatRange(0, 30),
    default=5.0,
    show_default=True,
    help="Haemodynamic, in s.",
)
@TR
@output("DIR", "phase (degrees), coherence and amplitude, each a .func.gii.")
@JSON
def command(out: Path, cycles: int, delay: float, as_json: bool, **options: Any) -> None:
    """Map phase and coherence from travelling-wave runs."""
    from analysis import measure_retinotopy
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import maps_of, side_hints, timed

    forward = [*filter(None, [options["volume"]]), *options["forward"]]
    paths = [*forward, *options["reverse"]]
    if len(paths) > 1 and options["motion"]:
        raise click.UsageError(
            "--motion is of one run; project each run first, and give the results"
        )
    with progress_bar() as progress:
        inputs = load_inputs(
            options, part(progress, 0, 0.1), needs_volume=False, hints=side_hints(paths)
        )
        outputs, facts = outputs_for(inputs, out), {}
        for side, step in each(list(inputs.hemispheres), part(progress, 0.1, 0.9)):
            runs = maps_of(paths, inputs, side, options, part(step, 0, 0.7))
            runs = timed(runs, options["tr"]) if delay else runs
            found = measure_retinotopy(
                runs[: len(forward)],
                runs[len(forward) :],
                cycles=cycles,
                delay=delay,
                progress=part(step, 0.7, 1),
            )
            outputs.named(out, {side: found.maps})
            facts[side] = found.summary()
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
