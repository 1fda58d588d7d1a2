"""The Registration page: does the surface sit on the grey-white border?"""

from analysis.progress import Progress
from analysis.quality.alignment import Alignment
from viewer.model import command_line
from viewer.model.analyses import alignments_of
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import contrast_layer
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Facts, button
from viewer.qt.workspace import Workspace
from viewer.render.report import format_dice


class AlignmentTab(AnalysisTab):
    """A score, a map, and the slices to see for oneself."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Check the registration", "Checking the registration")
        self.scores = Facts()
        self.arrange(
            [RunChooser(workspace)],
            [self.scores, button("Show slices", workspace.slices_wanted.emit)],
        )

    def words(self) -> list[command_line.Word]:
        return ["alignment", *command_line.pipeline_words(self.scene)]

    def forget(self) -> None:
        pass

    def run(self) -> None:
        inputs = self.scene.inputs()

        def work(progress: Progress) -> tuple[dict[str, Alignment], MapLayer]:
            found = alignments_of(inputs, progress)
            layer = contrast_layer(found)
            layer.run = inputs.run
            return found, readied(layer)

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(self, inputs: Inputs, found: dict[str, Alignment], layer: MapLayer) -> None:
        self.scene.add_layer(layer, alone=True)
        rows = {
            "Score": "score",
            "With the best small shift": "shifted_score",
            "With the inverse": "inverted_score",
        }
        self.scores.show_rows(
            [
                [name, *(format_dice(getattr(x, key)) for x in found.values())]
                for name, key in rows.items()
            ]
        )
        self.present(by_side({side: each.sentence() for side, each in found.items()}), inputs)
