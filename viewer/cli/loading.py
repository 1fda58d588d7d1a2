"""From the shared options to loaded hemispheres, label, run and recipe."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import SIDES, SURFACES, Hemisphere
from analysis.io.labels import load_label, sides_with_label
from analysis.io.runs import load_run
from analysis.io.sides import sides_of, with_side
from analysis.io.subject import load_hemisphere, subject_files
from analysis.progress import Progress, each, part, silent
from analysis.sampling.run import Run
from viewer.cli.options import Options, recipe_from, run_options, warn_of_repeat
from viewer.model.layers import RegionLayer
from viewer.model.new_layers import label_layer, layer_name
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.series import for_each
from viewer.tasks.core.uses import Need, Uses

_NO_SURFACE = "give a surface, with --subject or --white"


def per_side(paths: Sequence[Path], sides: Iterable[str]) -> dict[str, Path]:
    """Match files to hemispheres. With two, ``NAME`` stands for ``lh.NAME`` and ``rh.NAME``."""
    wanted = list(sides)
    found: dict[str, Path] = {}
    paths = list(dict.fromkeys(paths))
    for path in paths:
        own = wanted if len(wanted) == 1 and len(paths) == 1 else sides_of(path)
        matches = dict.fromkeys(own, path) or {s: with_side(path, s) for s in wanted}
        if not own and not any(match.exists() for match in matches.values()):
            cause = (
                "could be of either hemisphere; give --hemi" if path.exists() else "does not exist"
            )
            raise InputError(cause, path)
        if matches.keys() & found.keys():
            raise InputError("is a second file for the same hemisphere", path)
        found |= matches
    return {side: found[side] for side in wanted if side in found}


def last_of_each_side(flag: str, paths: Sequence[Path]) -> list[Path]:
    """For an option that takes one file, or one for each hemisphere."""
    last = list({sides_of(path): path for path in paths}.values())
    if any(len(sides_of(path)) != 1 for path in last):
        last = [paths[-1]]
    if len(last) < len(paths):
        warn_of_repeat(flag, len(paths), " and ".join(map(str, last)))
    return last


def load_inputs(
    options: Options, uses: Uses, progress: Progress, hints: Iterable[Sequence[Path]] = ()
) -> Inputs:
    """Read what the shared options name. Labels and ``hints`` narrow the hemispheres to theirs."""
    recipe = recipe_from(options)
    if uses.volume is Need.YES and not options["volume"]:
        raise InputError("give a volume, with --volume")
    hemispheres, labels = {}, last_of_each_side("--label", options.get("label") or ())
    if len(labels) == 1 and options.get("subject") and not options["hemi"]:
        marked = sides_with_label(labels[0])
        if len(marked) == 1 and len(sides_of(labels[0])) > 1:
            options = options | {"hemi": marked[0]}
    names_surface = any(options.get(name) for name in ("subject", "label", "reg", *SURFACES))
    if uses.surface is Need.YES or (uses.surface and names_surface):
        hemispheres = _hemispheres(options, [labels, *hints], part(progress, 0, 0.6))
    run = None
    if uses.volume and options["volume"]:
        run = load_run_of(options, hemispheres, part(progress, 0.6, 1))
    return Inputs(hemispheres, run, recipe, load_label_layer(labels, hemispheres))


def load_template(options: Options, files: Sequence[Path], uses: Uses) -> Inputs:
    """For the ``group`` commands, whose ``files`` choose the hemispheres by their names."""
    named = sorted({side for path in files for side in sides_of(path)})
    if options["subject"] and not options["hemi"] and len(named) == 1:
        options = options | {"hemi": named[0]}
    if options["hemi"] == "both" and len(named) < 2:
        raise InputError("--hemi both needs maps named for each hemisphere", files[0])
    inputs = load_inputs(options, uses, silent)
    if len(inputs.hemispheres) > 1 and not named:
        raise InputError("could be of either hemisphere; give --hemi", files[0])
    if inputs.hemispheres:
        return inputs
    sides = [options["hemi"]] if options["hemi"] in SIDES else named
    return replace(inputs, unplaced=tuple(sides) or ("",))


def load_run_of(
    options: Options, hemispheres: Mapping[str, Hemisphere], progress: Progress = silent
) -> Run:
    """The one volume of ``options``, with all that goes with it."""
    first = next(iter(hemispheres.values()), None)
    return load_run(options["volume"], first, **run_options(options), progress=progress)


def each_run(options: Options, volumes: Sequence[Path]) -> list[Options]:
    """For each of ``volumes``, the options with its own registration and motion."""
    paired = {}
    for name in ("reg", "motion"):
        given = list(options[name]) if volumes else []
        if len(given) > 1 and len(volumes) == 1:
            warn_of_repeat(f"--{name}", len(given), given[-1])
            given = given[-1:]
        paired[name] = for_each(name, given, len(volumes))
    if len(options["motion"]) == 1 and len(volumes) > 1:
        warn(f"is taken as the motion of all {len(volumes)} runs", options["motion"][0])
    return [
        options | {"volume": volume, "reg": reg, "motion": motion}
        for volume, reg, motion in zip(volumes, paired["reg"], paired["motion"], strict=True)
    ]


def load_label_layer(
    paths: Sequence[Path], hemispheres: Mapping[str, Hemisphere]
) -> RegionLayer | None:
    """A label on each of the hemispheres; None if there are no ``paths``."""
    files = per_side(paths, hemispheres)
    if not files:
        return None
    masks = {
        s: (hemispheres[s].mesh, load_label(path, hemispheres[s])) for s, path in files.items()
    }
    return replace(label_layer(layer_name(paths[0]), masks), files=tuple(files.values()))


def _how_placed(options: Options) -> Options:
    return {name: options[name] for name in ("anat", "surface_frame")}


def _hemispheres(
    options: Options, hints: list[Sequence[Path]], progress: Progress
) -> dict[str, Hemisphere]:
    singles = {name: options[name] for name in (*SURFACES, "flat") if options[name]}
    hemi, how = options["hemi"], _how_placed(options)
    if not options["subject"]:
        if "white" not in singles:
            raise InputError(_NO_SURFACE)
        if hemi == "both":
            return _both_by_files(options, progress)
        found = load_hemisphere(**singles, **how, side=hemi, progress=progress)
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
    how["flat"] = False  # no analysis needs one, and it is slow to read
    return {
        side: load_hemisphere(**{**how, **files[side], **singles}, side=side, progress=step)
        for side, step in each(list(files), progress)
    }


def _both_by_files(options: Options, progress: Progress) -> dict[str, Hemisphere]:
    pairs = {name: options[name] for name in SURFACES if options[name]}
    if not all(isinstance(paths, tuple) and len(paths) == 2 for paths in pairs.values()):
        raise InputError(
            "--hemi both needs --subject, or each surface twice: once for each hemisphere"
        )
    found = {}
    for n, step in each(range(2), progress):
        files = {name: paths[n] for name, paths in pairs.items()}
        hemisphere = load_hemisphere(**files, flat=False, **_how_placed(options), progress=step)
        if hemisphere.side in found:
            raise InputError(f"is a second surface of hemisphere {hemisphere.side}", files["white"])
        found[hemisphere.side] = hemisphere
    return dict(sorted(found.items()))
