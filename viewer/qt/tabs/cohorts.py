"""The pages on a cohort, which follow the cursor."""

import numpy as np

from viewer.model.events import Change
from viewer.model.findings import Table
from viewer.model.probe import nearest_vertex
from viewer.qt.table import TableView
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Text,
    column,
)
from viewer.tasks.group.parcels import parcel_title
from viewer.tasks.group.subjects import subject_values

_COLUMNS = {"Subject": "", "Value": "At the vertex under the cursor"}


class _GroupPanel(TaskPanel):
    """Follows the cursor."""

    def build(self) -> None:
        self.scene.events.on(Change.CURSOR, self.follow_cursor)

    def follow_cursor(self) -> None:
        """Show what the result has at the cursor."""
        raise NotImplementedError


class CohortPanel(_GroupPanel):
    """Lists each subject's value at the cursor."""

    def build(self) -> None:
        super().build()
        self.vertex, self.values = Text(role="hint"), TableView(self.workspace)
        self.foot.addLayout(column(self.vertex, self.values))

    def refresh(self) -> None:
        super().refresh()
        self.follow_cursor()

    def follow_cursor(self) -> None:
        cohort, spot = getattr(self.outcome and self.outcome.task, "maps", None), self.scene.cursor
        if cohort is None or spot is None or spot.side not in cohort.maps:
            self.vertex.say("" if cohort is None else "Click a vertex for each subject's value.")
            self.values.show_table(None)
            return
        spot = nearest_vertex(self.scene, spot)[1]
        vertex = cohort.nearest_vertex(spot.side, spot.face, spot.position)
        values = subject_values(cohort, spot.side, vertex)
        rows = [
            [name, "no data" if np.isnan(value) else f"{value:.3g}"]
            for name, value in values.items()
        ]
        self.vertex.say(f"Vertex {vertex} of {spot.side}")
        self.values.show_table(Table(rows, _COLUMNS))


class ParcelsPanel(_GroupPanel):
    """A click on a parcel shows its fit."""

    def build(self) -> None:
        super().build()
        self.pane.extras.addWidget(Text("Click a painted parcel for its fit.", "hint"))

    def follow_cursor(self) -> None:
        spot, found = self.scene.cursor, self.outcome.result.value if self.outcome else {}
        if spot is not None and spot.side in found:
            parcel = int(found[spot.side].ids[self.scene.original_vertex(spot)])
            if parcel in found[spot.side].fits:
                self.choose_view_named(parcel_title(found, spot.side, parcel))
