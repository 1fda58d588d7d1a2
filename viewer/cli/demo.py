"""``surfscope demo``."""

from pathlib import Path

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, output
from viewer.system import has_display


@click.command("demo", cls=Command, examples=["--out demo", "--lab --out lab"])
@output("DIR", "Write its inputs, figures and report.html instead of opening it.", required=False)
@click.option(
    "--lab",
    is_flag=True,
    help="Write a simulated lab's BIDS data set instead: raw runs of three subjects.",
)
@JSON
def command(out: Path | None, lab: bool, as_json: bool) -> int:
    """Open a simulated subject with V2 stripes. Needs no download."""
    if lab:
        return _write_lab((out or Path("surfscope-lab")).absolute(), as_json)
    if out is None and has_display() and not as_json:
        from viewer.qt.app import run_window

        return run_window(demo=True)

    from analysis.io.output import check_target
    from viewer.demo.report import write_demo
    from viewer.demo.scene import prepare_demo

    folder = (out or Path("surfscope-demo")).absolute()
    check_target(folder / "report.html")
    with progress_bar() as progress:
        demo = prepare_demo(part(progress, 0, 0.3))
        report = write_demo(folder, demo, part(progress, 0.3, 1))
    if as_json:
        show({"simulated": True, "report": str(report), **demo.overlaps.pooled.summary()}, True)
    else:
        click.echo(f"Wrote the simulated demo. Open {report}")
    return 0


def _write_lab(folder: Path, as_json: bool) -> int:
    from analysis.errors import InputError
    from analysis.phantom.lab import save_lab

    # Its files have the names of a real data set's.
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("is not an empty folder; give the simulated lab a new one", folder)
    with progress_bar() as progress:
        save_lab(folder, progress)
    if as_json:
        show({"simulated": True, "folder": str(folder)}, True)
    else:
        click.echo(f"Wrote the simulated lab in {folder}")
    return 0
