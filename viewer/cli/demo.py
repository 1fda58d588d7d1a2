"""``surfscope demo``."""

from pathlib import Path

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, output
from viewer.system import has_display


@click.command("demo", cls=Command, examples=["--out demo"])
@output("DIR", "Write its inputs, figures and report.html instead of opening it.", required=False)
@JSON
def command(out: Path | None, as_json: bool) -> int:
    """Open a simulated subject with V2 stripes. Needs no download."""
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
