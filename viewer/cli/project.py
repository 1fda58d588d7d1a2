"""``surfscope project``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, output


@click.command("project")
@PIPELINE
@output("F", "A .func.gii, .mgh, .mgz or .nii.gz.")
@JSON
def command(out: Path, as_json: bool, **options: Any) -> None:
    """Sample a volume on the surface. Vertices outside it are NaN."""
    from analysis import project
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.1))
        outputs = outputs_for(inputs, out, check_overlay_name)
        maps = inputs.analyse(project, part(progress, 0.1, 0.8))
        written = outputs.maps(out, maps).write(part(progress, 0.8, 1))
    facts: dict[str, dict[str, Any]] = {}
    for side, m in maps.items():
        facts[side] = {"vertices": m.mesh.n_vertices, "frames": len(m.values), "covered": m.covered}
        if m.timing is not None and m.timing.source:
            facts[side]["timing"] = m.timing.sentence()
    show(keyed(inputs, facts), as_json, written)
