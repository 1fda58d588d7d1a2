"""``surfscope blur``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, output


@click.command("blur")
@PIPELINE
@output("DIR", "Write each map as a .func.gii.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Map the blur and displacement that a recipe adds."""
    from analysis import measure_blur
    from viewer.cli.loading import keyed, load_inputs, outputs_for

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.1))
        outputs = outputs_for(inputs, out)
        blurs = inputs.analyse(measure_blur, part(progress, 0.1, 0.9))
        if out is not None:
            outputs.blur(out, blurs)
        written = outputs.write(part(progress, 0.9, 1))
    facts = {side: {**blur.summary(), "meaning": blur.sentence()} for side, blur in blurs.items()}
    show(keyed(inputs, facts), as_json, written)
