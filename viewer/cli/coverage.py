"""``surfscope coverage``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, output


@click.command("coverage", cls=Command)
@PIPELINE
@output("DIR", "Write the missed-voxel mask, hit counts and a per-vertex map.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Count the voxels that the cortex crosses and no vertex lands in."""
    from analysis import measure_coverage
    from viewer.cli.loading import keyed, load_inputs, outputs_for

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.2))
        outputs = outputs_for(inputs, out)
        coverages = inputs.analyse(measure_coverage, part(progress, 0.2, 0.8))
        if out is not None and inputs.run is not None:
            outputs.coverage(out, coverages, inputs.run)
        written = outputs.write(part(progress, 0.8, 1))
    facts = {side: {**c.summary(), "meaning": c.sentence()} for side, c in coverages.items()}
    show(keyed(inputs, facts), as_json, written)
