"""The Retinotopy page: phase maps, from which V2's borders can be drawn."""

from dataclasses import replace

from analysis.errors import InputError
from analysis.io.overlays import with_stored_timing
from analysis.progress import Progress, each
from analysis.stats.model import USUAL_DELAY_S
from analysis.stats.retinotopy import USUAL_COHERENCE, Retinotopy, measure_retinotopy
from viewer.model.command_line import (
    Word,
    anatomy_words,
    layer_words,
    option,
)
from viewer.model.events import Change
from viewer.model.layers import MapLayer
from viewer.model.results import map_layer
from viewer.model.saving import Outputs
from viewer.qt.layer_picker import LayerPicker
from viewer.qt.model_editor import dropped_frames
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import NumberField, Slider, Text, button, form, row
from viewer.qt.workspace import Workspace


class RetinotopyTab(AnalysisTab):
    """Works on time series that are already layers."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Map phase", "Finding phases")
        self.result: dict[str, Retinotopy] = {}
        self.forward, self.reverse = (
            LayerPicker(self.scene, lambda x: x.n_frames > 1, self.refresh, 62) for _ in range(2)
        )
        self.cycles = NumberField("Whole stimulus cycles in the frames that are kept")
        self.cycles.show_value(8)
        self.delay = NumberField("The haemodynamic delay, which opposite directions cancel")
        self.delay.show_value(USUAL_DELAY_S)
        self.drop = dropped_frames()
        self.coherence = Slider(
            0, 99, self._mask, "Phase is shown where coherence is at least this"
        )
        self.coherence.show_value(round(100 * USUAL_COHERENCE))
        self._level = Text(wrap=False)
        self.save = button("Save maps…", self._save)
        numbers = row(self.cycles, Text("Delay (s)", wrap=False), self.delay)
        controls = form(
            ("Forward", self.forward),
            ("Reverse", self.reverse),
            ("Cycles", numbers),
            ("Drop first", self.drop),
        )
        self.arrange([controls], [row(self._level, self.coherence), self.save])

    def lacks(self) -> str:
        if not (self.forward.chosen or self.reverse.chosen):
            return "Open or project travelling-wave runs, and tick them here."
        return (
            "A run cannot go both ways."
            if set(self.forward.chosen) & set(self.reverse.chosen)
            else ""
        )

    def words(self) -> list[Word]:
        runs = [
            word
            for name in ("forward", "reverse")
            for x in getattr(self, name).chosen
            for word in layer_words(name, x)
        ]
        numbers: list[Word] = ["--cycles", int(self.cycles.value), "--delay", self.delay.value]
        numbers += option("drop_frames", self.drop.value() or None)
        return ["retinotopy", *anatomy_words(self.scene), *runs, *numbers, "-o", "retinotopy"]

    def forget(self) -> None:
        self.result = {}

    def run(self) -> None:
        groups, cycles, delay = (
            (self.forward.chosen, self.reverse.chosen),
            self.cycles.value,
            self.delay.value,
        )
        dropped = self.drop.value()
        sides = [
            side
            for side in self.scene.cortices
            if all(side in x.maps for group in groups for x in group)
        ]

        def work(progress: Progress) -> dict[str, Retinotopy]:
            if not sides or cycles % 1:
                raise InputError(
                    "the runs must be of one hemisphere, with a whole number of cycles"
                )
            found = {
                side: measure_retinotopy(
                    *([with_stored_timing(x.maps[side]) for x in group] for group in groups),
                    cycles=int(cycles),
                    delay=delay,
                    drop_frames=dropped,
                    progress=step,
                )
                for side, step in each(sides, progress)
            }
            readied(self._phase_layer(found, USUAL_COHERENCE))
            return found

        self.start(work, self._show, Change.SUBJECT)

    @staticmethod
    def _phase_layer(found: dict[str, Retinotopy], coherence: float) -> MapLayer:
        layer = map_layer(
            "Phase", {side: each.phase_above(coherence) for side, each in found.items()}, "°"
        )
        layer.role = "phase"
        return layer

    def _show(self, found: dict[str, Retinotopy]) -> None:
        self.result = found
        coherence = map_layer(
            "Coherence", {side: each.maps["coherence"] for side, each in found.items()}, ""
        )
        coherence.role, coherence.display = "coherence", replace(coherence.display, range=(0, 1))
        self.scene.add_layer(coherence)
        # Start where noise is rare, and never below the usual threshold.
        safe = max(USUAL_COHERENCE, *(each.noise_coherence for each in found.values()))
        self.coherence.show_value(round(100 * safe))
        self.scene.add_layer(self._phase_layer(found, self.coherence.value() / 100), alone=True)
        self._mask(self.coherence.value())

    def _mask(self, percent: int) -> None:
        self._level.setText(f"Coherence ≥ {percent / 100:.2f}")
        if self.result:
            sentences = {side: each.sentence(percent / 100) for side, each in self.result.items()}
            self.present(by_side(sentences))
        if self.result and (layer := self.scene.find_layer("phase")):
            self.scene.edit_layer(
                layer,
                maps={side: each.phase_above(percent / 100) for side, each in self.result.items()},
            )

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save retinotopy in"):
            maps = {side: each.maps for side, each in self.result.items()}
            self.workspace.save(Outputs(self.result, self.scene.files).named(folder, maps))
