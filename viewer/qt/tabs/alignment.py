"""The Registration page: check it, fit it or nudge it, and accept the result or undo it."""

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.geometry.grid import transform
from analysis.io.registration import save_registration
from analysis.progress import Progress
from analysis.quality.alignment import Alignment
from analysis.registration.fit import Registration, fit_registration
from analysis.registration.unsaved import has_unsaved_registration
from analysis.sampling.run import Run
from viewer.model import command_line
from viewer.model.analyses import alignments_of
from viewer.model.events import Change
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.proposal import SHOWN, Proposal, covered_cortex, nudged
from viewer.model.results import contrast_layer, residual_layer
from viewer.model.saving import Outputs
from viewer.qt.nudger import Nudger
from viewer.qt.recipe_editor import RegionChooser, RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, Text, boxed, button, column, form, row, toggle
from viewer.qt.workspace import Workspace

_FITTING = "Fitting the registration"
_CONTRASTS = (
    ("told by the image", "auto"),
    ("T2*: grey is brighter", "t2"),
    ("T1: grey is darker", "t1"),
)


class AlignmentTab(AnalysisTab):
    """A fit or a nudge is only a proposal, drawn on the slices, until it is accepted."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Check the registration", "Checking the registration")
        self._layers: dict[str, MapLayer] = {}
        self._fitted: Registration | None = None
        self._steps: list[Proposal | None] = []
        self._accepted: list[tuple[Run, Run]] = []
        self.region = RegionChooser(workspace, "Weight the fit to a label, and check it there")
        self.contrast = Choice(lambda _: None, _CONTRASTS, "A fit with the other one is refused")
        self.fit = button("Fit", self._fit, "Move the cortex rigidly onto the grey-white border")
        self.by_hand = toggle("Nudge", self._show_nudger, "Move the cortex by hand")
        self.nudger = Nudger(self._nudge)
        self.nudger.hide()

        self.proposed = Text(role="finding")
        self.shown = Choice(self._show_as, [(name, name) for name in SHOWN])
        self.accept = button("Accept", self._accept, "Use this registration", primary=True)
        self._trial = boxed(column(form(("Slices show", self.shown)), self.proposed))
        self.undo = button("Undo", self._undo, "Take back the last fit, nudge or acceptance")
        self.save = button("Save LTA…", self._save, "The registration that is in use")
        self.shown_map = Choice(self._choose)
        self._map_row = boxed(form(("Map", self.shown_map)))
        slices = button("Slices", workspace.slices_wanted.emit)
        self.arrange(
            [RunChooser(workspace), form(("Region", self.region))],
            [self._map_row],
            [
                form(("Contrast", self.contrast)),
                row(self.fit, self.by_hand, slices),
                row(self.accept, self.undo, self.save),
                self.nudger,
                self._trial,
            ],
        )
        self.scene.events.on(Change.PROPOSAL, self.refresh)

    def lacks(self) -> str:
        if not self.scene.cortices:
            return "Open a subject or a surface first."
        return "Open a volume first." if self.scene.run is None else ""

    def words(self) -> list[command_line.Word]:
        scene = self.scene
        words = [
            *command_line.anatomy_words(scene, scene.inputs().hemispheres),
            *command_line.layer_words("label", scene.label),
            *command_line.run_words(scene.run),
        ]
        if scene.proposal is None:
            return ["alignment", *words]
        return ["register", *words, "--contrast", self.contrast.value, "-o", "fitted.lta"]

    def forget(self) -> None:
        self._layers, self._fitted, self._accepted = {}, None, []

    def refresh(self) -> None:
        super().refresh()
        run, proposal, ready = self.scene.run, self.scene.proposal, not self.lacks()
        if proposal is None:
            self._steps = []
        else:
            self.proposed.setText(self._describe(proposal))
            self.shown.show_value(proposal.shown)
        self._trial.setVisible(proposal is not None)
        self.accept.setEnabled(proposal is not None)
        self.button.setEnabled(self.button.isEnabled() and proposal is None)
        self.fit.setEnabled(ready and not self.workspace.jobs.is_running(_FITTING))
        self.by_hand.setEnabled(ready)
        self.nudger.setEnabled(ready)
        self.undo.setEnabled(proposal is not None or self._before_accepting() is not None)
        self.save.setEnabled(ready and proposal is None and run is not None)

    def _describe(self, proposal: Proposal) -> str:
        run, fitted = self.scene.run, self._fitted
        assert run is not None
        if fitted is not None and fitted.run is proposal.run and fitted.target.run is run:
            return fitted.sentence()
        points = covered_cortex(proposal.run, self.scene.hemispheres.values())
        old, new = run.anatomy_to_scanner, proposal.run.anatomy_to_scanner
        moved = np.linalg.norm(transform(new, points) - transform(old, points), axis=1).mean()
        text = f"This moves the cortex by {moved:.2f} mm on average."
        if fitted is not None and fitted.target.run.volume is run.volume:
            scores = [fitted.target.score(matrix, fitted.sign) for matrix in (old, new)]
            text += f" The score goes from {scores[0]:.3f} to {scores[1]:.3f}."
        return text

    def _propose(self, run: Run) -> None:
        before = self.scene.proposal
        steps = [*self._steps, before]
        self.scene.propose(Proposal(run, before.shown if before else SHOWN[0]))
        self._steps = steps
        self.results.hide()
        self.workspace.slices_wanted.emit()
        if before is None:
            self.workspace.room_wanted.emit()

    def _fit(self) -> None:
        inputs, contrast, proposal = self.scene.inputs(), self.contrast.value, self.scene.proposal
        start = proposal.run if proposal else inputs.run
        assert start is not None

        checked, known = self._shown, self._fitted
        is_known = proposal is None and checked is not None and checked.same_as(inputs)
        if is_known and known is not None and known.target.run is start and contrast == "auto":
            self._propose(known.run)  # the check has made this fit already
            return

        def work(progress: Progress) -> Registration:
            return fit_registration(
                inputs.hemispheres, start, label=inputs.labels, contrast=contrast, progress=progress
            )

        def done(found: Registration) -> None:
            self._fitted, self._shown = found, None
            self._propose(found.run)

        depends = Change.SUBJECT | Change.RUNS | Change.RECIPE
        self.workspace.jobs.start(_FITTING, work, done, depends)

    def _show_nudger(self, shown: bool) -> None:
        self.nudger.setVisible(shown)
        if shown:
            self.workspace.slices_wanted.emit()

    def _nudge(self, axis: int, mm: float, degrees: float) -> None:
        scene = self.scene
        run = scene.proposal.run if scene.proposal else scene.run
        assert run is not None
        self.workspace.jobs.drop(_FITTING)
        self._propose(nudged(run, scene.hemispheres.values(), axis, mm, degrees))

    def _show_as(self, shown: str) -> None:
        if self.scene.proposal is not None:
            self.scene.propose(replace(self.scene.proposal, shown=shown))

    def _accept(self) -> None:
        old, proposal = self.scene.run, self.scene.proposal
        if old is not None and proposal is not None:
            self._accepted.append((old, proposal.run))
            self.scene.add_run(proposal.run, replacing=old)
            self.workspace.projection_wanted.emit()
            self.workspace.messages.note("The new registration is in use. Save it as an LTA.")

    def _before_accepting(self) -> Run | None:
        """The current run as it was before its registration was last accepted."""
        run = self.scene.run
        for old, new in reversed(self._accepted):
            if run is not None and run.anatomy_to_scanner is new.anatomy_to_scanner:
                source = replace(run.source, **old.source.step("reg"))
                return replace(run, anatomy_to_scanner=old.anatomy_to_scanner, source=source)
        return None

    def _undo(self) -> None:
        self.workspace.jobs.drop(_FITTING)
        if self.scene.proposal is not None:
            self.scene.propose(self._steps.pop() if self._steps else None)
        elif (before := self._before_accepting()) is not None:
            self.results.hide()
            self.scene.add_run(before, replacing=self.scene.run)
            self.workspace.projection_wanted.emit()

    def _save(self) -> None:
        run, scene = self.scene.run, self.scene
        assert run is not None
        name = f"{run.volume.name}_to_anat.lta"
        if path := self.workspace.ask_save("Save the registration", name, "LTA (*.lta)"):
            hemisphere = next(iter(scene.hemispheres.values()))
            write = partial(save_registration, hemisphere=hemisphere, run=run)

            def saved() -> None:
                if has_unsaved_registration(run):
                    scene.note_files(run, replace(run.source, reg=path))

            self.workspace.save(Outputs((), scene.files).add(path, None, write), saved)

    def run(self) -> None:
        inputs = self.scene.inputs()

        def work(progress: Progress) -> tuple[dict[str, Alignment], list[MapLayer]]:
            found = alignments_of(inputs, progress)
            layers = [layer for layer in (residual_layer(found), contrast_layer(found)) if layer]
            if any(each.suspect for each in found.values()):
                layers.reverse()  # what is left after the fit comes second to the need for one
            for layer in layers:
                layer.run = inputs.run
            return found, [readied(layer) for layer in layers]

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(self, inputs: Inputs, found: dict[str, Alignment], layers: list[MapLayer]) -> None:
        self._layers = {layer.name: layer for layer in layers}
        first = next(iter(found.values()))
        self._fitted = None if first.why_not else first.fitted
        self.shown_map.offer([(name, name) for name in self._layers])
        self._map_row.setVisible(bool(layers))
        if layers:
            self.shown_map.show_value(layers[0].name)
            self._choose(layers[0].name)
        self.present(by_side({side: each.sentence() for side, each in found.items()}), inputs)

    def _choose(self, name: str) -> None:
        self.scene.add_layer(self._layers[name], alone=True)
