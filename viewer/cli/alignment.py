"""``surfscope alignment``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, output


@click.command("alignment")
@PIPELINE
@output("F", "The contrast across the white surface, as an overlay.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Score the registration by grey-white contrast, and try to beat it."""
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.model.analyses import alignments_of

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.2))
        outputs = outputs_for(inputs, out, check_overlay_name)
        found = alignments_of(inputs, part(progress, 0.2, 0.9))
        if out is not None:
            outputs.maps(out, {side: each.contrast for side, each in found.items()})
        written = outputs.write(part(progress, 0.9, 1))
    facts = {side: {**each.summary(), "meaning": each.sentence()} for side, each in found.items()}
    show(keyed(inputs, facts), as_json, written)
