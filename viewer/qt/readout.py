"""What lies at the cursor, in words."""

from PyQt5.QtWidgets import QWidget

from analysis.types import Array
from viewer.model.events import EVERYTHING, Change
from viewer.model.probe import probe, voxel_at_cursor
from viewer.qt.widgets import Facts, Text, column, heading, tip
from viewer.qt.workspace import Workspace

_MOST_VALUES, _NAME_LENGTH = 4, 22


def _position(point: Array) -> str:
    return ", ".join(f"{value:.2f}" for value in point).replace("-", "−")


def _short(text: str, length: int = _NAME_LENGTH) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


class Readout(QWidget):
    """Vertex, position, voxel and the visible layers' values."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._scene = workspace.scene
        self._hint = Text("Click the cortex to read a vertex.", "hint")
        self.place = Facts()
        self.values = Facts()
        self.setLayout(column(heading("Cursor"), self._hint, self.place, self.values, spacing=4))
        self._scene.events.on(EVERYTHING & ~(Change.CAMERA | Change.SELECTED), self._refresh)

    def _refresh(self) -> None:
        scene, place, values = self._scene, [], []
        self._hint.setVisible(scene.point is None)
        if scene.cursor is not None:
            reading = probe(scene, scene.cursor)
            added = reading.vertex >= scene.meshes[reading.spot.side].original.n_vertices
            kind = " (refined)" if added else ""
            place.append(["Vertex", f"{reading.spot.side} {reading.vertex}{kind}"])
            place.append(["Position on", f"{reading.surface} surface, mm"])
            for frame, point in (("Scanner RAS", reading.scanner), ("tkr RAS", reading.tkr)):
                if point is not None:
                    place.append([frame, _position(point)])
            if scene.run is not None:
                voxel = ", ".join(map(str, reading.voxel or ["outside the volume"]))
                place.append(["Voxel", voxel])
                self.place.setToolTip(
                    tip(f"The voxel is of {scene.run.volume.name}, at the recipe's depth.")
                )
            for layer, text in reading.values[:_MOST_VALUES]:
                values.append([_short(layer.name, max(34 - len(text), 10)), _short(text, 26)])
            self.values.setToolTip(
                tip("\n".join(f"{x.name}: {text}" for x, text in reading.values))
            )
        elif scene.point is not None:
            place = [["Vertex", "none within 4 mm"], ["Scanner RAS", _position(scene.point)]]
            place += [
                ["Voxel", ", ".join(map(str, voxel))] for voxel in [voxel_at_cursor(scene)] if voxel
            ]
        self.place.show_rows(place)
        self.values.show_rows(values)
