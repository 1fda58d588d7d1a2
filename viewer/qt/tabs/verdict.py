"""The Verdict page: whether this run can be used with this recipe, and why not."""

from functools import partial

from PyQt5.QtWidgets import QPushButton

from viewer.model.command_line import Word, pipeline_words
from viewer.qt.recipe_editor import RegionChooser, RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side
from viewer.qt.widgets import Text, form, tip
from viewer.qt.workspace import Workspace
from viewer.render.qc_report import VERDICT_WORDS, QcReport


class VerdictTab(AnalysisTab):
    """The head of the quality report, without its pictures."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Judge this run", "Checking the run")
        self.result: QcReport | None = None
        self.concerns, self.notes = Text(role="warning"), Text(role="hint")
        self.export = QPushButton("Export report…")
        self.export.setToolTip(tip("The evidence, as one HTML file"))
        self._recipe = Text(role="hint")
        region = form(("Region", RegionChooser(workspace, "Judge the run only inside a label")))
        self.arrange(
            [RunChooser(workspace), region, self._recipe], [self.concerns, self.notes, self.export]
        )

    def refresh(self) -> None:
        super().refresh()
        self._recipe.say(f"The recipe is: {self.scene.recipe.describe()}.")

    def words(self) -> list[Word]:
        return ["qc", *pipeline_words(self.scene), "-o", "qc"]

    def forget(self) -> None:
        self.result = None

    def run(self) -> None:
        work = partial(QcReport.measure, self.scene.inputs(), {}, self.scene.simulated)
        self.start(work, self.show_report)

    def show_report(self, report: QcReport) -> None:
        """Show the verdict of a report, wherever that was made."""
        self.result = report
        facts = {side: check.summary() for side, check in report.checks.items()}
        for key, text in (("concerns", self.concerns), ("notes", self.notes)):
            lines = [
                f"{side}: {line}" if len(facts) > 1 else line
                for side, found in facts.items()
                for line in found[key]
            ]
            text.say("\n\n".join(lines))
        verdicts = {
            side: f"{found['verdict'].capitalize()}. {VERDICT_WORDS[found['verdict']]}"
            for side, found in facts.items()
        }
        self.present(by_side(verdicts), report.inputs)
