"""``surfscope glm``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from analysis.stats.model import CORRECTIONS, DRIFTS, HRFS, NOISES, Correction, Model
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import (
    DROP_FRAMES,
    JSON,
    PIPELINE_OF_RUNS,
    Options,
    choice,
    each_run,
    file_option,
    for_each,
    output,
)


def _event_file(text: str) -> tuple[str | None, Path]:
    name, equals, path = text.partition("=")
    return (name, Path(path)) if equals and not Path(text).exists() else (None, Path(text))


@click.command("glm", cls=Command)
@PIPELINE_OF_RUNS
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
    from analysis.io.formats.confounds import read_confounds
    from analysis.io.formats.events import load_all_events
    from analysis.sampling.run import Run
    from analysis.stats.design import named_contrasts
    from analysis.stats.glm import fit_hemispheres
    from analysis.stats.nuisance import MOTION, confound_names
    from analysis.study.prepare import confounds_of
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import open_runs, series_by_side, side_hints, with_files_of

    model = Model(**{name: options[name] for name in vars(Model())})
    correction = Correction(
        method=options["correction"], alpha=options["alpha"], cluster_p=options["cluster_p"]
    )
    paths = [*options["volume"], *options["series"]]
    _check_usage(options, len(paths))
    runs = each_run(options, options["volume"])
    # A --series may be a volume too. It then takes the registration that all runs share.
    shared = options["reg"][0] if len(options["reg"]) == 1 else None
    runs += [options | {"volume": p, "reg": shared, "motion": None} for p in options["series"]]
    files = [_event_file(text) for text in options["events"]]
    if len(paths) == 1:  # all the files are this run's, such as one for each condition
        events = [load_all_events(files)]
    else:
        events = [load_all_events([own]) for own in for_each("events", files, len(paths)) if own]
    contrasts = named_contrasts(options["contrast"])
    tables, columns = options["confounds"] or [None] * len(paths), options["confound_columns"]
    # Read now, so that a mistake in a table shows before the long work.
    names = [confound_names(model, read_confounds(t, columns)[0] if t else []) for t in tables]
    with progress_bar() as progress:
        bare = options | {"volume": None}
        inputs = load_inputs(
            bare, part(progress, 0, 0.05), needs_volume=False, hints=side_hints(paths)
        )
        sources = open_runs(runs, inputs, part(progress, 0.05, 0.1))
        outputs = outputs_for(with_files_of(inputs, sources), out)
        series = series_by_side(sources, inputs, options, part(progress, 0.1, 0.5))
        confounds = [
            confounds_of(
                run if isinstance(run, Run) else None, len(own.values), model, table, columns
            )
            for run, own, table in zip(sources, next(iter(series.values())), tables, strict=True)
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


def _check_usage(options: Options, runs: int) -> None:
    if not runs:
        raise click.UsageError("give a run, with --volume or --series")
    if options["motion"] and not options["volume"]:
        raise click.UsageError("--motion needs --volume; for a --series give it as --confounds")
    if options["motion_regressors"] and (options["series"] or not options["motion"]):
        raise click.UsageError(
            "--motion-regressors needs --volume and --motion; else give the motion as --confounds"
        )
    if len(options["confounds"]) not in (0, runs):
        raise click.UsageError(f"give --confounds once for each of the {runs} runs")
    if options["confound_columns"] and not options["confounds"]:
        raise click.UsageError("--confound-columns needs --confounds")
