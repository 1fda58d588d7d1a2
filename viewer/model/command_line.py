"""The command line that does what the window is set to do."""

import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path

from analysis.errors import InputError
from analysis.registration.unsaved import has_unsaved_registration
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from viewer.model.layers import Layer
from viewer.model.scene import Scene

Word = str | Path | int | float


def as_text(words: Iterable[Word]) -> str:
    """One line for this system's shell. Paths are absolute, so none looks like an option."""
    texts = [
        "surfscope",
        *(str(word.absolute() if isinstance(word, Path) else word) for word in words),
    ]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)


def option(name: str, value: object) -> list[Word]:
    """A flag with its value; nothing for None or False."""
    flag = f"--{name.replace('_', '-')}"
    if value is None or isinstance(value, bool):
        return [flag] if value else []
    return (
        [flag, value]
        if isinstance(value, Path)
        else [f"{flag}={value}"]
        if str(value).startswith("-")
        else [flag, str(value)]
    )


def _unsaved(what: str, how: str = "save it, and open that file") -> InputError:
    return InputError(f"A command cannot name {what}, which is in no file; {how}")


def layer_words(name: str, layer: Layer | None) -> list[Word]:
    """An option for each of a layer's files."""
    if layer is not None and not layer.files:
        raise _unsaved(layer.name)
    return [word for path in (layer.files if layer else ()) for word in option(name, path)]


def anatomy_words(scene: Scene, sides: Iterable[str] | None = None) -> list[Word]:
    """The surfaces of ``sides``, by default of all that are open."""
    found = [scene.hemispheres[side] for side in sides or scene.cortices]
    if not found or not found[0].files:
        raise _unsaved("this surface", "write the demo with `surfscope demo --out DIR`")
    files, folder = found[0].files, found[0].files["white"].absolute().parent
    if len(found) == 1:
        roles = ("white", "pial", "inflated", "anat")
        return [
            *(word for role in roles for word in option(role, files.get(role))),
            "--hemi",
            found[0].side,
        ]
    if folder.name != "surf":
        raise InputError("A command takes two hemispheres only from a subject's folder")
    return ["--subject", folder.parent, *option("anat", files.get("anat"))]


def run_words(run: Run | None, only: tuple[str, ...] = ()) -> list[Word]:
    """The volume and what goes with it; or of those, the options that start with ``only``."""
    if run is None or run.source.volume is None:
        raise _unsaved("this volume")
    if run.motion is not None and run.source.motion is None and not only:
        raise _unsaved("the estimated motion")
    if has_unsaved_registration(run) and not only:
        raise _unsaved("this registration", "save it on the Registration page")
    return [
        word
        for name, value in vars(run.source).items()
        if name.startswith(only or "")
        for word in option(name, value)
    ]


def recipe_words(recipe: Recipe) -> list[Word]:
    """The options that differ from the defaults."""
    return [word for name, value in recipe.options().items() for word in option(name, value)]


def map_words(layers: dict[str, Layer]) -> list[Word]:
    """An option for each map. Plain projections are named by their volumes, for the command to
    project again, if one set of options does that for all of them."""
    words: list[Word] = []
    shared: list[Word] | None = None
    for name, layer in layers.items():
        if layer.files or not _is_plain_projection(layer):
            words += layer_words(name, layer)
            continue
        assert layer.run is not None
        assert layer.recipe is not None
        own = [*run_words(layer.run, ("reg", "warp", "readout", "pe")), *recipe_words(layer.recipe)]
        if shared is not None and own != shared:
            raise InputError(
                "One command cannot project these maps, since their registrations or recipes "
                "differ; save them, and open those files"
            )
        words, shared = [*words, *option(name, layer.run.source.volume)], own
    return [*words, *(shared or [])]


def _is_plain_projection(layer: Layer) -> bool:
    """Whether its run's files and its recipe are all that it was made from."""
    run = layer.run
    if run is None or layer.recipe is None or run.source.volume is None:
        return False
    return run.motion is None and not has_unsaved_registration(run)


def pipeline_words(scene: Scene) -> list[Word]:
    """Surfaces, label, volume and recipe."""
    anatomy = anatomy_words(scene, scene.inputs().hemispheres)
    return [
        *anatomy,
        *layer_words("label", scene.label),
        *run_words(scene.run),
        *recipe_words(scene.recipe),
    ]
