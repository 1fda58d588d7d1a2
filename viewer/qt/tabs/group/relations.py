"""The Maps page: which of several maps wins, and whether two go together."""

from functools import partial
from typing import Any

from analysis.group.relations import correlate_maps, winner_sentence, winner_take_all
from analysis.io.labels import save_annotation
from analysis.progress import Progress, each
from viewer.model.command_line import Word, anatomy_words, layer_words, option
from viewer.model.events import Change
from viewer.model.groups import regions_layer, stacked
from viewer.model.layers import RegionLayer
from viewer.model.saving import Outputs
from viewer.qt.layer_picker import LayerPicker
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.tabs.group import choices
from viewer.qt.widgets import Choice, NumberField, button, form
from viewer.qt.workspace import Workspace

_KINDS = (("winner takes all", "winner"), ("correlation of two", "correlate"))


class RelationsTab(AnalysisTab):
    """Works on the ticked layers."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Compare maps", "Comparing maps")
        self.result: RegionLayer | None = None
        self.maps = LayerPicker(self.scene, choices.is_single, self.rechosen, 130)
        self.kind = Choice(self.rechosen, _KINDS)
        self.label = choices.LayerChoice(self.scene, choices.is_label, self.rechosen, "everywhere")
        self.threshold = NumberField("A winner must be above this")
        self.threshold.show_value(2)
        self.threshold.entered.connect(self.rechosen)
        self.save = button("Save map…", self._save)
        controls = form(("Find", self.kind), ("Within", self.label), ("Above", self.threshold))
        self.arrange([self.maps, controls], [self.save])

    def lacks(self) -> str:
        if self.kind.value == "correlate":
            return "" if len(self.maps.chosen) == 2 else "Tick two maps."
        return "" if len(self.maps.chosen) > 1 else "Tick a map for each condition."

    def refresh(self) -> None:
        super().refresh()
        self.threshold.setEnabled(self.kind.value == "winner")

    def words(self) -> list[Word]:
        layers, kind = self.maps.chosen, self.kind.value
        side = choices.shared_sides(*layers)[0]
        files = [choices.file_words(x)[list(x.maps).index(side)] for x in layers]
        more = [*option("threshold", self.threshold.value), "-o", "winner.label.gii"]
        return [
            *("group", kind, *files, *anatomy_words(self.scene, [side])),
            *layer_words("label", self.label.value),
            *(more if kind == "winner" else []),
        ]

    def forget(self) -> None:
        self.result = None

    def run(self) -> None:
        layers, label, hemispheres = self.maps.chosen, self.label.value, self.scene.hemispheres
        threshold, correlates = self.threshold.value, self.kind.value == "correlate"

        def work(progress: Progress) -> tuple[dict[str, str], Any]:
            sentences, painted = {}, {}
            for side, step in each(choices.shared_sides(*layers, label), progress):
                mask = label and label.masks()[side]
                if correlates:
                    a, b = (x.maps[side] for x in layers)
                    found = correlate_maps(hemispheres[side], a, b, label=mask, progress=step)
                    sentences[side] = found.sentence()
                    continue
                maps = stacked(layers, side)
                won = winner_take_all(maps, [x.name for x in layers], threshold, label=mask)
                painted[side] = (maps.mesh, won)
                sentences[side] = winner_sentence(won)
            return sentences, readied(regions_layer("Winner", painted)) if painted else None

        def done(found: tuple[dict[str, str], Any]) -> None:
            self.result = found[1]
            if self.result is not None:
                self.scene.add_layer(self.result, alone=True)
            self.save.setVisible(self.result is not None)
            self.present(by_side(found[0]))

        self.start(work, done, Change.SUBJECT)

    def _save(self) -> None:
        layer = self.result
        path = layer and self.workspace.ask_save("Save", "winner.label.gii", "Labels (*.label.gii)")
        if layer and path:
            outputs = Outputs(layer.regions, self.scene.files)
            for side, found in layer.regions.items():
                write = partial(save_annotation, annotation=found.annotation, side=side)
                outputs.add(path, side, write)
            self.workspace.save(outputs)
