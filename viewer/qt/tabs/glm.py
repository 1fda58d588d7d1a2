"""The GLM page: statistics for the current run, or for time series that are layers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QLineEdit

from analysis.errors import InputError
from analysis.io.formats.confounds import read_confounds
from analysis.io.formats.events import load_all_events
from analysis.io.timing import needed_tr
from analysis.progress import Progress, part
from analysis.sampling.projection import project
from analysis.sampling.run import Run
from analysis.stats.design import Event, named_contrasts
from analysis.stats.glm import Glm, fit_hemispheres
from analysis.stats.model import Correction, Model
from analysis.stats.nuisance import confound_names
from analysis.study.prepare import confounds_of
from viewer.model.command_line import Word, anatomy_words, layer_words, option, pipeline_words
from viewer.model.events import INPUTS, Change
from viewer.model.glm_runs import Paradigm, series_of
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import SIGNIFICANCE, map_layer
from viewer.model.saving import Outputs
from viewer.qt.layer_picker import LayerPicker
from viewer.qt.model_editor import ModelEditor, columns_field
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, NumberField, Text, boxed, button, column, form, row, tip, tool
from viewer.qt.workspace import Workspace

Source = MapLayer | Path | None
"""A run: a layer, or a volume by its file."""

_KINDS = [("the volume, projected", False), ("time-series layers", True)]
_OUTDATED = " (outdated)"
_UNITS = {"corrected": SIGNIFICANCE, "sig": SIGNIFICANCE, "t": "t", "beta": "a.u.", "tsnr": ""}
_CORRECTIONS = [("none", "none"), ("FDR", "fdr"), ("cluster area", "cluster")]


class GlmTab(AnalysisTab):
    """Projects with the shared recipe and fits, or fits the ticked layers together."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Fit the GLM", "Fitting the GLM")
        # Volumes share their events, under None. Confounds are of one run, so each keeps its own.
        self._paradigms: dict[Source, Paradigm] = {}
        self._tables: dict[Source, Path] = {}
        self._fitted: tuple[Inputs | None, list[object]] | None = None
        self.result: dict[str, Glm] = {}
        self._layers: dict[str, MapLayer] = {}
        self.kind = Choice(lambda _: self.refresh(), _KINDS)
        self.series = LayerPicker(self.scene, lambda x: x.n_frames > 1, self.refresh, 62)
        self.tr_field = NumberField("Seconds between frames, for layers that do not say")
        self._tr_row = boxed(form(("TR (s)", self.tr_field)))
        self.target = Choice(
            lambda _: self.refresh(), help="The runs that you choose events and confounds for"
        )
        self._offered: list[tuple[str, MapLayer | None]] = []
        self._target_row = boxed(form(("Set for", self.target)))
        self._layer_rows = boxed(
            column(form(("Runs", self.series)), self._tr_row, self._target_row)
        )
        self.timing = Text(role="hint")
        self._volume_rows = boxed(column(RunChooser(workspace), self.timing))
        self.events = button(
            "Choose…", self._ask_events, "BIDS events, a paradigm, or an FSL file per condition"
        )
        self._types = Text(role="hint")
        self.contrasts = QLineEdit()
        self.contrasts.setPlaceholderText("each against rest")
        self.contrasts.setToolTip(
            tip("Such as: thin = colour - luminance; any = colour + luminance")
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
            form(("Fit", self.kind)),
            self._volume_rows,
            self._layer_rows,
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
        self.outdated = Text(role="warning")
        self.arrange(controls, [form(("Show", row(self.shown_map, self.save)))])
        self.results_layout.insertWidget(0, self.outdated)
        self.model.changed.connect(self.refresh)
        for field in (self.contrasts, self.columns, self.alpha, self.cluster_p, self.tr_field):
            field.textChanged.connect(lambda _: self.refresh())
        # The page may be taller than the window. The wait lets the result be laid out first.
        self._scrolling = QTimer(self)
        self._scrolling.setSingleShot(True)
        self._scrolling.setInterval(50)
        self._scrolling.timeout.connect(self._scroll_to_result)

    def _sources(self) -> list[Source]:
        """The runs to fit."""
        if self.kind.value:
            return [*self.series.chosen]
        return [self.scene.run.volume.path] if self.scene.run else []

    def _targets(self) -> list[Source]:
        """The runs that a choice of events or confounds is for."""
        return [self.target.value] if self.kind.value and self.target.value else self._sources()

    def _paradigm(self, source: Source) -> Paradigm | None:
        return self._paradigms.get(source if isinstance(source, MapLayer) else None)

    def _lacks_tr(self) -> bool:
        return any(layer.tr is None for layer in self.series.chosen)

    def lacks(self) -> str:
        if self.kind.value:
            if not self.series.chosen:
                return "Project, smooth or open time series, and tick them here."
            bare = [x.name for x in self.series.chosen if self._paradigm(x) is None]
            return f"Choose the events of {bare[0]}." if bare else ""
        run = self.scene.run
        if run is not None and run.volume.n_frames == 1:
            return "This volume has one frame."
        if run is not None and run.volume.tr is None:
            return "This volume has no TR; give it under Set up."
        return super().lacks() or ("" if self._paradigm(None) else "Choose the run's events.")

    def refresh(self) -> None:
        super().refresh()
        for chosen in (self._paradigms, self._tables):  # a closed layer's data must be let go
            for source in list(chosen):
                if isinstance(source, MapLayer) and source not in self.scene.layers:
                    del chosen[source]
        offered = [("every ticked run", None), *((x.name, x) for x in self.series.chosen)]
        if offered != self._offered:
            self._offered = offered
            self.target.offer(offered)
        self._volume_rows.setVisible(not self.kind.value)
        self._layer_rows.setVisible(self.kind.value)
        self._tr_row.setVisible(self._lacks_tr())
        self._target_row.setVisible(len(self.series.chosen) > 1)
        self.timing.say(_timing_hint(self.scene.run))
        self._describe_files()
        self._alpha_row.setVisible(self.correction.value != "none")
        self._cluster_row.setVisible(self.correction.value == "cluster")
        self._mark_outdated()

    def _describe_files(self) -> None:
        sources, targets, events, tables = self._sources(), self._targets(), [], []
        for n, source in enumerate(sources, 1):
            which = f"Run {n}: " if len(sources) > 1 else ""
            if paradigm := self._paradigm(source):
                files = ", ".join(path.name for path in paradigm.files)
                types = ", ".join(sorted({event.trial_type for event in paradigm.events}))
                events.append(f"{which}{files}, with trial types {types}")
            if source in self._tables:
                tables.append(which + self._tables[source].name)
        self._types.say("\n".join(events))
        self._table_name.say("\n".join(tables))
        self.events.setEnabled(bool(targets) or not self.kind.value)
        self.confounds.setEnabled(len(targets) == 1)
        self.no_confounds.setVisible(any(source in self._tables for source in targets))
        self._columns_row.setVisible(bool(tables))

    def _choices(self) -> list[object]:
        """All that a fit depends on, but for the volume's set-up and the recipe."""
        fields = (self.contrasts, self.columns, self.alpha, self.cluster_p, self.tr_field)
        return [
            # An outdated projection has lost its run.
            [(x, x.run is None) for x in self.series.chosen] if self.kind.value else None,
            [(self._paradigm(source), self._tables.get(source)) for source in self._sources()],
            (self.model.value, self.correction.value, *(field.text() for field in fields)),
        ]

    def _mark_outdated(self) -> None:
        note = ""
        if self._fitted is not None:
            inputs, choices = self._fitted
            if inputs is not None and not inputs.same_as(self.scene.inputs()):
                note = "Outdated: the volume, its set-up or the recipe has changed. Fit again."
            elif choices != self._choices():
                note = "Outdated: the choices above have changed. Fit again."
        self.outdated.say(note)

    def _correction(self) -> Correction:
        method = self.correction.value
        return Correction(
            method=method,
            alpha=Correction.alpha if method == "none" else self.alpha.value,
            cluster_p=self.cluster_p.value if method == "cluster" else Correction.cluster_p,
        )

    def words(self) -> list[Word]:
        sources, more = self._sources(), []
        files = [paradigm.files for paradigm in map(self._paradigm, sources) if paradigm]
        tables = [self._tables[source] for source in sources if source in self._tables]
        if len(sources) > 1 and (max(map(len, files)) > 1 or 0 < len(tables) < len(sources)):
            raise InputError(
                "A command takes one file of events for each run, and confounds for all or none"
            )
        more += [word for own in files for path in own for word in option("events", path)]
        for text in filter(str.strip, self.contrasts.text().split(";")):
            more += option("contrast", text.strip())
        for name, value in vars(self.model.value).items():
            more += option(name, value or None)
        if tables:
            more += [word for table in tables for word in option("confounds", table)]
            more += option("confound_columns", self.columns.text().strip() or None)
        for name, value in vars(self._correction()).items():
            if value != getattr(Correction, name):
                more += option("correction" if name == "method" else name, value)
        runs = self._layer_words() if self.kind.value else pipeline_words(self.scene)
        return ["glm", *runs, *more, "-o", "glm"]

    def _layer_words(self) -> list[Word]:
        layers = self.series.chosen
        if any(len(layer.files) > 1 for layer in layers):
            raise InputError("A command takes one file for each run; open one hemisphere's")
        return [
            *anatomy_words(self.scene, layers[0].maps),
            *(word for layer in layers for word in layer_words("series", layer)),
            *option("tr", self.tr_field.value if self._lacks_tr() else None),
        ]

    def forget(self) -> None:
        self.result, self._layers, self._fitted = {}, {}, None

    def _ask_events(self) -> None:
        targets = self._targets() if self.kind.value else [None]

        def done(events: list[Event]) -> None:
            self._paradigms |= dict.fromkeys(targets, Paradigm(tuple(paths), tuple(events)))
            self.refresh()

        if paths := self.workspace.ask_files(
            "The run's events", "Events (*.tsv *.txt *.par *.csv)"
        ):
            self.workspace.jobs.start(
                "Reading events", lambda _: load_all_events((None, p) for p in paths), done
            )

    def _ask_confounds(self) -> None:
        paths = self.workspace.ask_files("The run's confounds", "Tables (*.tsv *.txt *.csv *.1D)")
        self._tables.update(zip(self._targets(), paths[:1], strict=False))
        self.refresh()

    def _drop_confounds(self) -> None:
        for source in self._targets():
            self._tables.pop(source, None)
        self.refresh()

    def run(self) -> None:
        with self.workspace.guarded():
            self._fit(self._correction())

    def _fit(self, correction: Correction) -> None:
        sources, model, hemispheres = self._sources(), self.model.value, self.scene.hemispheres
        events = [paradigm.events for paradigm in map(self._paradigm, sources) if paradigm]
        tables = [self._tables.get(source) for source in sources]
        text, columns, choices = self.contrasts.text(), self.columns.text(), self._choices()
        layers = self.series.chosen if self.kind.value else []
        inputs = None if layers else self.scene.inputs()
        runs = [layer.run for layer in layers] if inputs is None else [inputs.run]
        tr = self.tr_field.value if layers and self._lacks_tr() else None

        def work(progress: Progress) -> tuple[dict[str, Glm], dict[str, MapLayer], str]:
            contrasts = named_contrasts(text.split(";"))
            names = [
                confound_names(model, read_confounds(table, columns)[0] if table else [])
                for table in tables
            ]
            if inputs is None:
                series = series_of(layers, tr)
            else:
                assert inputs.run is not None
                needed_tr(inputs.run.volume, inputs.run.source.tr)
                projected = inputs.analyse(project, part(progress, 0, 0.6))
                series = {side: [own] for side, own in projected.items()}
            confounds = [
                confounds_of(run, len(own.values), model, table, columns)
                for run, own, table in zip(runs, next(iter(series.values())), tables, strict=True)
            ]
            rest = part(progress, 0 if layers else 0.6, 1)
            found = fit_hemispheres(
                series, hemispheres, events, contrasts, model, confounds, correction, rest, names
            )
            finding = by_side({side: glm.sentence() for side, glm in found.items()})
            return found, _layers(found, layers, None if layers else runs[0], correction), finding

        def done(found: tuple[dict[str, Glm], dict[str, MapLayer], str]) -> None:
            self._fitted = inputs, choices
            self._show(*found)

        self.start(work, done, Change.SUBJECT if layers else INPUTS)

    def _show(self, found: dict[str, Glm], layers: dict[str, MapLayer], finding: str) -> None:
        is_new = layers.keys() != self._layers.keys()
        self.result, self._layers = found, layers
        self.shown_map.offer([(name, name) for name in layers])
        if is_new:  # the map that the sentence is about
            self.shown_map.setCurrentIndex(0)
        self._choose(self.shown_map.value)
        self.present(finding)
        self._scrolling.start()

    def _scroll_to_result(self) -> None:
        self.verticalScrollBar().setValue(self.button.y())

    def _choose(self, name: str) -> None:
        layer = self._layers[name]
        # The scene marks only the layers that it held when their run was set up anew.
        if layer.run is not None and self.outdated.text() and layer.run not in self.scene.runs:
            layer.name, layer.run = layer.name + _OUTDATED, None
        self.scene.add_layer(layer, alone=True)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the GLM's maps in"):
            maps = {side: glm.maps for side, glm in self.result.items()}
            self.workspace.save(Outputs(self.result, self.scene.files).glm(folder, maps))


def _timing_hint(run: Run | None) -> str:
    if run is None or run.volume.tr is None or run.volume.n_frames == 1:
        return ""
    timing = run.volume.timing
    if timing is None or not timing.source:
        return f"TR {run.volume.tr:g} s. Slice timing is not known; give it under Set up."
    return f"TR {run.volume.tr:g} s, with the {timing.source}."


def _layers(
    found: dict[str, Glm], series: list[MapLayer], run: Run | None, correction: Correction
) -> dict[str, MapLayer]:
    """A layer for each map of a ``run``, or else of ``series``. A corrected one shows just what
    passes."""
    more = f" and {len(series) - 1} more" if series[1:] else ""
    title = run.volume.name if run else series[0].name + more
    layers = {}
    for name in reversed(next(iter(found.values())).maps):
        maps, kind = {side: glm.maps[name] for side, glm in found.items()}, name.rpartition(".")[2]
        layer = map_layer(f"{name} ({title})", maps, _UNITS[kind])
        if kind == "corrected":
            level = float(-np.log10(correction.alpha)) - 1e-6
            layer.display = replace(layer.display, threshold=(-level, level))
        layer.role = (run.volume if run else title, name)
        layer.run = series[0].run if len(series) == 1 else run
        layers[name] = readied(layer)
    return layers
