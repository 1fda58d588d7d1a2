"""The GLM page: statistics for the current run."""

from dataclasses import replace
from pathlib import Path

from PyQt5.QtWidgets import QLineEdit

from analysis.io.events import load_all_events
from analysis.io.sidecars import repetition_time
from analysis.progress import Progress, each, part
from analysis.sampling.projection import project
from analysis.stats.design import Event, named_contrasts
from analysis.stats.glm import Glm, fit_glm
from analysis.stats.model import Model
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
from viewer.qt.model_editor import ModelEditor
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, NumberField, Text, button, form, row, tip
from viewer.qt.workspace import Workspace

_UNITS = {"sig": SIGNIFICANCE, "t": "t", "beta": "a.u.", "tsnr": ""}


class GlmTab(AnalysisTab):
    """Projects with the shared recipe, then fits."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Fit the GLM", "Fitting the GLM")
        self.event_files: list[Path] = []
        self._events: list[Event] = []
        self.result: dict[str, Glm] = {}
        self._layers: dict[str, MapLayer] = {}
        self.events = button(
            "Choose…", self._ask_events, "BIDS events, a paradigm, or an FSL file per condition"
        )
        self.tr_field = NumberField("Seconds; 0 takes it from the sidecar or header")
        self.tr_field.show_value(0)
        self._types = Text(role="hint")
        self.contrasts = QLineEdit(
            placeholderText="each against rest",
            toolTip=tip("Such as: thin = colour - luminance; any = colour + luminance"),
        )
        self.model = ModelEditor(Model())
        self.shown_map = Choice(self._choose)
        self.save = button("Save…", self._save, "Every map, into a folder")
        timing = form(("Events", row(self.events, Text("TR", wrap=False), self.tr_field)))
        controls = [
            RunChooser(workspace),
            timing,
            self._types,
            form(("Contrasts", self.contrasts)),
            self.model,
        ]
        self.arrange(controls, [form(("Show", row(self.shown_map, self.save)))])

    def lacks(self) -> str:
        if self.scene.run is not None and self.scene.run.volume.n_frames == 1:
            return "This volume has one frame."
        return super().lacks() or ("" if self._events else "Choose the run's events.")

    def words(self) -> list[Word]:
        more = [word for path in self.event_files for word in option("events", path)]
        more += [
            word
            for text in self.contrasts.text().split(";")
            if text.strip()
            for word in option("contrast", text.strip())
        ]
        more += [
            word for name, value in vars(self.model.value).items() for word in option(name, value)
        ]
        return [
            "glm",
            *pipeline_words(self.scene),
            *more,
            *option("tr", self.tr_field.value or None),
            "-o",
            "glm",
        ]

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

    def run(self) -> None:
        inputs, events, model = self.scene.inputs(), self._events, self.model.value
        run, text, given = inputs.run, self.contrasts.text(), self.tr_field.value or None
        assert run is not None

        def work(progress: Progress) -> tuple[dict[str, Glm], dict[str, MapLayer], str]:
            contrasts, confounds = named_contrasts(text.split(";")), [confounds_of(run, model)]
            tr = repetition_time(run.volume.path, run.volume.tr, given)
            series = inputs.analyse(project, part(progress, 0, 0.6))
            found = {
                side: fit_glm(
                    [replace(series[side], tr=tr)],
                    [events],
                    contrasts,
                    model,
                    confounds=confounds,
                    progress=step,
                )
                for side, step in each(list(series), part(progress, 0.6, 1))
            }
            layers = {}
            for name in reversed(next(iter(found.values())).maps):
                maps = {side: glm.maps[name] for side, glm in found.items()}
                layers[name] = readied(
                    map_layer(f"{name} ({run.volume.name})", maps, _UNITS[name.rpartition(".")[2]])
                )
                layers[name].run, layers[name].role = run, (run.volume, name)
            return found, layers, by_side({side: glm.sentence() for side, glm in found.items()})

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(
        self, inputs: Inputs, found: dict[str, Glm], layers: dict[str, MapLayer], finding: str
    ) -> None:
        self.result, self._layers = found, layers
        self.shown_map.offer([(name, name) for name in layers])
        self._choose(self.shown_map.value)
        self.present(finding, inputs)

    def _choose(self, name: str) -> None:
        self.scene.add_layer(self._layers[name], alone=True)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the GLM's maps in"):
            maps = {side: glm.maps for side, glm in self.result.items()}
            self.workspace.save(Outputs(self.result, self.scene.files).named(folder, maps))
