"""A list in which several of the scene's maps can be ticked."""

from collections.abc import Callable

from PyQt5.QtCore import QSignalBlocker, Qt
from PyQt5.QtWidgets import QListWidget, QListWidgetItem

from viewer.model.events import Change
from viewer.model.layers import MapLayer
from viewer.model.scene import Scene
from viewer.qt.widgets import list_items


class LayerPicker(QListWidget):
    """Lists the maps that ``suits`` accepts, and calls ``changed`` when the ticks do."""

    def __init__(
        self,
        scene: Scene,
        suits: Callable[[MapLayer], bool],
        changed: Callable[[], None],
        height: int,
    ) -> None:
        super().__init__()
        self.setTextElideMode(Qt.ElideMiddle)
        self.setSelectionMode(QListWidget.NoSelection)
        self._scene, self._suits = scene, suits
        self._listed: list[MapLayer] = []
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setFixedHeight(height)
        self.itemChanged.connect(lambda _: changed())
        scene.events.on(Change.LAYERS, self._refresh)

    @property
    def chosen(self) -> list[MapLayer]:
        """The ticked layers, bottom first."""
        pairs = zip(self._listed, list_items(self), strict=True)
        return [layer for layer, item in pairs if item.checkState() == Qt.Checked]

    def _refresh(self) -> None:
        chosen = self.chosen
        with QSignalBlocker(self):
            self.clear()
            self._listed = [
                x for x in self._scene.layers if isinstance(x, MapLayer) and self._suits(x)
            ]
            for layer in self._listed:
                QListWidgetItem(layer.name, self).setCheckState(
                    Qt.Checked if layer in chosen else Qt.Unchecked
                )
