"""``surfscope group resample``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.errors import InputError
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import ANATOMY, JSON, MAP_CONTENT, PATH, file_option, output


@click.command("resample", cls=Command)
@click.argument("files", nargs=-1, required=True, type=PATH)
@ANATOMY
@click.option("--to", type=PATH, metavar="DIR|NAME|F", required=True, help="A subject or surface.")
@file_option("--sphere", "The source's registered sphere. Default: its sphere.reg.")
@file_option("--to-sphere", "The target's.")
@MAP_CONTENT
@output("DIR", "Each file under its own name, and the blur as ?h.resampling_psf_fwhm.func.gii.")
@JSON
def command(files: tuple[Path, ...], to: Path, out: Path, as_json: bool, **options: Any) -> None:
    """Carry maps, labels and annotations to a template."""
    from analysis import load_hemisphere, load_subject, plan_resampling
    from viewer.cli.cohorts import Group, expanded
    from viewer.model.resampling import carried_name, resample_file, save_carried
    from viewer.model.saving import Outputs

    group, paths = Group.of(files, options, out), expanded(files)
    sources = group.inputs.hemispheres
    if not sources or options["label"]:
        raise click.UsageError("give the source with --subject or --white, and labels as FILES")
    if len(sources) > 1 and (options["sphere"] or options["to_sphere"] or to.is_file()):
        raise click.UsageError("a single sphere or surface is of one hemisphere; give --hemi")
    by_side = {side: group.files_of(paths, side) for side in sources}
    spheres = {"source_sphere": options["sphere"], "target_sphere": options["to_sphere"]}
    outputs, facts = Outputs((), [*group.inputs.files, *paths, *spheres.values()]), {}
    taken: set[str] = set()
    with progress_bar() as progress:
        for side, source in sources.items():
            target = (
                load_hemisphere(to, side=side) if to.is_file() else load_subject(to, side)[side]
            )
            plan = plan_resampling(source, target, **spheres, progress=progress)
            for path in by_side[side]:
                found = resample_file(path, plan, options["content"])
                if (name := carried_name(path, found)) in taken:
                    raise InputError(f"would be a second file named {name}", path)
                taken.add(name)
                outputs.add(out / name, None, partial(save_carried, found=found, plan=plan))
            outputs.maps(
                out / f"{side}.resampling_psf_fwhm.func.gii", {side: plan.blur()["psf_fwhm"]}
            )
            facts[side] = {**plan.summary(), "meaning": plan.sentence()}
        written = outputs.write(progress)
    show(group.keyed(facts), as_json, written)
