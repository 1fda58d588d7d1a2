"""The Overlap page: where subjects agree."""

from analysis.group.overlap import GroupOverlap, group_overlap
from analysis.progress import Progress, each
from viewer.model.command_line import Word, anatomy_words, layer_words, option
from viewer.model.events import Change
from viewer.model.groups import OVERLAP_MAPS, group_overlap_layer, overlap_files
from viewer.model.saving import Outputs
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.tabs.group import choices
from viewer.qt.widgets import Choice, NumberField, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render.report import format_dice


class GroupOverlapTab(AnalysisTab):
    """A cohort is one layer, with a frame for each subject."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Measure overlap", "Measuring group overlap")
        self.result: dict[str, GroupOverlap] = {}
        self.cohort = choices.CohortChoice(workspace, self.rechosen, hint="task")
        self.against = choices.CohortChoice(workspace, self.rechosen, none="nothing")
        self.parcels = choices.LayerChoice(
            self.scene, choices.is_parcellation, self.rechosen, "none", "parc"
        )
        self.threshold = NumberField("A subject counts where its value is above this")
        self.threshold.show_value(3)
        self.threshold.entered.connect(self.rechosen)
        self.demo = choices.demo_button(workspace)
        self.shown = Choice(self._paint)
        self.values = choices.SubjectValues(self.scene)
        self.table = Table({"Parcel": "", "Dice": "Mean over pairs", "Active": "Subjects"}, 5)
        controls = form(
            ("Cohort", self.cohort.field),
            ("Above", self.threshold),
            ("Minus", self.against.field),
            ("Parcels", self.parcels),
        )
        tools = form(("Show", row(self.shown, button("Save…", self._save))))
        self.arrange([self.demo, controls], [tools, self.values.widget, self.table])

    def lacks(self) -> str:
        return "" if self.cohort.value else choices.NEEDS_COHORT

    def words(self) -> list[Word]:
        layer = self.cohort.value
        return [
            *("group", "overlap", *choices.file_words(layer)),
            *anatomy_words(self.scene, layer.maps),
            *option("threshold", self.threshold.value),
            *layer_words("against", self.against.value),
            *layer_words("annot", self.parcels.value),
            *("-o", "overlap"),
        ]

    def forget(self) -> None:
        self.result = {}
        self.values.follow(None)

    def run(self) -> None:
        layer, other, parcels = self.cohort.value, self.against.value, self.parcels.value
        threshold = self.threshold.value

        def work(progress: Progress) -> dict[str, GroupOverlap]:
            found = {
                side: group_overlap(
                    choices.subjects_of(layer, side),
                    threshold,
                    against=other and choices.subjects_of(other, side),
                    annotation=parcels and parcels.regions[side].annotation,
                    progress=step,
                )
                for side, step in each(choices.shared_sides(layer, other, parcels), progress)
            }
            readied(group_overlap_layer(found, "probability_shown"))
            return found

        def done(found: dict[str, GroupOverlap]) -> None:
            self.result, made = found, next(iter(found.values())).maps
            self.shown.offer([(title, key) for key, title in OVERLAP_MAPS.items() if key in made])
            self._paint(self.shown.value)
            rows = [r for x in found.values() for r in x.parcels if r["mean_dice"] is not None]
            rows.sort(key=lambda r: -r["mean_dice"])
            self.table.show_rows(
                [
                    [r["parcel"], format_dice(r["mean_dice"]), str(r["active_subjects"])]
                    for r in rows
                ]
            )
            self.table.setVisible(bool(rows))
            self.values.follow(layer)
            self.present(by_side({side: x.sentence() for side, x in found.items()}))

        self.start(work, done, Change.SUBJECT)

    def _paint(self, name: str) -> None:
        self.scene.add_layer(group_overlap_layer(self.result, name), alone=True)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the maps in"):
            outputs = Outputs(self.result, self.scene.files)
            self.workspace.save(overlap_files(outputs, folder, self.result))
