"""``surfscope footprint``."""

from functools import partial
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, Numbers


@click.command("footprint", cls=Command)
@PIPELINE
@click.option("--vertex", type=click.IntRange(0), help="List the voxels that feed this vertex.")
@click.option("--voxel", type=Numbers(3), metavar="I,J,K", help="List the vertices that it feeds.")
@click.option("--frame", type=click.IntRange(0), help="From 0. Default: the middle frame.")
@JSON
def command(
    vertex: int | None, voxel: list[float] | None, frame: int | None, as_json: bool, **options: Any
) -> None:
    """Show where a vertex's value comes from, or where a voxel's goes."""
    import numpy as np

    from analysis import vertex_footprint, voxel_reach
    from viewer.cli.loading import keyed, load_inputs

    if (vertex is None) == (voxel is None):
        raise click.UsageError("give one of --vertex and --voxel")
    with progress_bar() as progress:
        inputs, step = load_inputs(options, part(progress, 0, 0.3)), part(progress, 0.3, 1)
        facts = {}
        if vertex is not None:
            if len(inputs.hemispheres) > 1:
                raise click.UsageError("--vertex needs --hemi")
            for side, found in inputs.analyse(
                partial(vertex_footprint, vertex=vertex, frame=frame), step
            ).items():
                facts[side] = found.summary()
        elif voxel is not None:
            for side, fed in inputs.analyse(
                partial(voxel_reach, voxel=tuple(map(int, voxel)), frame=frame), step
            ).items():
                vertices = np.flatnonzero(np.isfinite(fed.values[0]))
                facts[side] = {
                    "vertices": [
                        {"vertex": int(v), "weight": float(fed.values[0, v])} for v in vertices
                    ]
                }
    show(keyed(inputs, facts), as_json)
