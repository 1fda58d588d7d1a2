"""``surfscope refine``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, choice, output


@click.command("refine", cls=Command)
@PIPELINE
@choice("--surface", ("white", "pial", "inflated"), "Which surface to write.", "white")
@output("F", "A .surf.gii in scanner RAS, or any other name for FreeSurfer's format.")
@JSON
def command(out: Path, surface: str, as_json: bool, **options: Any) -> None:
    """Write a surface with more vertices and the same shape."""
    from analysis import refine
    from analysis.io.surfaces import check_surface_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.1), needs_volume=False)
        outputs = outputs_for(inputs, out, check_surface_name)
        meshes = inputs.analyse(refine, part(progress, 0.1, 0.5))
        outputs.surfaces(out, inputs.hemispheres, meshes, surface)
        written = outputs.write(part(progress, 0.5, 1))
    facts = {side: {"vertices": m.n_vertices, "faces": len(m.faces)} for side, m in meshes.items()}
    show(keyed(inputs, facts), as_json, written)
