"""The 3D views side by side: one, or one for each layer that is being compared."""

import gc
from importlib import import_module
from typing import TYPE_CHECKING

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QGridLayout, QWidget

from viewer.model.colours import colour_table
from viewer.model.events import Change
from viewer.model.layers import Layer, ScalarLayer
from viewer.model.voxel_layers import MissedLayer
from viewer.qt.widgets import Text
from viewer.qt.workspace import Workspace
from viewer.render.tables import table_of

if TYPE_CHECKING:
    from viewer.qt.brain_view import BrainView


def preload_view() -> None:
    """Import VTK, pyvista and matplotlib. That takes a second, which belongs on a worker."""
    import_module("viewer.qt.brain_view")
    import_module("pyvista.plotting.render_window_interactor")
    import_module("vtkmodules.vtkViewsContext2D")
    import_module("matplotlib.figure")
    import_module("matplotlib.backends.backend_qtagg")


def readied(layer: Layer) -> Layer:
    """Do on a worker what drawing ``layer`` would otherwise do on the GUI thread."""
    preload_view()
    colour_table(layer.display.colormap)
    if isinstance(layer, ScalarLayer):
        layer.robust_range()
    if isinstance(layer, MissedLayer):
        layer.count()
    for mesh in layer.meshes.values():
        table_of(mesh)
    return layer


class Views(QWidget):
    """They share the scene, and so its camera and cursor. Each is made when first needed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.all: list[BrainView] = []
        self._titles: list[Text] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(1)
        self._grid.setRowStretch(1, 1)
        workspace.scene.events.on(Change.SUBJECT | Change.VIEW | Change.LAYERS, self._follow)

    def warm_up(self) -> None:
        """Get the first view ready while the user chooses what to open."""

        def done(_: None) -> None:
            self._make(1)
            gc.freeze()  # a full collection over every module's objects would stall the window

        self._workspace.jobs.start("", lambda _: preload_view(), done)

    def _make(self, count: int) -> None:
        while len(self.all) < count:
            from viewer.qt.brain_view import BrainView

            self.all.append(BrainView(self._workspace, self, len(self.all)))
            self._titles.append(Text(role="hint"))
            self._titles[-1].setAlignment(Qt.AlignCenter)
            self._grid.addWidget(self._titles[-1], 0, len(self.all) - 1)
            self._grid.addWidget(self.all[-1], 1, len(self.all) - 1)
            self._titles[-1].hide()

    def _follow(self) -> None:
        compared = self._workspace.scene.compared
        wanted = max(len(compared), 1)
        self._make(wanted if self._workspace.scene.cortices else 0)
        for n, view in enumerate(self.all):
            view.setVisible(n < wanted)
            self._titles[n].say(compared[n].name if n < len(compared) else "")
            self._grid.setColumnStretch(n, int(n < wanted))

    def shut_down(self) -> None:
        """Close every view."""
        for view in self.all:
            view.shut_down()
