"""The Profile page: a volume against cortical depth."""

from functools import partial

from analysis.progress import Progress
from analysis.sampling.profile import DepthProfile, depth_profile
from viewer.model.command_line import (
    Word,
    pipeline_words,
)
from viewer.model.events import Change
from viewer.model.inputs import Inputs
from viewer.model.viewpoint import Spot
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, by_side
from viewer.qt.views import preload_view
from viewer.qt.widgets import Choice, form
from viewer.qt.workspace import Workspace
from viewer.render.run_plots import profiles


class ProfileTab(AnalysisTab):
    """For the recipe's region, or the original vertex nearest the cursor."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Plot against depth", "Sampling depths")
        self.over = Choice(
            lambda _: self.refresh(), [("the region", False), ("the vertex at the cursor", True)]
        )
        self.plot = Plot(workspace, 190)
        self.arrange([RecipeEditor(workspace), form(("Over", self.over))], [self.plot])
        self.scene.events.on(Change.CURSOR, self.refresh)

    def lacks(self) -> str:
        no_cursor = self.over.value and self.scene.cursor is None
        return super().lacks() or ("Click a vertex first." if no_cursor else "")

    def words(self) -> list[Word]:
        spot = self.scene.cursor if self.over.value else None
        at: list[Word] = ["--hemi", spot.side, "--vertex", self._vertex(spot)] if spot else []
        return ["profile", *pipeline_words(self.scene), *at, "-o", "profile.png"]

    def forget(self) -> None:
        self.plot.show_plot(None)

    def _vertex(self, spot: Spot) -> int:
        return int(self.scene.hemispheres[spot.side].mesh.faces[spot.face, spot.position.argmax()])

    def run(self) -> None:
        whole = inputs = self.scene.inputs()
        if self.over.value and (spot := self.scene.cursor):
            hemisphere = self.scene.hemispheres[spot.side]
            vertex = self._vertex(spot)
            inputs = Inputs({spot.side: hemisphere}, inputs.run, inputs.recipe).at_vertex(
                spot.side, vertex
            )

        def work(progress: Progress) -> dict[str, DepthProfile]:
            preload_view()
            return inputs.analyse(depth_profile, progress)

        def done(found: dict[str, DepthProfile]) -> None:
            self.plot.show_plot(partial(profiles, found=found))
            self.present(by_side({side: each.sentence() for side, each in found.items()}), whole)

        self.start(work, done)
