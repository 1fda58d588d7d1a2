"""The controls of options that are layers or volumes of the scene."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QSignalBlocker, Qt
from PyQt5.QtWidgets import QListWidget, QListWidgetItem

from analysis.errors import InputError
from analysis.group.cohort import load_cohort
from analysis.io.files import bare_name
from analysis.io.overlays import read_values, wanted_by
from analysis.io.sides import names_both_sides, sides_of, split_by_side
from analysis.progress import Progress
from analysis.sampling.run import Run
from viewer.model.events import Change
from viewer.model.layers import Layer
from viewer.model.new_layers import map_layer
from viewer.model.scene import Scene
from viewer.model.surfaces import hemisphere_for
from viewer.qt.forms.plain import Control
from viewer.qt.opener import KINDS
from viewer.qt.views import readied
from viewer.qt.widgets import (
    Choice,
    boxed,
    captioned,
    column,
    list_items,
    row,
    tip,
    tool,
)
from viewer.tasks.core import sources

Item = tuple[str, Any]
"""A name, and what it stands for."""
_NEEDED = {
    sources.Cohort: "Open the subjects' maps with +.",
    sources.Parcels: "Open an annotation.",
    sources.Volume: "Open a volume first.",
}


class SceneChoice(Choice):
    """A list that follows the scene. It turns to a new item whose name has the pattern ``hint``.
    If ``none`` is given, choosing nothing is allowed under that name."""

    def __init__(
        self,
        scene: Scene,
        items: Callable[[], list[Item]],
        changed: Callable[[], None],
        none: str = "",
        hint: str = "",
        help: str = "",
    ) -> None:
        super().__init__(lambda _: changed(), help=help)
        self._items, self._none, self._hint = items, none, hint
        self._listed: list[Item] = []
        scene.events.on(Change.LAYERS | Change.RUNS, self._list)
        self._list()

    def _list(self) -> None:
        items, before = self._items(), [value for _, value in self._listed]
        if items == self._listed and self.count():
            return
        self._listed = items
        self.offer(
            [(self._none or "none is open", None), *items] if self._none or not items else items
        )
        new = [(name, value) for name, value in items if value not in before]
        hinted = [
            value for name, value in new if self._hint and re.search(self._hint, name.lower())
        ]
        # What the user chose stays, unless it was only the first that there was.
        if hinted and (self.value is None or not self._none):
            self.show_value(hinted[0])


def layers_that(scene: Scene, suits: Callable[[Layer], bool]) -> Callable[[], list[Item]]:
    """For a ``SceneChoice``: topmost first."""
    return lambda: [(layer.name, layer) for layer in reversed(scene.layers) if suits(layer)]


def run_key(run: Run | Layer) -> object:
    """What stays the same when a volume is set up anew."""
    return (run.volume.path or run.volume) if isinstance(run, Run) else run


class LayerControl(Control):
    """One layer."""

    option: sources.Source

    def _build(self) -> None:
        self.widget = self.main = self._choice()

    def _choice(self) -> SceneChoice:
        # Of two maps that differ only in their names, neither is chosen unseen.
        is_named = (
            type(self.option) is sources.Map and self.option.hint and not self.option.positional
        )
        none = self.option.blank or ("choose a map" if is_named else "")
        return SceneChoice(
            self._scene, self._items(), self._changed, none, self.option.hint, self.help
        )

    def _items(self) -> Callable[[], list[Item]]:
        return layers_that(self._scene, self.option.suits)

    def read(self) -> Any:
        if self.main.value is None and self.field.required:
            usual = f"Choose a map for {self.option.label}. Open an overlay, or project a volume."
            raise InputError(_NEEDED.get(type(self.option), usual))
        return self.main.value

    def show(self, value: Any) -> None:
        self.main.show_value(run_key(value))


class PairControl(LayerControl):
    """Two layers."""

    def _build(self) -> None:
        self.main, self.second = self._choice(), self._choice()
        self.second.setCurrentIndex(min(1, self.second.count() - 1))
        self.widget = boxed(
            column(captioned("First", self.main), captioned("Second", self.second), spacing=4)
        )

    def read(self) -> Any:
        if self.main.value is None or self.main.value is self.second.value:
            raise InputError("Choose two different maps.")
        return self.main.value, self.second.value

    def show(self, value: Any) -> None:
        self.main.show_value(value[0])
        self.second.show_value(value[1])


class VolumeControl(LayerControl):
    """One of the open volumes."""

    option: sources.Volume

    def _items(self) -> Callable[[], list[Item]]:
        def items() -> list[Item]:
            runs = [
                run
                for run in self._scene.runs
                if self.option.any_frames or run.volume.n_frames == 1
            ]
            runs.sort(key=lambda run: run is not self._scene.run)
            return [(run.volume.name, run_key(run)) for run in runs]

        return items

    def read(self) -> Any:
        key = super().read()
        return next((run for run in reversed(self._scene.runs) if run_key(run) == key), None)


class CohortControl(LayerControl):
    """One layer, and a button that opens the subjects' files as one."""

    def _build(self) -> None:
        self.main = self._choice()
        self.open = tool("plus", self._ask, "Open a file for each subject")
        self.widget = boxed(row(self.main, self.open, spacing=2))

    def _ask(self) -> None:
        if not self._scene.cortices:
            self._workspace.messages.fail(InputError("Open the template's surface first."))
        elif paths := self._workspace.ask_files("The subjects' maps", KINDS["overlay"]):
            self._open(sorted(paths))

    def _open(self, paths: list[Path]) -> None:
        hemispheres = self._scene.hemispheres

        def work(progress: Progress) -> Layer:
            maps = {}
            parts = split_by_side(paths) if names_both_sides(paths) else {"": paths}
            for side, own in parts.items():
                if sides_of(own[0])[1:] and side not in hemispheres:
                    continue
                wanted = wanted_by(*(x for x in hemispheres.values() if side in ("", x.side)))
                values, _, told = read_values(own[0], wanted)
                hemisphere = hemisphere_for(hemispheres, own[0], told, values.shape[1])
                if hemisphere.side in maps:
                    raise InputError("is of a hemisphere that is not open, or names none", own[0])
                maps[hemisphere.side] = load_cohort(own, hemisphere, progress=progress).maps
            more = f" and {len(paths) - 1} more" if paths[1:] else ""
            layer = map_layer(bare_name(paths[0]) + more, maps)
            layer.files, layer.kept = tuple(paths), True
            return readied(layer)

        def done(layer: Layer) -> None:
            self._scene.add_layer(layer, alone=True)
            self.main.show_value(layer)
            self._changed()

        self._workspace.jobs.start("Opening the cohort", work, done, Change.SUBJECT)


class TickList(QListWidget):
    """A list that follows the scene, in which several items can be ticked."""

    def __init__(
        self, scene: Scene, items: Callable[[], list[Item]], changed: Callable[[], None], help: str
    ) -> None:
        super().__init__()
        self.setToolTip(tip(help))
        self.setTextElideMode(Qt.ElideMiddle)
        self.setSelectionMode(QListWidget.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self._items, self._listed = items, items()[:0]
        self.itemChanged.connect(lambda _: changed())
        scene.events.on(Change.LAYERS | Change.RUNS, lambda: self.tick(self.chosen))
        self.tick([])

    @property
    def chosen(self) -> list[Any]:
        """What is ticked, from the top of the list."""
        pairs = zip(self._listed, list_items(self), strict=True)
        return [value for (_, value), item in pairs if item.checkState() == Qt.Checked]

    def tick(self, values: list[Any]) -> None:
        """List the items anew, with these ticked."""
        keys, self._listed = [run_key(value) for value in values], self._items()
        with QSignalBlocker(self):
            self.clear()
            for name, value in self._listed:
                item = QListWidgetItem(name, self)
                item.setCheckState(Qt.Checked if run_key(value) in keys else Qt.Unchecked)
                item.setToolTip(tip(name))
        self.setFixedHeight(6 + 23 * min(max(self.count(), 2), 5))


class ConditionsControl(Control):
    """Several layers."""

    option: sources.Conditions

    def _build(self) -> None:
        items = layers_that(self._scene, self.option.suits)
        self.widget = self.main = TickList(
            self._scene, lambda: items()[::-1], self._changed, self.help
        )

    def read(self) -> Any:
        return tuple(self.main.chosen)

    def show(self, value: Any) -> None:
        self.main.tick(value)
