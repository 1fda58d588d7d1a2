"""The Smooth page: on the surface, in the volume, or a sweep of both."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.io.overlays import with_stored_timing
from analysis.io.tables import save_csv
from analysis.progress import Progress, each
from analysis.sampling.projection import project
from analysis.sampling.run import RunFiles
from analysis.smoothing.surface import smooth_surface
from analysis.smoothing.sweep import Sweep, sweep_smoothing
from analysis.smoothing.volume import delivered_by, smooth_volume
from viewer.model.command_line import (
    Word,
    anatomy_words,
    layer_words,
    pipeline_words,
    run_words,
)
from viewer.model.events import INPUTS, Change
from viewer.model.layers import MapLayer
from viewer.model.results import SIGNIFICANCE, projection_layer
from viewer.model.saving import Outputs
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.tabs.group import choices
from viewer.qt.views import preload_view
from viewer.qt.widgets import Choice, NumberField, boxed, button, column, form
from viewer.qt.workspace import Workspace
from viewer.render.group_plots import sweep_plots
from viewer.render.report import format_dice

_KINDS = (
    ("a map, on the surface", "surface"),
    ("the volume, then project", "volume"),
    ("both, at several widths", "sweep"),
)
_COLUMNS = {
    "Space": "",
    "mm": "FWHM",
    "tSNR": "Times that without smoothing",
    "Leak": "The share of a patch's signal that turns up across a fold",
    "Dice": "Of the stripes, at their unsmoothed active areas. Removing noise lowers it even as "
    "blur grows, so it does not measure sharpness",
}


class SmoothTab(AnalysisTab):
    """The volume is projected by the recipe that the Project page has."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Smooth", "Smoothing")
        self._save: Callable[[], None] | None = None
        self.kind = Choice(self.rechosen, _KINDS)
        self.map = choices.LayerChoice(self.scene, lambda x: isinstance(x, MapLayer), self.rechosen)
        self.label = choices.LayerChoice(self.scene, choices.is_label, self.rechosen, "everywhere")
        self.fwhm = NumberField("In mm")
        self.fwhm.show_value(3)
        self.thin, self.thick = (
            Choice(self.rechosen, help="A volume of signed −log10 p") for _ in range(2)
        )
        self.table = Table(_COLUMNS)
        self._parts = {
            ("surface",): boxed(form(("Map", self.map))),
            ("volume", "sweep"): boxed(column(RunChooser(workspace))),
            ("surface", "sweep"): boxed(form(("Within", self.label))),
            ("surface", "volume"): boxed(form(("FWHM mm", self.fwhm))),
            ("sweep",): boxed(form(("Thin map", self.thin), ("Thick map", self.thick))),
        }
        self.scene.events.on(Change.RUNS, self._list_runs)
        self._list_runs()
        save = button("Save…", lambda: self._save and self._save())
        self.arrange([form(("Smooth", self.kind)), *self._parts.values()], [self.table, save])

    def _list_runs(self) -> None:
        runs = [(run.volume.name, run) for run in self.scene.runs if run.volume.n_frames == 1]
        for choice, word in ((self.thin, "thin"), (self.thick, "thick")):
            choice.offer([("none", None), *runs])
            if choice.value is None:
                choice.show_value(next((run for name, run in runs if word in name.lower()), None))

    def lacks(self) -> str:
        if self.kind.value != "surface":
            return super().lacks()
        return "" if self.map.value else "Project a volume or open an overlay first."

    def refresh(self) -> None:
        super().refresh()
        for kinds, widget in self._parts.items():
            widget.setVisible(self.kind.value in kinds)

    def words(self) -> list[Word]:
        width: list[Word] = ["--fwhm", self.fwhm.value, "-o"]
        within = layer_words("label", self.label.value) if self.kind.value != "volume" else []
        if self.kind.value == "volume":
            run = run_words(self.scene.run, ("volume", *RunFiles.TIMING))
            return ["smooth", *run, *width, "smoothed.nii.gz"]
        if self.kind.value == "surface":
            layer = self.map.value
            words = [*anatomy_words(self.scene, layer.maps), *layer_words("overlay", layer)]
            phase = ["--content", "degrees" if layer.unit == "°" else "radians"]
            if layer.display.cyclic:
                words += phase
            return ["smooth", *words, *within, *width, "smoothed.func.gii"]
        stripes = [
            word
            for name in ("thin", "thick")
            if (chosen := getattr(self, name).value)
            for word in (f"--{name}", run_words(chosen, ("volume",))[1])
        ]
        within = [] if self.scene.label else within
        return ["smooth", "--sweep", *pipeline_words(self.scene), *within, *stripes, "-o", "sweep"]

    def forget(self) -> None:
        self._save = None

    def run(self) -> None:
        {"surface": self._surface, "volume": self._volume, "sweep": self._sweep}[self.kind.value]()

    def _surface(self) -> None:
        layer, label, hemispheres = self.map.value, self.label.value, self.scene.hemispheres
        fwhm, look = self.fwhm.value, layer.display
        turn = {"period": look.range[1] - look.range[0]} if look.cyclic else {}

        def work(progress: Progress) -> Any:
            given, run = layer.maps, None
            if layer.n_frames > 1:  # a GLM of the result needs its timing and its run's motion
                given, run = {s: with_stored_timing(own) for s, own in given.items()}, layer.run
            maps = {
                side: smooth_surface(
                    hemispheres[side],
                    replace(given[side], **turn),
                    fwhm,
                    label=label and label.masks()[side],
                    progress=step,
                )
                for side, step in each(choices.shared_sides(layer, label), progress)
            }
            name = f"{layer.name}, smoothed {fwhm:g} mm"
            return readied(MapLayer(name=name, maps=maps, unit=layer.unit, display=look, run=run))

        finding = f"Smoothed by {fwhm:g} mm along the cortex."
        if layer.unit in (SIGNIFICANCE, "t"):
            finding += (
                " The values are no longer a test; for that, smooth the series and fit again."
            )
        self.start(work, partial(self._show, finding), Change.SUBJECT)

    def _volume(self) -> None:
        inputs, fwhm = self.scene.inputs(), self.fwhm.value

        def work(progress: Progress) -> tuple[str, MapLayer]:
            assert inputs.run is not None
            own = replace(inputs, run=smooth_volume(inputs.run, fwhm))
            layer = projection_layer(own, own.analyse(project, progress))
            layer.run, layer.recipe = inputs.run, None  # the recipe alone would not make it again
            finding = f"Smoothed in the volume. {delivered_by(inputs.run.grid, fwhm).sentence()}"
            return finding, readied(layer)

        self.start(work, lambda found: self._show(*found), INPUTS)

    def _show(self, finding: str, layer: MapLayer) -> None:
        def save() -> None:
            kinds = "Maps (*.func.gii *.mgh *.mgz *.nii.gz)"
            if path := self.workspace.ask_save("Save the map", "smoothed.func.gii", kinds):
                self.workspace.save(Outputs(layer.maps, self.scene.files).maps(path, layer.maps))

        self._save = save
        self.scene.add_layer(layer, alone=True)
        self.table.hide()
        self.present(finding)

    def _sweep(self) -> None:
        inputs, label = self.scene.inputs(), self.scene.label or self.label.value
        side = next(iter(label.meshes if label else self.scene.shown))
        own = replace(
            inputs,
            hemispheres={side: self.scene.hemispheres[side]},
            labels=label.masks() if label else {},
        )
        sweep = partial(sweep_smoothing, thin=self.thin.value, thick=self.thick.value)

        def work(progress: Progress) -> Sweep:
            preload_view()
            return own.analyse(sweep, progress)[side]

        def done(found: Sweep) -> None:
            def save() -> None:
                if path := self.workspace.ask_save("Save the table", "sweep.csv", "CSV (*.csv)"):
                    write = partial(save_csv, rows=found.rows)
                    self.workspace.save(Outputs((), self.scene.files).add(path, None, write))

            self._save = save
            self.table.show()
            self.table.show_rows(
                [
                    [
                        *(r["space"], f"{r['fwhm_mm']:g}", f"{r['tsnr_gain']:.1f}×"),
                        *(f"{r['leak']:.1%}", format_dice(r["dice"])),
                    ]
                    for r in found.rows
                ]
            )
            which = f"{side}: " if len(self.scene.cortices) > 1 else ""
            self.present(which + found.sentence(), inputs)
            self.workspace.plots_made.emit("Smoothing", list(sweep_plots(found).values()))

        self.start(work, done)
