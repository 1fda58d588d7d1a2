"""``surfscope batch``."""

from pathlib import Path
from typing import Any

import click

from analysis.errors import InputError, warn
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, MESH, PATH, SAMPLING, output, recipe_from


@click.command("batch", cls=Command)
@click.argument("source", type=PATH, metavar="TABLE|DERIVATIVES")
@click.option("--subjects-dir", type=PATH, metavar="DIR", help="Where the FreeSurfer subjects are.")
@MESH
@SAMPLING
@click.option("--workers", type=click.IntRange(1), help="Default: as cores and memory allow.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@output("DIR", "index.html, batch.csv and a report for each run.")
@JSON
def command(source: Path, out: Path, as_json: bool, **options: Any) -> None:
    """Run qc over a table of runs, or over fMRIPrep's output.

    The table has the columns subject and volume, and any of name, hemi, reg, motion and label.
    A bad run is reported and the rest go on. Run it again, and it skips what is finished.
    """
    from analysis import run_batch

    how = {name: options[name] for name in ("subjects_dir", "workers", "scheduler")}
    with progress_bar() as progress:
        batch = run_batch(source, out, recipe_from(options), **how, progress=progress)
    if len(batch.failures) == len(batch.rows):
        raise InputError(f"no run could be checked; the first: {batch.rows[0]['notes']}", source)
    for row in batch.failures:
        warn(f"{row['name']} failed: {row['notes']}")
    show(batch.summary() if as_json else {"runs": batch.sentence()}, as_json, [batch.index])
