"""The list of layers, top layer first."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QPoint, QSignalBlocker, Qt, QTimer
from PyQt5.QtWidgets import (
    QAbstractItemView,
    QAction,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QSizePolicy,
    QStyledItemDelegate,
    QWidget,
)

from viewer.model.events import Change
from viewer.model.layers import Layer, RegionLayer
from viewer.model.short_names import short_name
from viewer.qt.file_offers import FileOffers
from viewer.qt.opener import Opener
from viewer.qt.results.layer_actions import can_save, copy_layer_commands, explain_layer, save_layer
from viewer.qt.scene_files import ask
from viewer.qt.widgets import column, heading, list_items, row, tip, tool
from viewer.qt.workspace import Workspace


class _Names(QStyledItemDelegate):
    """Shows names shortened, while the whole of each is still what is edited."""

    def __init__(self, layers: QListWidget) -> None:
        super().__init__(layers)
        self._list = layers

    def displayText(self, value: Any, locale: Any) -> str:
        room = (self._list.viewport().width() - 30) // self._list.fontMetrics().horizontalAdvance(
            "s"
        )
        return short_name(value, [item.text() for item in list_items(self._list)], int(0.93 * room))


class LayerList(QWidget):
    """Tick to show, drag to restack, double-click to rename."""

    def __init__(self, workspace: Workspace, opener: Opener) -> None:
        super().__init__()
        self._workspace, self._scene = workspace, workspace.scene
        self._edits = workspace.edits
        self._listed: list[Layer] = []
        self.list = QListWidget()
        self.list.setMinimumHeight(104)
        self.list.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Ignored)
        self.list.setItemDelegate(_Names(self.list))
        self.list.setTextElideMode(Qt.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.list.setDragDropMode(QAbstractItemView.InternalMove)
        self.list.currentRowChanged.connect(self._chosen)
        self.list.itemChanged.connect(self._edited)
        # Not at once: the list must not be rebuilt while Qt is still inside the drop.
        self.list.model().rowsMoved.connect(lambda: QTimer.singleShot(0, self._restacked))
        self.up = tool("raise", lambda: self._shift(1), "Move the layer up")
        self.down = tool("lower", lambda: self._shift(-1), "Move the layer down")
        self.remove = tool("trash", self._remove, "Remove the layer")
        self.zoom = tool("fit", self.zoom_to_layer, "Zoom to the layer (Z)")
        self.offers = FileOffers(workspace, opener)
        self.add = tool(
            "plus", self.offer_files, "Add the subject's annotations, labels, maps or volumes"
        )
        self.explain = self._action("How was this layer made?", explain_layer, "Ctrl+I")
        self.copy = self._action("Copy the layer's commands", copy_layer_commands)
        self.save = self._action("Save the layer…", save_layer)
        self.flatten = self._action(
            "Flatten this region", lambda _, layer: workspace.flatten_wanted.emit(layer)
        )
        self.layer_actions = [self.explain, self.copy, self.save]
        self.list.setContextMenuPolicy(Qt.CustomContextMenu)
        self.list.customContextMenuRequested.connect(self._pop_up)
        self.menu = self._context_menu()
        self.about = tool("info", self.explain.trigger, "How was this layer made? (Ctrl+I)")
        buttons = (self.add, self.about, self.zoom, self.up, self.down, self.remove)
        tools = row(heading("Layers"), None, *buttons, spacing=0)
        self.setLayout(column(tools, self.list, spacing=2))
        self._scene.events.on(Change.LAYERS | Change.DISPLAY | Change.SELECTED, self._refresh)
        self._refresh()

    def _context_menu(self) -> QMenu:
        menu = QMenu(self)
        menu.addAction(
            self._action("Show it alone", lambda _, layer: self._edits.show_alone(layer))
        )
        menu.addAction("Zoom to it", self.zoom_to_layer)
        menu.addAction(self.flatten)
        menu.addAction("Rename", lambda: self.list.editItem(self.list.currentItem()))
        menu.addAction("Move to the top", lambda: self._shift(len(self._listed)))
        menu.addSeparator()
        menu.addActions(self.layer_actions)
        menu.addSeparator()
        remove = menu.addAction("Remove", self._remove)
        remove.setShortcut("Del")
        remove.setShortcutContext(Qt.WidgetShortcut)
        self.list.addAction(remove)
        return menu

    def _pop_up(self, at: QPoint) -> None:
        if self.list.itemAt(at) is not None:
            self.menu.popup(self.list.viewport().mapToGlobal(at))
        else:
            self.offer_files()

    def offer_files(self) -> None:
        """List the subject's own files."""
        self.offers.pop_up(self.list.mapToGlobal(QPoint()))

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
        self.flatten.setVisible(isinstance(chosen, RegionLayer) and chosen.is_label)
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
        if name and name != layer.name:
            self._edits.rename(layer, name)
        self._edits.set_display(layer, visible=visible)
        self._refresh()

    def _restacked(self) -> None:
        layers = [self._layer(item) for item in list_items(self.list)]
        self._edits.reorder(layers[::-1])

    def _shift(self, step: int) -> None:
        layers, chosen = list(self._scene.layers), self._scene.selected
        if chosen is not None:
            place = layers.index(chosen)
            layers.insert(max(place + step, 0), layers.pop(place))
            self._edits.reorder(layers)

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
            self._edits.remove(layer)
            self._workspace.messages.note(f"Removed {layer.name}. Ctrl+Z brings it back.")
