"""``surfscope glm``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from analysis.stats.model import CORRECTIONS, DRIFTS, HRFS, NOISES, Correction, Model
from viewer.cli.console import progress_bar, show
from viewer.cli.options import DROP_FRAMES, JSON, PIPELINE, Options, choice, file_option, output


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
@choice("--hrf", HRFS, "The response's shape.", Model.hrf)
@choice("--drift", DRIFTS, "Slow changes to fit.", Model.drift)
@choice("--noise", NOISES, "The noise model. arma covers AR(1) plus white noise.", Model.noise)
@click.option("--motion-regressors", is_flag=True, help="Also fit the six parameters of --motion.")
@file_option("--confounds", "A table with a row for each frame. One per run.", multiple=True)
@click.option(
    "--confound-columns",
    metavar="NAMES",
    default="",
    help="Such as 'trans_?,rot_?,a_comp_cor_0[0-4]'. Default: of fMRIPrep's table, the six motion "
    "parameters and the non-steady-state frames; of any other, all.",
)
@DROP_FRAMES
@choice("--correction", CORRECTIONS, "For the many vertices.", Correction.method)
@click.option("--alpha", default=Correction.alpha, show_default=True, help="The corrected level.")
@click.option(
    "--cluster-p", default=Correction.cluster_p, show_default=True, help="Forms the clusters."
)
@output("DIR", "NAME.beta, NAME.t, NAME.sig, NAME.corrected and tsnr, each a .func.gii.")
@JSON
def command(out: Path, as_json: bool, **options: Any) -> None:
    """Fit a general linear model on the surface. Runs combine by fixed effects."""
    from analysis.io.confounds import read_confounds
    from analysis.io.events import load_all_events
    from analysis.stats.design import named_contrasts
    from analysis.stats.glm import fit_hemispheres
    from analysis.stats.nuisance import MOTION, confound_names
    from analysis.study.prepare import confounds_of
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import series_by_side, side_hints

    model = Model(**{name: options[name] for name in vars(Model())})
    correction = Correction(
        method=options["correction"], alpha=options["alpha"], cluster_p=options["cluster_p"]
    )
    paths = [*filter(None, [options["volume"]]), *options["series"]]
    files = [_event_file(text) for text in options["events"]]
    _check_usage(options, len(paths), len(files))
    each_own = len(paths) > 1 and len(files) > 1
    events = [load_all_events([files[n]] if each_own else files) for n in range(len(paths))]
    contrasts = named_contrasts(options["contrast"])
    tables, columns = options["confounds"] or [None] * len(paths), options["confound_columns"]
    # Read now, so that a mistake in a table shows before the long work.
    names = [confound_names(model, read_confounds(t, columns)[0] if t else []) for t in tables]
    with progress_bar() as progress:
        inputs = load_inputs(
            options, part(progress, 0, 0.1), needs_volume=False, hints=side_hints(paths)
        )
        outputs = outputs_for(inputs, out)
        series = series_by_side(paths, inputs, options, part(progress, 0.1, 0.5))
        confounds = [
            confounds_of(inputs.run, len(run.values), model, table, columns)
            for run, table in zip(next(iter(series.values())), tables, strict=True)
        ]
        fitting = part(progress, 0.5, 0.9)
        found = fit_hemispheres(
            series,
            inputs.hemispheres,
            events,
            contrasts,
            model,
            confounds,
            correction,
            fitting,
            names,
        )
        outputs.glm(out, {side: glm.maps for side, glm in found.items()})
        written = outputs.write(part(progress, 0.9, 1))
    fitted = [[x for x in own if x != MOTION] for own in next(iter(found.values())).confounds]
    used = {"confounds": fitted} if options["confounds"] else {}
    facts = {side: used | glm.summary() for side, glm in found.items()}
    show(keyed(inputs, facts), as_json, written)


def _check_usage(options: Options, runs: int, event_files: int) -> None:
    if not runs:
        raise click.UsageError("give a run, with --volume or --series")
    if runs > 1 and (options["motion"] or event_files not in (1, runs)):
        raise click.UsageError(
            "several runs need one --events for all or for each, and no --motion"
        )
    if options["motion_regressors"] and not (options["motion"] and options["volume"]):
        raise click.UsageError(
            "--motion-regressors needs --volume and --motion; else give the motion as --confounds"
        )
    if len(options["confounds"]) not in (0, runs):
        raise click.UsageError(f"give --confounds once for each of the {runs} runs")
    if options["confound_columns"] and not options["confounds"]:
        raise click.UsageError("--confound-columns needs --confounds")
