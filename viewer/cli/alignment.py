"""``surfscope alignment``."""

from pathlib import Path
from typing import Any

import click

from analysis.errors import InputError, warn
from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, file_option, output


@click.command("alignment", cls=Command)
@PIPELINE
@output("F", "The contrast across the white surface, as an overlay.", required=False)
@file_option("--residual", "How far the cortex is from the border after a rigid fit, in mm.")
@JSON
def command(out: Path | None, residual: Path | None, as_json: bool, **options: Any) -> None:
    """Check the registration against a rigid fit to the grey-white border."""
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.model.analyses import alignments_of

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.2))
        outputs = outputs_for(inputs, out, check_overlay_name)
        outputs_for(inputs, residual, check_overlay_name)
        found = alignments_of(inputs, part(progress, 0.2, 0.9))
        assert inputs.run is not None
        for each in found.values():
            if each.score_without_warp is not None:
                warn(each.sentence(), inputs.run.source.warp)
            elif each.suspect:
                warn(each.rigid_sentence(), inputs.run.source.reg or inputs.run.volume.path)
        if out is not None:
            outputs.maps(out, {side: each.contrast for side, each in found.items()})
        if residual is not None:
            maps = {side: each.residual for side, each in found.items() if each.residual}
            if not maps:
                raise InputError("cannot be written, since no rigid fit was found", residual)
            outputs.maps(residual, maps)
        written = outputs.write(part(progress, 0.9, 1))
    facts = {side: {**each.summary(), "meaning": each.sentence()} for side, each in found.items()}
    show(keyed(inputs, facts), as_json, written)
