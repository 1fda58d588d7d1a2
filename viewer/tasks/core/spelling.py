"""The words by which a command names what is open: surfaces, layers, runs and the recipe."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import SURFACES, Hemisphere
from analysis.io.subject import subject_files
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from viewer.model.layers import Layer
from viewer.model.origin import Missing, Origins, Step, Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.uses import PIPELINE, Uses

Values = Mapping[str, object]
"""Options by their names with underscores."""


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def flagged(flag: str, *values: Word) -> list[Word]:
    """Each of ``values`` after ``flag``."""
    words: list[Word] = []
    for value in values:
        is_negative = isinstance(value, str) and value.startswith("-")
        words += [f"{flag}={value}"] if is_negative else [flag, value]
    return words


def option_words(values: Values) -> list[Word]:
    """A flag for each of ``values`` that is set, and again for each item of a tuple."""
    words: list[Word] = []
    for name, value in values.items():
        flag = f"--{name.replace('_', '-')}"
        for item in value if isinstance(value, tuple) else [value]:
            if item is True:
                words.append(flag)
            elif isinstance(item, Word):
                words += flagged(flag, item)
            elif isinstance(item, int | float) and item is not False:
                words += flagged(flag, number_text(item))
    return words


def layer_files(layer: Layer, sides: Iterable[str]) -> list[Word]:
    """The files that hold these hemispheres of a layer, or that its commands would write."""
    files: list[Word] = []
    for side in sides:
        own = layer.files_of(side) or (layer.origin.files(side) if layer.origin else [])
        # A CIFTI file serves both.
        files += (
            [file for file in own if file not in files]
            if own
            else [Missing(f"the layer {layer.name}")]
        )
    return files


def _made(part: object, origins: Origins, missing: Missing) -> Word:
    origin = origins.of(part)
    return origin.files()[0] if origin else missing


def volume_file(run: Run, origins: Origins) -> Word:
    """A run's volume alone."""
    missing = Missing(f"the volume {run.volume.name}", "open it from a file")
    return run.source.volume or _made(run.volume, origins, missing)


def run_values(run: Run, origins: Origins) -> dict[str, object]:
    """A run's volume and all that goes with it."""
    values = {"volume": None} | run.source.given() | {"volume": volume_file(run, origins)}
    again = "save it on the {} page, and run the analysis again"
    if not run.source.is_registered and not np.allclose(run.anatomy_to_scanner, np.eye(4), 0, 1e-9):
        missing = Missing("this registration", again.format("Registration"))
        values["reg"] = _made(run.anatomy_to_scanner, origins, missing)
    if run.source.motion is None and run.motion not in (None, run.volume.own_motion):
        values["motion"] = _made(
            run.motion, origins, Missing("this motion", again.format("Motion"))
        )
    return values


def recipe_words(recipe: Recipe) -> list[Word]:
    """The options that differ from the defaults."""
    return option_words(recipe.options())


def surface_values(inputs: Inputs) -> Values:
    """The hemispheres: as a subject if they are all its own, and else file by file."""
    found = list(inputs.hemispheres.values())
    hemi = found[0].side if len(found) == 1 else "both"
    if not all(hemisphere.files for hemisphere in found):
        missing = Missing("this surface", "open it from a file")
        return {"subject": _made(found[0].mesh, inputs.origins, missing), "hemi": hemi}
    anat, frame = found[0].files.get("anat"), {"surface_frame": found[0].frame.asked}
    if folder := subject_of(found):
        is_usual = anat is None or anat.absolute() == folder / "mri" / "orig.mgz"
        return {"subject": folder, "hemi": hemi, "anat": None if is_usual else anat, **frame}
    roles = [role for role in SURFACES if all(role in each.files for each in found)]
    files = {role: tuple(each.files[role] for each in found) for role in roles}
    return {**files, "hemi": hemi, "anat": anat, **frame}


def subject_of(hemispheres: Iterable[Hemisphere]) -> Path | None:
    """The subject's folder, if it gives just these surfaces."""
    folders = set()
    for hemisphere in hemispheres:
        own = {role: path.absolute() for role, path in hemisphere.files.items() if role in SURFACES}
        folder, usual = own["white"].parent.parent, None
        with suppress(InputError):
            usual = subject_files(folder, hemisphere.side)[hemisphere.side]
        folders.add(folder if usual == own else None)
    return folders.pop() if len(folders) == 1 else None


def shared_words(uses: Uses, inputs: Inputs) -> list[Word]:
    """Those of the surfaces, label, run and recipe that a task ``uses``."""
    words: list[Word] = []
    if uses.surface and inputs.hemispheres:
        words += option_words(surface_values(inputs))
    if uses.takes_label and inputs.label is not None:
        words += flagged("--label", *layer_files(inputs.label, inputs.sides))
    if uses.volume and inputs.run is not None:
        values = run_values(inputs.run, inputs.origins)
        words += option_words({k: values.get(k) for k in ("volume", *uses.run_options)})
    return words + (recipe_words(inputs.recipe) if uses.recipe else [])


def projection_step(inputs: Inputs) -> Step:
    """The command that projects the run, for a task that does so on the way."""
    words = ("project", *shared_words(PIPELINE, inputs))
    return Step(words, {"-o": "projection.func.gii"}, len(inputs.sides) > 1)
