"""The 3D views side by side: one, or one for each layer that is being compared."""

from PyQt5.QtWidgets import QWidget

from viewer.model.events import Change
from viewer.qt.brain_view import BrainView
from viewer.qt.widgets import row
from viewer.qt.workspace import Workspace


class Views(QWidget):
    """They share the scene, and so its camera and cursor. Further views are made when needed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.all = [BrainView(workspace, self)]
        self.setLayout(row(self.all[0], spacing=1))
        workspace.scene.events.on(Change.VIEW | Change.LAYERS, self._follow)

    def _follow(self) -> None:
        wanted = max(len(self._workspace.scene.compared), 1)
        while len(self.all) < wanted:
            self.all.append(BrainView(self._workspace, self, len(self.all)))
            self.layout().addWidget(self.all[-1])
        for n, view in enumerate(self.all):
            view.setVisible(n < wanted)

    def shut_down(self) -> None:
        """Close every view."""
        for view in self.all:
            view.shut_down()
