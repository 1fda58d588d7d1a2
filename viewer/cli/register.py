"""``surfscope register``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from analysis.registration import CONTRASTS
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import ANATOMY, JSON, RUN, choice, output


@click.command("register", cls=Command)
@ANATOMY
@RUN
@choice(
    "--contrast",
    CONTRASTS,
    "t2: grey matter is brighter than white, as in T2* EPI. t1: it is darker.",
    CONTRASTS[0],
)
@output("F.lta", "The fitted registration, from the volume to the anatomy.")
@JSON
def command(out: Path, as_json: bool, contrast: str, **options: Any) -> None:
    """Fit the registration to the grey-white border.

    It starts from --reg, or else from the volume's header. --label weights the fit to that
    region. Two hemispheres are fitted together, and give one file.
    """
    from analysis import fit_registration, save_registration
    from analysis.io.output import all_or_nothing, check_target
    from analysis.io.registration import check_registration_name
    from viewer.cli.loading import load_inputs
    from viewer.model.saving import Outputs

    check_registration_name(out)
    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.1))
        assert inputs.run is not None
        with all_or_nothing(inputs.files):
            check_target(out)
        found = fit_registration(
            inputs.hemispheres,
            inputs.run,
            label=inputs.labels,
            contrast=contrast,
            progress=part(progress, 0.1, 0.95),
        )
        first = next(iter(inputs.hemispheres.values()))
        write = partial(save_registration, hemisphere=first, run=found.run)
        written = Outputs((), inputs.files).add(out, None, write).write(part(progress, 0.95, 1))
    facts = {**found.summary(), "meaning": found.sentence()}
    if len(inputs.hemispheres) > 1:
        facts |= {side: found.summary(side) for side in found.sides}
    show(facts, as_json, written)
