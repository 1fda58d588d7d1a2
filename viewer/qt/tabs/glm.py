"""The GLM page: statistics for the current run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QLineEdit

from analysis.io.confounds import read_confounds
from analysis.io.events import load_all_events
from analysis.io.timing import needed_tr
from analysis.progress import Progress, part
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from analysis.stats.design import Event, named_contrasts
from analysis.stats.glm import Glm, fit_hemispheres
from analysis.stats.model import Correction, Model
from analysis.study.prepare import confounds_of
from viewer.model.command_line import (
    Word,
    option,
    pipeline_words,
)
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import SIGNIFICANCE, map_layer
from viewer.model.saving import Outputs
from viewer.qt.model_editor import ModelEditor, columns_field
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, NumberField, Text, boxed, button, form, row, tip, tool
from viewer.qt.workspace import Workspace

_UNITS = {"corrected": SIGNIFICANCE, "sig": SIGNIFICANCE, "t": "t", "beta": "a.u.", "tsnr": ""}
_CORRECTIONS = [("none", "none"), ("FDR", "fdr"), ("cluster area", "cluster")]


class GlmTab(AnalysisTab):
    """Projects with the shared recipe, then fits."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Fit the GLM", "Fitting the GLM")
        self.event_files: list[Path] = []
        self._events: list[Event] = []
        # Confounds are of one run, so each volume keeps its own.
        self._tables: dict[Path | None, Path] = {}
        self.result: dict[str, Glm] = {}
        self._layers: dict[str, MapLayer] = {}
        self.timing = Text(role="hint")
        self.events = button(
            "Choose…", self._ask_events, "BIDS events, a paradigm, or an FSL file per condition"
        )
        self._types = Text(role="hint")
        self.contrasts = QLineEdit(
            placeholderText="each against rest",
            toolTip=tip("Such as: thin = colour - luminance; any = colour + luminance"),
        )
        self.model = ModelEditor(Model())
        self.confounds = button(
            "Choose…", self._ask_confounds, "fMRIPrep's table, or any with a row for each frame"
        )
        self.no_confounds = tool("close", self._drop_confounds, "Fit no table of confounds")
        self._table_name = Text(role="hint")
        self.columns = columns_field()
        self._columns_row = boxed(form(("Columns", self.columns)))
        self.correction = Choice(
            lambda _: self.refresh(), _CORRECTIONS, "For the many vertices, of both hemispheres"
        )
        self.alpha = NumberField("The false discovery rate, or the family-wise rate")
        self.alpha.show_value(Correction.alpha)
        self.cluster_p = NumberField("Vertices under this two-sided p form the clusters")
        self.cluster_p.show_value(Correction.cluster_p)
        self._cluster_row = boxed(row(Text("Vertex p <", wrap=False), self.cluster_p))
        self._alpha_row = boxed(form(("Level", row(self.alpha, self._cluster_row))))
        self.shown_map = Choice(self._choose)
        self.save = button("Save…", self._save, "Every map, into a folder")
        controls = [
            RunChooser(workspace),
            self.timing,
            form(("Events", self.events)),
            self._types,
            form(("Contrasts", self.contrasts)),
            self.model,
            form(("Confounds", row(self.confounds, self.no_confounds))),
            self._table_name,
            self._columns_row,
            form(("Correction", self.correction)),
            self._alpha_row,
        ]
        self.arrange(controls, [form(("Show", row(self.shown_map, self.save)))])
        self._types.say("")
        # The page may be taller than the window. The wait lets the result be laid out first.
        self._scrolling = QTimer(self, singleShot=True, interval=50)
        self._scrolling.timeout.connect(self._scroll_to_result)

    @property
    def table(self) -> Path | None:
        """The current volume's table of confounds."""
        return self._tables.get(self.scene.run.volume.path) if self.scene.run else None

    def lacks(self) -> str:
        run = self.scene.run
        if run is not None and run.volume.n_frames == 1:
            return "This volume has one frame."
        if run is not None and run.volume.tr is None:
            return "This volume has no TR; give it under Set up."
        return super().lacks() or ("" if self._events else "Choose the run's events.")

    def refresh(self) -> None:
        super().refresh()
        self.timing.say(_timing_hint(self.scene.run))
        self._table_name.say(self.table.name if self.table else "")
        self.confounds.setEnabled(self.scene.run is not None)
        self.no_confounds.setVisible(self.table is not None)
        self._columns_row.setVisible(self.table is not None)
        self._alpha_row.setVisible(self.correction.value != "none")
        self._cluster_row.setVisible(self.correction.value == "cluster")

    def _correction(self) -> Correction:
        method = self.correction.value
        return Correction(
            method=method,
            alpha=Correction.alpha if method == "none" else self.alpha.value,
            cluster_p=self.cluster_p.value if method == "cluster" else Correction.cluster_p,
        )

    def words(self) -> list[Word]:
        more = [word for path in self.event_files for word in option("events", path)]
        for text in filter(str.strip, self.contrasts.text().split(";")):
            more += option("contrast", text.strip())
        for name, value in vars(self.model.value).items():
            more += option(name, value or None)
        if self.table is not None:
            more += option("confounds", self.table)
            more += option("confound_columns", self.columns.text().strip() or None)
        for name, value in vars(self._correction()).items():
            if value != getattr(Correction, name):
                more += option("correction" if name == "method" else name, value)
        return ["glm", *pipeline_words(self.scene), *more, "-o", "glm"]

    def forget(self) -> None:
        self.result, self._layers = {}, {}

    def _ask_events(self) -> None:
        def done(events: list[Event]) -> None:
            self._events, self.event_files = events, paths
            self._types.say(
                f"Trial types: {', '.join(sorted({event.trial_type for event in events}))}"
            )

        if paths := self.workspace.ask_files(
            "The run's events", "Events (*.tsv *.txt *.par *.csv)"
        ):
            self.workspace.jobs.start(
                "Reading events", lambda _: load_all_events((None, p) for p in paths), done
            )

    def _ask_confounds(self) -> None:
        run = self.scene.run
        paths = self.workspace.ask_files("The run's confounds", "Tables (*.tsv *.txt *.csv *.1D)")
        if run is not None and paths:
            self._tables[run.volume.path] = paths[0]
        self.refresh()

    def _drop_confounds(self) -> None:
        if self.scene.run is not None:
            del self._tables[self.scene.run.volume.path]
        self.refresh()

    def run(self) -> None:
        with self.workspace.guarded():
            self._fit(self._correction())

    def _fit(self, correction: Correction) -> None:
        inputs, events, model = self.scene.inputs(), self._events, self.model.value
        text, table, columns = self.contrasts.text(), self.table, self.columns.text()
        run = inputs.run
        assert run is not None

        def work(progress: Progress) -> tuple[dict[str, Glm], dict[str, MapLayer], str]:
            contrasts = named_contrasts(text.split(";"))
            needed_tr(run.volume, run.source.tr)
            confounds = [confounds_of(run, run.volume.n_frames, model, table, columns)]
            projected = inputs.analyse(project, part(progress, 0, 0.6))
            found = fit_hemispheres(
                {side: [series] for side, series in projected.items()},
                inputs.hemispheres,
                [events],
                contrasts,
                model,
                confounds,
                correction,
                part(progress, 0.6, 1),
            )
            finding = by_side({side: glm.sentence() for side, glm in found.items()})
            if table is not None:
                finding += f" Confounds: {_listed(read_confounds(table, columns)[0])}."
            return found, _layers(found, run, correction), finding

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(
        self, inputs: Inputs, found: dict[str, Glm], layers: dict[str, MapLayer], finding: str
    ) -> None:
        is_new = layers.keys() != self._layers.keys()
        self.result, self._layers = found, layers
        self.shown_map.offer([(name, name) for name in layers])
        if is_new:  # the map that the sentence is about
            self.shown_map.setCurrentIndex(0)
        self._choose(self.shown_map.value)
        self.present(finding, inputs)
        self._scrolling.start()

    def _scroll_to_result(self) -> None:
        self.verticalScrollBar().setValue(self.button.y())

    def _choose(self, name: str) -> None:
        self.scene.add_layer(self._layers[name], alone=True)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the GLM's maps in"):
            maps = {side: glm.maps for side, glm in self.result.items()}
            self.workspace.save(Outputs(self.result, self.scene.files).named(folder, maps))


def _timing_hint(run: Run | None) -> str:
    if run is None or run.volume.tr is None or run.volume.n_frames == 1:
        return ""
    timing = run.volume.timing
    if timing is None or not timing.source:
        return f"TR {run.volume.tr:g} s. Slice timing is not known; give it under Set up."
    return f"TR {run.volume.tr:g} s, with the {timing.source}."


def _listed(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")


def _layers(found: dict[str, Glm], run: Run, correction: Correction) -> dict[str, MapLayer]:
    """A layer for each map. A corrected one shows just what passes."""
    layers = {}
    for name in reversed(next(iter(found.values())).maps):
        maps, kind = {side: glm.maps[name] for side, glm in found.items()}, name.rpartition(".")[2]
        layer = map_layer(f"{name} ({run.volume.name})", maps, _UNITS[kind])
        if kind == "corrected":
            level = float(-np.log10(correction.alpha)) - 1e-6
            layer.display = replace(layer.display, threshold=(-level, level))
        layer.run, layer.role = run, (run.volume, name)
        layers[name] = readied(layer)
    return layers
