"""The middle of the window: the 3D views and the slices, as the scene lays them out."""

from dataclasses import replace

from PyQt5.QtWidgets import QGridLayout, QSizePolicy, QWidget

from viewer.model.events import Change
from viewer.model.slice_images import PARALLEL
from viewer.qt.frame_bar import FrameBar
from viewer.qt.legend_bar import LegendBar
from viewer.qt.slices.bar import SliceBar
from viewer.qt.slices.reader import SliceReader
from viewer.qt.slices.view import SliceView
from viewer.qt.views import Views
from viewer.qt.widgets import boxed, column
from viewer.qt.workspace import Workspace

_CLOSE_MM = 24.0
Cell = tuple[int, int, int, int]
"""A row and a column, and how many of each it spans, in a grid of 6 by 6."""


class Panes(QWidget):
    """``picture`` is the part that a figure shows: the panes and their legends."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._scene = workspace.scene
        self.views = Views(workspace)
        self.reader = SliceReader(workspace)
        self.bar = SliceBar(workspace, self.reader)
        self.slices = [SliceView(workspace, self.reader, plane) for plane in range(3)]
        self.parallel = [SliceView(workspace, self.reader, place=n) for n in range(PARALLEL)]
        self.legends = LegendBar(workspace)
        self.frames = FrameBar(workspace)
        self._grid = QGridLayout()
        self._grid.setSpacing(2)
        self._cells: dict[QWidget, Cell] = {}
        for n in range(6):
            self._grid.setRowStretch(n, 1)
            self._grid.setColumnStretch(n, 1)
        self.picture = boxed(column(self._grid, self.legends, spacing=0))
        self.picture.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setLayout(column(self.bar, self.picture, self.frames, spacing=0))
        for pane in (*self.slices, *self.parallel):
            pane.setParent(self.picture)
            pane.hide()
        self._last_layout = self._before_enlarging = "four"
        self._wants_close_up = False
        self._scene.events.on(Change.SLICES, self._lay_out)
        workspace.slices_wanted.connect(self.show_slices)
        workspace.slices_zoomed.connect(self._close_up)
        workspace.slice_enlarged.connect(self._enlarge)
        self.reader.changed.connect(self._zoom_if_wanted)
        self._lay_out()

    def _wanted_cells(self) -> dict[QWidget, Cell]:
        look = self._scene.slices
        if look.layout == "four":
            panes: list[QWidget] = [*self.slices, self.views]
            return {x: (3 * (n // 2), 3 * (n % 2), 3, 3) for n, x in enumerate(panes)}
        if look.layout == "row":
            below: dict[QWidget, Cell] = {x: (4, 2 * n, 2, 2) for n, x in enumerate(self.slices)}
            return below | {self.views: (0, 0, 4, 6)}
        if look.layout == "parallel":
            return {x: (3 * (n // 3), 2 * (n % 3), 3, 2) for n, x in enumerate(self.parallel)}
        return {self.views if look.shows_3d else self.slices[look.plane]: (0, 0, 6, 6)}

    def _lay_out(self) -> None:
        look, cells = self._scene.slices, self._wanted_cells()
        self._last_layout = look.layout if look.planes else self._last_layout
        self.bar.setVisible(bool(look.planes))
        if cells == self._cells:
            return
        for pane in self._cells:
            self._grid.removeWidget(pane)
            pane.setVisible(pane in cells)
        for pane, cell in cells.items():
            self._grid.addWidget(pane, *cell)
            pane.show()
        self._cells = cells

    def show_slices(self) -> None:
        """If they are hidden, beside the 3D view."""
        if not self._scene.slices.planes:
            self._scene.set_slices(layout="row" if self._last_layout == "row" else "four")

    def toggle_slices(self) -> None:
        """Show the slices, or put them away."""
        self._scene.set_slices(layout="3d" if self._scene.slices.planes else self._last_layout)

    def _enlarge(self, plane: int) -> None:
        """One slice large, or back."""
        layout = self._scene.slices.layout
        if layout == "one":
            self._scene.set_slices(layout=self._before_enlarging)
        else:
            self._before_enlarging = layout
            self._scene.set_slices(layout="one", plane=plane)

    def _close_up(self) -> None:
        """Zoom in on the cursor, as soon as the slices are read."""
        self._wants_close_up = True
        self._zoom_if_wanted()

    def _zoom_if_wanted(self) -> None:
        if self._wants_close_up and (images := self.reader.images) is not None:
            self._wants_close_up, look = False, self._scene.slices
            zooms = images.backdrop(self._scene).zooms_to(_CLOSE_MM)
            zoom = tuple(
                own if own > 1 else close for own, close in zip(look.zoom, zooms, strict=True)
            )
            self._scene.set_slices(replace(look, zoom=zoom, follows=(True,) * 3))
