"""``surfscope glm``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from analysis.stats.model import DRIFTS, HRFS, NOISES, Model
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, TR, choice, file_option, output


def _event_file(text: str) -> tuple[str | None, Path]:
    name, equals, path = text.partition("=")
    return (name, Path(path)) if equals and not Path(text).exists() else (None, Path(text))


@click.command("glm")
@PIPELINE
@file_option("--series", "A run that is already on the surface. Repeat for more.", multiple=True)
@click.option(
    "--events",
    metavar="[NAME=]F",
    multiple=True,
    required=True,
    help="BIDS events, a paradigm, or an FSL file per condition. With several runs, one per run.",
)
@click.option(
    "--contrast", metavar="[NAME=]EXPR", multiple=True, help="Default: each against rest."
)
@choice("--hrf", HRFS, "The response's shape.", "gamma")
@choice("--drift", DRIFTS, "Slow changes to fit.", "quadratic")
@choice("--noise", NOISES, "The noise model.", "ar1")
@click.option("--motion-regressors", is_flag=True, help="Also fit the six parameters of --motion.")
@TR
@output("DIR", "NAME.beta, NAME.t, NAME.sig and tsnr, each a .func.gii.")
@JSON
def command(out: Path, as_json: bool, **options: Any) -> None:
    """Fit a general linear model on the surface. Runs combine by fixed effects."""
    from analysis import fit_glm
    from analysis.io.events import load_all_events
    from analysis.stats.design import named_contrasts
    from analysis.study.prepare import confounds_of
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import maps_of, side_hints, timed

    model = Model(
        **{name: options[name] for name in ("hrf", "drift", "noise", "motion_regressors")}
    )
    paths = [*filter(None, [options["volume"]]), *options["series"]]
    files = [_event_file(text) for text in options["events"]]
    if not paths:
        raise click.UsageError("give a run, with --volume or --series")
    if len(paths) > 1 and (options["motion"] or len(files) not in (1, len(paths))):
        raise click.UsageError(
            "several runs need one --events for all or for each, and no --motion"
        )
    if model.motion_regressors and not options["motion"]:
        raise click.UsageError("--motion-regressors needs --motion")
    each_own = len(paths) > 1 and len(files) > 1
    events = [load_all_events([files[n]] if each_own else files) for n in range(len(paths))]
    contrasts = named_contrasts(options["contrast"])
    with progress_bar() as progress:
        inputs = load_inputs(
            options, part(progress, 0, 0.1), needs_volume=False, hints=side_hints(paths)
        )
        outputs, facts = outputs_for(inputs, out), {}
        confounds = [confounds_of(inputs.run, model)] if inputs.run and len(paths) == 1 else None
        for side, step in each(list(inputs.hemispheres), part(progress, 0.1, 0.9)):
            series = timed(maps_of(paths, inputs, side, options, part(step, 0, 0.6)), options["tr"])
            found = fit_glm(
                series, events, contrasts, model, confounds=confounds, progress=part(step, 0.6, 1)
            )
            outputs.named(out, {side: found.maps})
            facts[side] = found.summary()
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
