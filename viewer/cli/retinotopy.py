"""``surfscope retinotopy``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from analysis.stats.model import USUAL_DELAY_S
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import DROP_FRAMES, JSON, PIPELINE, file_option, output


@click.command("retinotopy", cls=Command)
@PIPELINE
@file_option("--forward", "A run, as a volume or an overlay; --volume is one too.", multiple=True)
@file_option("--reverse", "A run in the opposite direction.", multiple=True)
@click.option("--cycles", type=int, required=True, help="Whole cycles in the kept frames.")
@click.option(
    "--delay",
    type=click.FloatRange(0, 30),
    default=USUAL_DELAY_S,
    show_default=True,
    help="Haemodynamic, in s.",
)
@DROP_FRAMES
@output("DIR", "phase (degrees), coherence and amplitude, each a .func.gii.")
@JSON
def command(out: Path, cycles: int, delay: float, as_json: bool, **options: Any) -> None:
    """Map phase and coherence from travelling-wave runs."""
    from analysis import measure_retinotopy
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import open_runs, series_by_side, side_hints, with_files_of

    forward = [*filter(None, [options["volume"]]), *options["forward"]]
    paths = [*forward, *options["reverse"]]
    if len(paths) > 1 and options["motion"]:
        raise click.UsageError(
            "--motion is of one run; project each run first, and give the results"
        )
    with progress_bar() as progress:
        bare = options | {"volume": None}
        inputs = load_inputs(
            bare, part(progress, 0, 0.05), needs_volume=False, hints=side_hints(paths)
        )
        own = [options | {"volume": path} for path in paths]
        sources = open_runs(own, inputs, part(progress, 0.05, 0.1))
        outputs, facts = outputs_for(with_files_of(inputs, sources), out), {}
        series = series_by_side(sources, inputs, options, part(progress, 0.1, 0.7), bool(delay))
        for side, step in each(list(series), part(progress, 0.7, 0.9)):
            found = measure_retinotopy(
                series[side][: len(forward)],
                series[side][len(forward) :],
                cycles=cycles,
                delay=delay,
                drop_frames=options["drop_frames"],
                progress=step,
            )
            outputs.named(out, {side: found.maps})
            facts[side] = found.summary()
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
