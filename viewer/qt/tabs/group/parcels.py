"""The Parcels page: each parcel's winning model, and its fit on a click."""

from functools import partial

from PyQt5.QtWidgets import QLineEdit

from analysis.errors import InputError
from analysis.group.parcels import ParcelModels, fit_parcels
from analysis.progress import Progress, each
from viewer.model.command_line import Word, layer_words, option
from viewer.model.events import Change
from viewer.model.groups import findings_layer, parcel_files
from viewer.model.layers import Display
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.tabs.base import AnalysisTab, by_side
from viewer.qt.tabs.group import choices
from viewer.qt.views import preload_view
from viewer.qt.widgets import Text, button, form, tip
from viewer.qt.workspace import Workspace
from viewer.render.group_plots import parcel_fit


class ParcelsTab(AnalysisTab):
    """Needs two cohorts in the same order of subjects: betas, and the task's t."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Fit the models", "Fitting parcels")
        self.result: dict[str, ParcelModels] = {}
        self.betas = choices.CohortChoice(workspace, self.rechosen, hint="beta")
        self.task = choices.CohortChoice(workspace, self.rechosen, hint="task")
        self.parcels = choices.LayerChoice(
            self.scene, choices.is_parcellation, self.rechosen, hint="parc"
        )
        self.levels = QLineEdit()
        self.levels.setPlaceholderText("evenly spaced")
        self.levels.setToolTip(tip("Each condition's place, as 0, 40, 60, 100"))
        self.levels.textEdited.connect(self.rechosen)
        self.about = Text(role="hint")
        self.plot = Plot(workspace, 200)
        controls = form(
            ("Betas", self.betas.field),
            ("Task t", self.task.field),
            ("Parcels", self.parcels),
            ("Levels", self.levels),
        )
        results = [self.about, self.plot, button("Save…", self._save)]
        self.arrange([choices.demo_button(workspace), controls], results)
        self.scene.events.on(Change.CURSOR, self._follow)

    def lacks(self) -> str:
        if not self.betas.value or self.betas.value is self.task.value:
            return "Open each subject's betas, a frame for each condition, and each one's t map."
        return "" if self.parcels.value else "Open an annotation."

    def words(self) -> list[Word]:
        return [
            *("group", "parcels", *choices.file_words(self.betas.value)),
            *layer_words("task", self.task.value),
            *layer_words("annot", self.parcels.value),
            *option("levels", ",".join(self._levels) or None),
            *("-o", "parcels"),
        ]

    @property
    def _levels(self) -> list[str]:
        return list(self.levels.text().replace(",", " ").split())

    def forget(self) -> None:
        self.result = {}
        self.plot.show_plot(None)

    def run(self) -> None:
        betas, task, parcels = self.betas.value, self.task.value, self.parcels.value
        words = self._levels

        def work(progress: Progress) -> dict[str, ParcelModels]:
            try:
                levels = [float(word) for word in words] or None
            except ValueError:
                raise InputError("the levels must be numbers, as in 0, 40, 60, 100") from None
            preload_view()
            return {
                side: fit_parcels(
                    choices.subjects_of(betas, side, len(task.maps[side].values)),
                    choices.subjects_of(task, side),
                    parcels.regions[side].annotation,
                    levels=levels,
                    progress=step,
                )
                for side, step in each(choices.shared_sides(betas, task, parcels), progress)
            }

        self.start(work, self._show, Change.SUBJECT)

    def _show(self, found: dict[str, ParcelModels]) -> None:
        self.result = found
        layer = findings_layer(found)
        layer.display = Display(opacity=0.7)  # it covers the whole cortex, sulci and all
        self.scene.add_layer(layer, alone=True)
        self.present(by_side({side: x.sentence() for side, x in found.items()}))
        self._follow()

    def _follow(self) -> None:
        spot, draw = self.scene.cursor, None
        if spot and (models := self.result.get(spot.side)):
            parcel = int(models.ids[models.mesh.original.faces[spot.face, spot.position.argmax()]])
            if parcel in models.fits:
                draw = partial(parcel_fit, models=models, parcel=parcel)
        self.about.say("" if draw else "Click a painted parcel for its fit.")
        self.plot.setVisible(draw is not None)
        self.plot.show_plot(draw)

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save the models in"):
            outputs = Outputs(self.result, self.scene.files)
            self.workspace.save(parcel_files(outputs, folder, self.result))
