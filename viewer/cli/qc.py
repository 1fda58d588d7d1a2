"""``surfscope qc``."""

import json
from pathlib import Path
from typing import Any

import click

from analysis.progress import Progress, part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PATH, PIPELINE, Options, file_option, output


@click.command("qc", cls=Command)
@PIPELINE
@file_option("--thin", "A significance map, to report stripe overlap too.", multiple=True)
@file_option("--thick", "The other one.", multiple=True)
@output("DIR", "report.html, which needs nothing beside it, and qc.json.")
@click.option("--list-read", type=PATH, hidden=True)  # how a batch learns what a run depends on
@JSON
def command(out: Path, list_read: Path | None, as_json: bool, **options: Any) -> None:
    """Check a run: registration, coverage, missed voxels, blur, tSNR and veins."""
    from analysis.io.files import recording_reads
    from analysis.io.output import write_text

    if bool(options["thin"]) != bool(options["thick"]):
        raise click.UsageError("give both --thin and --thick, or neither")
    with progress_bar() as progress, recording_reads() as read:
        facts = write_qc(options, out, progress)
    if list_read is not None:
        write_text(list_read, json.dumps(sorted(map(str, read))))
    if not as_json:
        sides: dict[str, Any] = {side: facts[side] for side in ("lh", "rh") if side in facts} or {
            "": facts
        }
        facts = {
            f"{side} {key}".strip(): found[key]
            for side, found in sides.items()
            for key in ("verdict", "concerns", "notes")
        }
    show(facts, as_json, [out / "report.html", out / "qc.json"])


def write_qc(options: Options, out: Path, progress: Progress) -> dict[str, Any]:
    """Check the run that ``options`` name, write its report, and return its facts."""
    from analysis import measure_overlap
    from viewer.cli.loading import load_inputs, outputs_for
    from viewer.cli.series import stripe_hints, stripe_maps
    from viewer.model.cortex import Cortex
    from viewer.render.qc_report import QcReport

    inputs = load_inputs(options, part(progress, 0, 0.1), hints=stripe_hints(options))
    outputs_for(inputs, out)
    overlaps = {}
    if options["thin"]:
        for side, hemisphere in inputs.hemispheres.items():
            thin, thick = stripe_maps(options, inputs, side, part(progress, 0.1, 0.1))
            overlaps[side] = measure_overlap(hemisphere, thin, thick, label=inputs.labels.get(side))
    report = QcReport.measure(inputs, overlaps, False, part(progress, 0.1, 0.6))
    cortices = {side: Cortex.of(inputs.hemispheres[side]) for side in report.checks}
    sections = report.sections(cortices, part(progress, 0.6, 0.95))
    report.outputs(out / "report.html", sections).write(part(progress, 0.95, 1))
    return report.summary()
