"""The Clusters page: a table whose rows fly the camera there."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from PyQt5.QtCore import QEasingCurve, QVariantAnimation

from analysis.group.clusters import Cluster
from viewer.model.camera import Camera
from viewer.model.events import Change
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Facts,
    Text,
    column,
)
from viewer.tasks.core.outcome import layers_of

_FLIGHT_MS = 500


class ClustersPanel(TaskPanel):
    """A chosen row is compared with the one chosen before it."""

    def build(self) -> None:
        self._ends = (Camera(), Camera())
        self._followed: object = None
        self.facts, self._hint = Facts(), Text("Choose a cluster to go there.", "hint")
        self.pane.below.addLayout(column(self._hint, self.facts))
        self.pane.row_chosen.connect(self._visit)
        self.flight = QVariantAnimation(self)
        self.flight.setStartValue(0.0)
        self.flight.setEndValue(1.0)
        self.flight.setDuration(_FLIGHT_MS)
        self.flight.setEasingCurve(QEasingCurve.InOutQuad)
        self.flight.valueChanged.connect(self._fly)
        self.scene.events.on(Change.SUBJECT, self.flight.stop)

    def refresh(self) -> None:
        layer = self.form["maps"].value
        if layer is not self._followed and layer and layer.display.thresholded:
            self.form.show_values({"threshold": float(f"{layer.display.threshold[1]:.7g}")})
        self._followed = layer
        super().refresh()
        self._hint.setVisible(bool(self.outcome and self.outcome.result.value))
        self.facts.setVisible(self.outcome is not None)

    def restored(self, options: Mapping[str, Any]) -> None:
        self._followed = self.form["maps"].value

    def paint(self, painting: Painting) -> None:
        layer = getattr(painting.outcome.task, "maps", None)
        if layer in self.scene.layers:
            self.scene.show_alone(layer)
        self.facts.show_rows([])

    def _visit(self, number: int, earlier: int) -> None:
        found: list[Cluster] = self.outcome.result.value if self.outcome else []
        if self.outcome is None or not 0 <= number < len(found):
            return
        cluster, scene, task = found[number], self.scene, self.outcome.task
        rows = _facts(cluster)
        if 0 <= earlier < len(found) and earlier != number:
            pair = cluster.against(found[earlier])
            rows.append(
                [f"Centre to cluster {earlier + 1}", f"{pair['centre_distance_mm']:.1f} mm"]
            )
            rows.append([f"Asymmetry with {earlier + 1}", f"{pair['asymmetry']:.1f}"])
        self.facts.show_rows(rows)
        mesh, start = layers_of(task)[0].meshes[cluster.side], scene.camera
        peak = mesh.nearest_original(np.array([cluster.peak_vertex]))
        if spot := scene.spot_of(cluster.side, int(peak[0])):
            scene.set_cursor(spot)
        self.flight.stop()
        scene.look_at(cluster.side, mesh.nearest_original(cluster.vertices), 3)
        self._ends = (replace(start, fitted=False), scene.camera)
        self._fly(0.0)
        self.flight.start()

    def _fly(self, share: float) -> None:
        self.scene.set_camera(self._ends[0].partway(self._ends[1], share))


def _facts(cluster: Cluster) -> list[list[str]]:
    rows = [
        [f"{name}, RAS mm", ", ".join(f"{mm:.1f}" for mm in point)]
        for name, point in (("Peak", cluster.peak_at), ("Centre", cluster.centre))
    ]
    if cluster.before:
        facts = cluster.row()
        rows.append(["Size against the reference", f"{facts['size_change']:+.1f}%"])
        rows.append(["Centre moved", f"{facts['centre_shift_mm']:.1f} mm"])
    return rows
