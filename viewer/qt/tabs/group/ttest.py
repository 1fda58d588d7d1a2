"""The Test page: one-sample t across subjects."""

from typing import Any

from analysis.group.inference import GroupTest, group_ttest
from analysis.progress import Progress, each
from viewer.model.command_line import Word, anatomy_words, layer_words
from viewer.model.events import Change
from viewer.model.groups import ttest_layer
from viewer.model.saving import Outputs
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.tabs.group import choices
from viewer.qt.widgets import Choice, NumberField, button, form
from viewer.qt.workspace import Workspace

_CORRECTIONS = (
    ("false discovery rate", "fdr"),
    ("Bonferroni", "bonferroni"),
    ("cluster area, by sign flips", "cluster"),
    ("none", "none"),
)


class GroupTestTab(AnalysisTab):
    """Shows the corrected significance, thresholded at alpha."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Test against zero", "Testing the cohort")
        self.result: dict[str, GroupTest] = {}
        self.cohort = choices.CohortChoice(workspace, self.rechosen, hint="task")
        self.correction = Choice(self.rechosen, _CORRECTIONS)
        self.label = choices.LayerChoice(self.scene, choices.is_label, self.rechosen, "everywhere")
        self.alpha = NumberField("The corrected error rate, two-sided")
        self.forming = NumberField("The uncorrected p that forms clusters")
        for field, value in ((self.alpha, 0.05), (self.forming, 0.001)):
            field.show_value(value)
            field.entered.connect(self.rechosen)
        self.values = choices.SubjectValues(self.scene)
        controls = form(
            ("Cohort", self.cohort.field),
            ("Within", self.label),
            ("Correction", self.correction),
            ("Alpha", self.alpha),
            ("Cluster p", self.forming),
        )
        results = [button("Save maps…", self._save), self.values.widget]
        self.arrange([choices.demo_button(workspace), controls], results)

    def lacks(self) -> str:
        return "" if self.cohort.value else choices.NEEDS_COHORT

    def refresh(self) -> None:
        super().refresh()
        self.forming.setEnabled(self.correction.value == "cluster")

    def words(self) -> list[Word]:
        layer = self.cohort.value
        return [
            *("group", "ttest", *choices.file_words(layer)),
            *anatomy_words(self.scene, layer.maps),
            *layer_words("label", self.label.value),
            *("--correction", self.correction.value, "--alpha", self.alpha.value),
            *("--cluster-p", self.forming.value, "-o", "ttest"),
        ]

    def forget(self) -> None:
        self.result = {}
        self.values.follow(None)

    def run(self) -> None:
        layer, label, hemispheres = self.cohort.value, self.label.value, self.scene.hemispheres
        correction, alpha, forming = self.correction.value, self.alpha.value, self.forming.value

        def work(progress: Progress) -> tuple[dict[str, GroupTest], object]:
            found = {
                side: group_ttest(
                    choices.subjects_of(layer, side),
                    correction,
                    alpha=alpha,
                    hemisphere=hemispheres[side],
                    label=label and label.masks()[side],
                    cluster_p=forming,
                    spaces=len(choices.shared_sides(layer, label)),
                    progress=step,
                )
                for side, step in each(choices.shared_sides(layer, label), progress)
            }
            return found, readied(ttest_layer(found))

        def done(found: tuple[dict[str, GroupTest], Any]) -> None:
            self.result = found[0]
            self.scene.add_layer(found[1], alone=True)
            self.values.follow(layer)
            self.present(by_side({side: x.sentence() for side, x in self.result.items()}))

        self.start(work, done, Change.SUBJECT)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the maps in"):
            maps = {side: found.maps for side, found in self.result.items()}
            self.workspace.save(Outputs(maps, self.scene.files).named(folder, maps))
