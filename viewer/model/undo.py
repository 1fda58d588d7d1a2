"""Taking back what the user did to the layers."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from viewer.model.events import Change
from viewer.model.layers import Layer
from viewer.model.scene import Scene

_MOST_STEPS, _MOST_REMOVED = 100, 3
_ONE_GESTURE_S = 0.8


@dataclass(eq=False)
class _Edit:
    """Edits of one ``kind`` that follow closely on each other, as in a drag, are one."""

    text: str
    layers: list[Layer]
    undo: Callable[[], None]
    redo: Callable[[], None]
    kind: object = None
    when: float = field(default_factory=time.monotonic)


class Edits:
    """Changes the layers of ``scene``, and keeps the way back. A removed layer still holds its
    memory, so only the last few are kept."""

    def __init__(self, scene: Scene, changed: Callable[[], None] = lambda: None) -> None:
        self._scene, self._changed = scene, changed
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []
        self._removed: list[Layer] = []
        scene.events.on(Change.SUBJECT, self.forget)
        scene.events.on(Change.LAYERS, self._drop_gone)

    @property
    def to_undo(self) -> str:
        """What would be undone, in words; empty if nothing."""
        return self._done[-1].text if self._done else ""

    @property
    def to_redo(self) -> str:
        """Likewise."""
        return self._undone[-1].text if self._undone else ""

    @property
    def last_time(self) -> float:
        """Of the edit that would be undone, on the monotonic clock."""
        return self._done[-1].when if self._done else 0.0

    def set_display(self, layer: Layer, **options: Any) -> None:
        """Change how a layer looks."""
        before = {name: getattr(layer.display, name) for name in options}
        if before != options:
            show = partial(self._scene.set_display, layer)
            undo, redo = partial(show, **before), partial(show, **options)
            kind = None if "visible" in options else (layer, *options)
            self._do(_Edit(f"the display of {layer.name}", [layer], undo, redo, kind))

    def show_alone(self, layer: Layer) -> None:
        """Hide the other layers."""
        before = {other: other.display.visible for other in self._scene.layers}

        def undo() -> None:
            for other, visible in before.items():
                self._scene.set_display(other, visible=visible)

        redo = partial(self._scene.show_alone, layer)
        self._do(_Edit("hiding the other layers", list(before), undo, redo))

    def rename(self, layer: Layer, name: str) -> None:
        """Give a layer another name."""
        undo, redo = (partial(self._scene.edit_layer, layer, name=x) for x in (layer.name, name))
        self._do(_Edit(f"renaming {layer.name}", [layer], undo, redo))

    def reorder(self, layers: list[Layer]) -> None:
        """Restack the same layers, bottom first."""
        undo, redo = (partial(self._restack, list(x)) for x in (self._scene.layers, layers))
        self._do(_Edit("moving a layer", list(layers), undo, redo))

    def remove(self, layer: Layer) -> None:
        """Close a layer."""
        scene = self._scene
        place, was_label, within = (
            scene.layers.index(layer),
            layer is scene.label,
            scene.recipe.within,
        )

        def undo() -> None:
            scene.restore_layer(layer, place)
            if layer in self._removed:
                self._removed.remove(layer)
            if was_label and scene.label is None:
                scene.set_recipe(replace(scene.recipe, within=within), layer)  # type: ignore[arg-type]

        def redo() -> None:
            self._removed = [*self._removed, layer][-_MOST_REMOVED:]
            if layer in scene.layers:
                scene.remove_layer(layer)

        self._do(_Edit(f"removing {layer.name}", [layer], undo, redo))

    def undo(self) -> None:
        """Take back the last edit."""
        if self._done:
            self._undone.append(edit := self._done.pop())
            edit.undo()
            self._changed()

    def redo(self) -> None:
        """Do it again."""
        if self._undone:
            self._done.append(edit := self._undone.pop())
            edit.kind, edit.when = None, time.monotonic()
            edit.redo()
            self._changed()

    def forget(self) -> None:
        """Let go of every edit, and of the layers that were removed."""
        self._done, self._undone, self._removed = [], [], []
        self._changed()

    def _restack(self, order: list[Layer]) -> None:
        """Layers that came since stay on top."""
        known = [layer for layer in order if layer in self._scene.layers]
        self._scene.reorder_layers(known + [x for x in self._scene.layers if x not in known])

    def _do(self, edit: _Edit) -> None:
        last = self._done[-1] if self._done else None
        if last and edit.kind and edit.kind == last.kind and edit.when < last.when + _ONE_GESTURE_S:
            edit.undo = self._done.pop().undo
        self._done, self._undone = [*self._done, edit][-_MOST_STEPS:], []
        edit.redo()
        self._changed()

    def _drop_gone(self) -> None:
        """An edit must not keep a layer alive that a new result has replaced."""
        alive = {*self._scene.layers, *self._removed}
        self._done = [edit for edit in self._done if alive.issuperset(edit.layers)]
        self._undone = [edit for edit in self._undone if alive.issuperset(edit.layers)]
        self._changed()
