"""From options to loaded inputs, and from results back to files and JSON."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES, SURFACES, Hemisphere
from analysis.io.labels import load_label
from analysis.io.output import all_or_nothing, check_target
from analysis.io.runs import load_run
from analysis.io.sides import side_of, with_side
from analysis.io.subject import load_hemisphere, subject_files
from analysis.progress import Progress, each, part
from analysis.sampling.recipe import Recipe
from viewer.cli.options import Options, recipe_from, run_options
from viewer.model.inputs import Inputs
from viewer.model.saving import Outputs


def per_side(paths: Sequence[Path], sides: Iterable[str]) -> dict[str, Path]:
    """Match files to hemispheres. With two, ``NAME`` stands for ``lh.NAME`` and ``rh.NAME``."""
    wanted = list(sides)
    found: dict[str, Path] = {}
    for path in paths:
        side = wanted[0] if len(wanted) == 1 and len(paths) == 1 else side_of(path)
        matches = {side: path} if side else {s: with_side(path, s) for s in wanted}
        if not side and not any(match.exists() for match in matches.values()):
            cause = (
                "could be of either hemisphere; give --hemi" if path.exists() else "does not exist"
            )
            raise InputError(cause, path)
        if matches.keys() & found.keys():
            raise InputError("is a second file for the same hemisphere", path)
        found |= matches
    return {side: found[side] for side in wanted if side in found}


def _hemispheres(
    options: Options, hints: list[Sequence[Path]], progress: Progress
) -> dict[str, Hemisphere]:
    singles = {name: options[name] for name in (*SURFACES, "flat") if options[name]}
    hemi, anat = options["hemi"], options["anat"]
    if not options["subject"]:
        if "white" not in singles:
            raise InputError("give a surface, with --subject or --white")
        if hemi == "both":
            raise InputError("--hemi both needs --subject; --white is one hemisphere")
        found = load_hemisphere(**singles, anat=anat, side=hemi, progress=progress)
        return {found.side: found}
    files = subject_files(options["subject"], hemi)
    for paths in filter(None, hints):
        named = per_side(paths, files)
        if hemi == "both" and len(named) < len(SIDES):
            raise InputError(
                "is of one hemisphere, and --hemi both needs a file for each", paths[0]
            )
        if not named:
            raise InputError("is of another hemisphere than the other inputs", paths[0])
        files = {side: files[side] for side in named}
    if singles and len(files) > 1:
        raise InputError(
            "replaces a surface of one hemisphere; give --hemi", next(iter(singles.values()))
        )
    no_flat: dict[str, Any] = {"flat": False}  # no analysis needs one, and it is slow to read
    return {
        side: load_hemisphere(
            **no_flat | files[side] | singles, anat=anat, side=side, progress=step
        )
        for side, step in each(list(files), progress)
    }


def load_inputs(
    options: Options,
    progress: Progress,
    needs_volume: bool = True,
    needs_surface: bool = True,
    hints: Iterable[Sequence[Path]] = (),
) -> Inputs:
    """Read what the shared options name. Labels and ``hints`` narrow the hemispheres to theirs."""
    recipe = recipe_from(options) if "refine" in options else Recipe()
    if needs_volume and not options["volume"]:
        raise InputError("give a volume, with --volume")
    hemispheres, hints = {}, list(hints)
    if needs_surface or any(options.get(name) for name in ("subject", "label", "reg", *SURFACES)):
        hemispheres = _hemispheres(options, [options["label"], *hints], part(progress, 0, 0.6))
    labels = per_side(options["label"], hemispheres)
    masks = {side: load_label(path, hemispheres[side]) for side, path in labels.items()}
    run = None
    if options.get("volume"):
        first = next(iter(hemispheres.values()), None)
        run = load_run(
            options["volume"], first, **run_options(options), progress=part(progress, 0.6, 1)
        )
    named = [path for paths in hints for path in per_side(paths, hemispheres).values()]
    named += [
        path
        for name in ("thin", "thick", "series", "forward", "reverse")
        for path in options.get(name, ())
    ]
    return Inputs(hemispheres, run, recipe, masks, (*labels.values(), *named))


def outputs_for(
    inputs: Inputs, target: Path | None, check_name: Callable[[Path], None] | None = None
) -> Outputs:
    """Check a file (with ``check_name``) or a folder before the work that will fill it."""
    outputs = Outputs(inputs.hemispheres, inputs.files)
    if target is not None:
        with all_or_nothing(inputs.files):
            if check_name is None:
                check_target(target / "probe")
            else:
                check_name(target)
                for side in inputs.hemispheres:
                    check_target(outputs.name(target, side))
    return outputs


def keyed(inputs: Inputs, facts: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
    """Facts by hemisphere if there are two, else as they are."""
    return facts if len(inputs.hemispheres) > 1 else next(iter(facts.values()), {})
