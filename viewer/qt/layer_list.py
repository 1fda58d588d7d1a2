"""The list of layers, top layer first."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QSignalBlocker, Qt, QTimer
from PyQt5.QtWidgets import QAbstractItemView, QAction, QListWidget, QListWidgetItem, QWidget

from viewer.model.events import Change
from viewer.model.layers import Layer, RegionLayer
from viewer.qt.opener import Opener
from viewer.qt.results.layer_actions import can_save, copy_layer_commands, explain_layer, save_layer
from viewer.qt.scene_files import ask
from viewer.qt.widgets import column, heading, list_items, row, tip, tool
from viewer.qt.workspace import Workspace


class LayerList(QWidget):
    """Tick to show, drag to restack, double-click to rename."""

    def __init__(self, workspace: Workspace, opener: Opener) -> None:
        super().__init__()
        self._workspace, self._scene = workspace, workspace.scene
        self._listed: list[Layer] = []
        self.list = QListWidget()
        self.list.setMinimumHeight(116)
        self.list.setTextElideMode(Qt.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.list.setDragDropMode(QAbstractItemView.InternalMove)
        self.list.currentRowChanged.connect(self._chosen)
        self.list.itemChanged.connect(self._edited)
        # Not at once: the list must not be rebuilt while Qt is still inside the drop.
        self.list.model().rowsMoved.connect(lambda: QTimer.singleShot(0, self._restacked))
        self.up = tool("raise", lambda: self._shift(1), "Move the layer up")
        self.down = tool("lower", lambda: self._shift(-1), "Move the layer down")
        self.remove = tool("trash", self._remove, "Close the layer")
        self.zoom = tool("fit", self.zoom_to_layer, "Zoom to the layer (Z)")
        add = tool("plus", lambda: opener.ask("files"), "Open an overlay, label or annotation")
        self.explain = self._action("How was this layer made?", explain_layer, "Ctrl+I")
        self.copy = self._action("Copy the layer's commands", copy_layer_commands)
        self.save = self._action("Save the layer…", save_layer)
        self.layer_actions = [self.explain, self.copy, self.save]
        self.list.addActions(self.layer_actions)
        self.list.setContextMenuPolicy(Qt.ActionsContextMenu)
        self.about = tool("info", self.explain.trigger, "How was this layer made? (Ctrl+I)")
        buttons = (add, self.about, self.zoom, self.up, self.down, self.remove)
        tools = row(heading("Layers"), None, *buttons, spacing=0)
        self.setLayout(column(tools, self.list, spacing=2))
        self._scene.events.on(Change.LAYERS | Change.DISPLAY | Change.SELECTED, self._refresh)
        self._refresh()

    def _action(
        self, text: str, act: Callable[[Workspace, Layer], None], keys: str = ""
    ) -> QAction:
        """One that works on the selected layer."""
        action = QAction(text, self)
        action.setShortcut(keys)

        def on_selected() -> None:
            if self._scene.selected is not None:
                act(self._workspace, self._scene.selected)

        action.triggered.connect(on_selected)
        return action

    def resizeEvent(self, event: Any) -> None:
        self.list.scrollToItem(self.list.currentItem())

    def _layer(self, item: QListWidgetItem) -> Layer:
        return self._listed[int(item.data(Qt.UserRole))]

    def _refresh(self) -> None:
        scene = self._scene
        with QSignalBlocker(self.list):
            if self._listed != scene.layers[::-1]:
                self._listed = scene.layers[::-1]
                self.list.clear()
                for n in range(len(self._listed)):
                    item = QListWidgetItem(self.list)
                    item.setFlags(item.flags() | Qt.ItemIsEditable | Qt.ItemIsUserCheckable)
                    item.setData(Qt.UserRole, n)
            for item in list_items(self.list):
                layer = self._layer(item)
                item.setText(layer.name)
                item.setCheckState(Qt.Checked if layer.display.visible else Qt.Unchecked)
                sizes = [f"{side}: {m.n_vertices:,} vertices" for side, m in layer.meshes.items()]
                item.setToolTip(tip("\n".join([layer.name, *sizes, *map(str, layer.files)])))
                if layer is scene.selected:
                    self.list.setCurrentItem(item)
        chosen = scene.selected
        for needs_one in (self.zoom, self.about, self.explain, self.copy):
            needs_one.setEnabled(chosen is not None)
        self.save.setEnabled(can_save(chosen))
        self.remove.setEnabled(chosen is not None)
        self.up.setEnabled(chosen is not None and chosen is not scene.layers[-1])
        self.down.setEnabled(chosen is not None and chosen is not scene.layers[0])

    def _chosen(self, index: int) -> None:
        if index >= 0:
            self._scene.select(self._layer(list_items(self.list)[index]))

    def _edited(self, item: Any) -> None:
        layer, name, visible = (
            self._layer(item),
            item.text().strip(),
            item.checkState() == Qt.Checked,
        )
        if name != layer.name:
            self._scene.edit_layer(layer, name=name or layer.name)
        self._scene.set_display(layer, visible=visible)

    def _restacked(self) -> None:
        layers = [self._layer(item) for item in list_items(self.list)]
        self._scene.reorder_layers(layers[::-1])

    def _shift(self, step: int) -> None:
        layers, chosen = list(self._scene.layers), self._scene.selected
        if chosen is not None:
            place = layers.index(chosen)
            layers.insert(max(place + step, 0), layers.pop(place))
            self._scene.reorder_layers(layers)

    def zoom_to_layer(self) -> None:
        """Fill the view with the selected layer."""
        if self._scene.selected is not None:
            self._scene.look_at_layer(self._scene.selected)

    def _remove(self) -> None:
        layer = self._scene.selected
        if isinstance(layer, RegionLayer) and layer.drawn and not layer.kept:
            question = f"{layer.name} has not been saved."
            if ask(self._workspace, question, ["Discard", "Cancel"]) != "Discard":
                return
        if layer is not None:
            self._scene.remove_layer(layer)
