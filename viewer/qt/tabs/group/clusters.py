"""The Clusters page: a table whose rows fly the camera there."""

from dataclasses import replace

import numpy as np
from PyQt5.QtCore import QEasingCurve, QVariantAnimation

from analysis.geometry.mesh import Mesh
from analysis.group.clusters import SMALLEST_CLUSTER, Cluster, cluster_sentence, find_clusters
from analysis.progress import Progress
from viewer.model.camera import Camera
from viewer.model.command_line import Word, anatomy_words, layer_words, option
from viewer.model.events import Change
from viewer.model.groups import cluster_files
from viewer.model.saving import Outputs
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.tabs.group import choices
from viewer.qt.widgets import Facts, NumberField, Text, button, form, row
from viewer.qt.workspace import Workspace

_COLUMNS = {"Cluster": "", "mm²": "On the white surface", "Vertices": "", "Peak": ""}
_MOST_LISTED, _FLIGHT_MS = 200, 500


class ClustersTab(AnalysisTab):
    """A chosen row is compared with the one chosen before it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Find clusters", "Finding clusters")
        self.result: list[Cluster] = []
        self._meshes: dict[str, Mesh] = {}
        self._ends = (Camera(), Camera())
        self._followed: object = None
        self.map = choices.LayerChoice(self.scene, choices.is_single, self.rechosen, hint="group")
        self.reference = choices.LayerChoice(self.scene, choices.is_single, self.rechosen, "none")
        self.reference.setToolTip("An earlier map, for size change and shifts")
        self.threshold = NumberField("Above this, or below it if it is negative")
        self.fewest = NumberField("The fewest vertices")
        for field, value in ((self.threshold, 2), (self.fewest, SMALLEST_CLUSTER)):
            field.show_value(value)
            field.entered.connect(self.rechosen)
        self.table = Table(_COLUMNS, 6)
        self.table.currentCellChanged.connect(lambda new, _, old: self._visit(new, old))
        self.facts = Facts()
        self.flight = QVariantAnimation(self)
        self.flight.setStartValue(0.0)
        self.flight.setEndValue(1.0)
        self.flight.setDuration(_FLIGHT_MS)
        self.flight.setEasingCurve(QEasingCurve.InOutQuad)
        self.flight.valueChanged.connect(self._fly)
        limits = row(self.threshold, Text("Vertices ≥", wrap=False), self.fewest)
        controls = form(("Map", self.map), ("Beyond", limits), ("Reference", self.reference))
        self.arrange([controls], [self.table, self.facts, button("Save as CSV…", self._save)])

    def lacks(self) -> str:
        return "" if self.map.value else "Open or make a map first."

    def refresh(self) -> None:
        super().refresh()
        layer = self.map.value
        if layer is not self._followed and layer and layer.display.thresholded:
            self.threshold.show_value(layer.display.threshold[1])
        self._followed = layer

    def words(self) -> list[Word]:
        layer = self.map.value
        return [
            *("group", "clusters", *choices.file_words(layer)),
            *anatomy_words(self.scene, layer.maps),
            *option("threshold", self.threshold.value),
            *layer_words("reference", self.reference.value),
            *("--min-cluster", max(int(self.fewest.value), 1), "-o", "clusters.csv"),
        ]

    def forget(self) -> None:
        self.flight.stop()
        self.result, self._meshes = [], {}

    def run(self) -> None:
        layer, old, hemispheres = self.map.value, self.reference.value, self.scene.hemispheres
        threshold, fewest = self.threshold.value, int(self.fewest.value)

        def work(_: Progress) -> list[Cluster]:
            import scipy.spatial.transform  # noqa: F401 - so that the first flight need not

            found = [
                cluster
                for side in choices.shared_sides(layer, old)
                for cluster in find_clusters(
                    hemispheres[side],
                    layer.maps[side],
                    threshold,
                    min_vertices=fewest,
                    reference=old and old.maps[side],
                )
            ]
            return sorted(found, key=lambda cluster: -cluster.area_mm2)

        def done(found: list[Cluster]) -> None:
            if layer in self.scene.layers:
                self.scene.show_alone(layer)
            self.table.show_rows([])
            self.result, self._meshes = found, layer.meshes
            self.table.show_rows(
                [
                    [
                        f"{n} ({c.side})",
                        f"{c.area_mm2:,.0f}",
                        f"{len(c.vertices):,}",
                        f"{c.peak:.3g}",
                    ]
                    for n, c in enumerate(found[:_MOST_LISTED], 1)
                ]
            )
            self.facts.show_rows([])
            parts = [cluster_sentence(found, threshold, fewest)]
            if len(found) > _MOST_LISTED:
                parts.append(f"The largest {_MOST_LISTED} are listed.")
            if found:
                parts.append("Choose one to go there.")
            self.present(" ".join(parts))

        self.start(work, done, Change.SUBJECT)

    def _visit(self, number: int, earlier: int) -> None:
        if not 0 <= number < len(self.result):
            return
        cluster, scene = self.result[number], self.scene
        facts, mesh = cluster.row(), self._meshes[cluster.side]
        rows = [
            [f"{name}, RAS mm", ", ".join(f"{mm:.1f}" for mm in point)]
            for name, point in (("Peak", cluster.peak_at), ("Centre", cluster.centre))
        ]
        if cluster.before:
            rows.append(["Size against the reference", f"{facts['size_change']:+.1f}%"])
            rows.append(["Centre moved", f"{facts['centre_shift_mm']:.1f} mm"])
        if 0 <= earlier < len(self.result) and earlier != number:
            pair = cluster.against(self.result[earlier])
            rows.append(
                [f"Centre to cluster {earlier + 1}", f"{pair['centre_distance_mm']:.1f} mm"]
            )
            rows.append([f"Asymmetry with {earlier + 1}", f"{pair['asymmetry']:.1f}"])
        self.facts.show_rows(rows)
        start, vertices = scene.camera, mesh.nearest_original(cluster.vertices)
        peak = mesh.nearest_original(np.array([cluster.peak_vertex]))
        if spot := scene.spot_of(cluster.side, int(peak[0])):
            scene.set_cursor(spot)
        self.flight.stop()
        scene.look_at(cluster.side, vertices, 3)
        self._ends = (replace(start, fitted=False), scene.camera)
        self._fly(0.0)
        self.flight.start()

    def _fly(self, share: float) -> None:
        self.scene.set_camera(self._ends[0].partway(self._ends[1], share))

    def _save(self) -> None:
        if path := self.workspace.ask_save("Save the table", "clusters.csv", "CSV (*.csv)"):
            self.workspace.save(cluster_files(Outputs((), self.scene.files), path, self.result))
