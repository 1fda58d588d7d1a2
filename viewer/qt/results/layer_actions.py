"""What can be done with any layer: see how it was made, copy its commands, and save it."""

import re
from functools import partial

from analysis.errors import InputError
from analysis.io.history import History
from analysis.io.labels import save_label
from analysis.io.notes import read_history
from analysis.registration.unsaved import has_unsaved_registration
from viewer.model.layers import Layer, MapLayer, RegionLayer
from viewer.model.voxel_layers import VoxelLayer
from viewer.qt.results.history import HistoryDialog, copy_commands
from viewer.qt.workspace import Workspace
from viewer.tasks.core.outputs import Outputs, file_name

_MOST_NAMED = 6


def explain_layer(workspace: Workspace, layer: Layer) -> None:
    """Open a window that says how it was made."""

    def show(found: tuple[str, History | None]) -> None:
        HistoryDialog(workspace, f"How {layer.name} was made", *found).show()

    workspace.jobs.start("Reading its history", lambda _: _story(layer), show)


def copy_layer_commands(workspace: Workspace, layer: Layer) -> None:
    """Put those that make it again on the clipboard."""

    def copy(found: tuple[str, History | None]) -> None:
        if found[1] is None:
            workspace.messages.fail(InputError(found[0]))
        else:
            copy_commands(workspace, found[1])

    workspace.jobs.start("Reading its history", lambda _: _story(layer), copy)


def _story(layer: Layer) -> tuple[str, History | None]:
    """What is known of a layer, in words, and its commands."""
    if layer.origin is not None:
        where = f"{layer.origin.where()} in the folder that they are run in"
        about = f"These commands make it again, as {where}."
        return about, layer.origin.history()
    files = list(layer.files)
    if isinstance(layer, VoxelLayer) and layer.placed.source.volume:
        given = layer.placed.source.given().items()
        how = "\n".join(f"{name.replace('_', ' ')}: {value}" for name, value in given)
        if has_unsaved_registration(layer.placed):
            how += "\nregistration: as it was fitted or nudged in this window"
        return f"It shows a volume's own voxels, so no command computes it.\n\n{how}", None
    if not files:
        return f"There is no record of how {layer.name} was made.", None
    more = [f"and {len(files) - _MOST_NAMED} more"] if files[_MOST_NAMED:] else []
    read = "\n".join(["It was read from", *map(str, files[:_MOST_NAMED]), *more, ""])
    histories = [history for path in files if (history := read_history(path))]
    if not histories:
        return f"{read}\nThere is no record there of how it was made.", None
    chains = dict.fromkeys(history.commands for history in histories)
    gaps = dict.fromkeys(gap for history in histories for gap in history.gaps)
    some = "" if len(histories) == len(files) else f" in {len(histories)} of these files"
    by = f"surfscope {histories[0].release}"
    about = f"{read}\nBy the record{some}, {by} wrote it with these commands."
    return about, History(tuple(command for chain in chains for command in chain), tuple(gaps))


def can_save(layer: Layer | None) -> bool:
    """Whether its data are at vertices. Voxels are saved from the page that made them."""
    return isinstance(layer, MapLayer | RegionLayer)


def save_layer(workspace: Workspace, layer: Layer) -> None:
    """Ask for a name, and write it with its history."""
    scene, sides = workspace.scene, list(layer.meshes)
    is_label = isinstance(layer, RegionLayer) and layer.is_label
    ending = ".label" if is_label else ".func.gii" if isinstance(layer, MapLayer) else ".label.gii"
    name = (
        ("" if sides[1:] else f"{sides[0]}.") + re.sub("[_,]+", "_", file_name(layer.name)) + ending
    )
    path = workspace.ask_save(f"Save {layer.name}", name, f"(*{ending});;All files (*)")
    if path is None:
        return
    own = layer.files if is_label else ()  # a label may be saved over itself
    history = layer.origin.history() if layer.origin else None
    outputs = Outputs(sides, [file for file in scene.files if file not in own], history)
    regions = getattr(layer, "regions", None)
    with workspace.guarded():
        if isinstance(layer, MapLayer):
            outputs.maps(path, layer.maps)
        elif isinstance(layer, RegionLayer) and is_label:
            for side, mask in layer.masks().items():
                outputs.add(
                    path, side, partial(save_label, hemisphere=scene.hemispheres[side], label=mask)
                )
        elif isinstance(layer, RegionLayer):
            outputs.regions(path, {side: found.annotation for side, found in layer.regions.items()})

        def done() -> None:
            if getattr(layer, "regions", None) is regions:  # it may have been edited meanwhile
                files = (
                    tuple(outputs.name(path, side) for side in sides) if is_label else layer.files
                )
                scene.edit_layer(layer, kept=True, files=files)

        workspace.save(outputs, done)
