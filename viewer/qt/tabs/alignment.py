"""The Registration page: check it, fit it or nudge it, and accept the result or undo it."""

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.geometry.grid import transform
from analysis.io.registration import save_registration
from analysis.progress import silent
from analysis.registration.fit import Registration
from analysis.registration.unsaved import has_unsaved_registration
from analysis.sampling.run import Run
from viewer.model.events import INPUTS, Change
from viewer.model.proposal import SHOWN, Proposal
from viewer.qt.forms.form import TaskForm
from viewer.qt.nudger import Nudger
from viewer.qt.results.history import copy_commands
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Choice,
    Text,
    boxed,
    button,
    column,
    form,
    row,
    toggle,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, perform, presented
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.register.fit import Register
from viewer.tasks.register.nudge import Nudge, covered_cortex


class RegistrationPanel(TaskPanel):
    """A fit or a nudge is only a proposal, drawn on the slices, until it is accepted. Each starts
    from the one before it, and ``_trials`` has them all."""

    also = (Register, Nudge)

    def build(self) -> None:
        self._trials: list[Outcome] = []
        self._accepted: list[tuple[Run, Run]] = []
        self.fit_form = TaskForm(self.workspace, Register, self.refresh)
        self.fit = button("Fit", self._fit, f"{Register.summary()} {Register.advice()}")
        self.nudging = toggle("Nudge", self._show_nudger, "Move the cortex by hand")
        self.nudger = Nudger(self._nudge)
        self.nudger.hide()
        self.proposed = Text(role="finding")
        self.shown = Choice(self._show_as, [(name, name) for name in SHOWN])
        self.accept = button("Accept", self._accept, "Use this registration", primary=True)
        self._trial = boxed(column(form(("Slices show", self.shown)), self.proposed))
        self.undo = button("Undo", self._undo, "Take back the last fit, nudge or acceptance")
        self.save = button("Save LTA…", self._save, "The registration that is in use")
        slices = button("Slices", self.workspace.slices_wanted.emit)
        buttons = row(self.fit, self.nudging, slices), row(self.accept, self.undo, self.save)
        self.foot.addLayout(column(self.fit_form, *buttons, self.nudger, self._trial))
        self.scene.events.on(Change.PROPOSAL, self._follow_proposal)
        self.scene.events.on(Change.SUBJECT, self._accepted.clear)

    def _follow_proposal(self) -> None:
        proposal = self.scene.proposal
        if proposal is None:
            self._trials = []
        else:
            self.proposed.setText(self._describe())
            self.shown.show_value(proposal.shown)
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        on_trial, ready = self.scene.proposal is not None, not self.lacks()
        self._trial.setVisible(on_trial)
        self.pane.setVisible(self.pane.finding is not None and not on_trial)
        self.accept.setEnabled(on_trial)
        self.button.setEnabled(self.button.isEnabled() and not on_trial)
        self.fit.setEnabled(ready and not self.workspace.jobs.is_running(Register.place.doing))
        self.nudging.setEnabled(ready)
        self.nudger.setEnabled(ready)
        self.undo.setEnabled(on_trial or self._before_accepting() is not None)
        self.save.setEnabled(ready and not on_trial)

    def copy_command(self) -> None:
        if self._trials:
            copy_commands(self.workspace, self._trials[-1].inputs.step.history())
        else:
            super().copy_command()

    def _describe(self) -> str:
        run, last = self.scene.run, self._trials[-1]
        assert run is not None
        if isinstance(last.task, Register) and last.inputs.run is run:
            return last.result.sentence
        points = covered_cortex(_run_of(last), self.scene.hemispheres.values())
        old, new = run.anatomy_to_scanner, _run_of(last).anatomy_to_scanner
        moved = np.linalg.norm(transform(new, points) - transform(old, points), axis=1).mean()
        text = f"This moves the cortex by {moved:.2f} mm on average."
        fits = [trial.result.value for trial in self._trials if isinstance(trial.task, Register)]
        if fitted := fits[-1] if fits else self._checked_fit():
            scores = [fitted.target.score(matrix, fitted.sign) for matrix in (old, new)]
            text += f" The score goes from {scores[0]:.3f} to {scores[1]:.3f}."
        return text

    def _checked_fit(self) -> Registration | None:
        """The fit that the check has made of the current run."""
        if self.outcome is None or self.outdated(self.outcome.inputs):
            return None
        first = next(iter(self.outcome.result.value.values()))
        fitted: Registration | None = None if first.why_not else first.fitted
        return fitted

    def _start(self) -> Inputs:
        """With the registration that the next fit or nudge starts from."""
        inputs = self.shared.inputs()
        if not self._trials:
            return inputs
        run, last = _run_of(self._trials[-1]), self._trials[-1].inputs.step
        origins = inputs.origins.adding(run.anatomy_to_scanner, last.writes(sided=False))
        return replace(inputs, run=run, origins=origins)

    def _propose(self, outcome: Outcome) -> None:
        before = self.scene.proposal
        self._trials.append(outcome)
        self.scene.propose(Proposal(_run_of(outcome), before.shown if before else SHOWN[0]))
        self.workspace.slices_wanted.emit()

    def _fit(self) -> None:
        task, inputs = Register(**self.fit_form.values()), self._start()
        if task == Register() and not self._trials and (known := self._checked_fit()):
            self._propose(presented(task, inputs, known))
        else:
            work = partial(perform, task, inputs)
            self.workspace.jobs.start(Register.place.doing, work, self._propose, INPUTS)

    def _show_nudger(self, shown: bool) -> None:
        self.nudger.setVisible(shown)
        if shown:
            self.workspace.slices_wanted.emit()

    def _nudge(self, axis: int, mm: float, degrees: float) -> None:
        self.workspace.jobs.drop(Register.place.doing)
        task, inputs = Nudge(nudge=(0.0,) * 6), self._start()
        if self._trials and isinstance(last := self._trials[-1].task, Nudge):  # they add up to one
            task, inputs = last, self._trials[-1].inputs
        self._propose(perform(task.then(axis, mm, degrees), inputs, silent))

    def _show_as(self, shown: str) -> None:
        if self.scene.proposal is not None:
            self.scene.propose(replace(self.scene.proposal, shown=shown))

    def _accept(self) -> None:
        old = self.scene.run
        if old is not None and self._trials:
            new, step = _run_of(self._trials[-1]), self._trials[-1].inputs.step
            self._accepted.append((old, new))
            self.scene.note_origin(new.anatomy_to_scanner, step.writes(sided=False))
            self.scene.add_run(new, replacing=old)
            self.clear()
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
        self.workspace.jobs.drop(Register.place.doing)
        if (proposal := self.scene.proposal) is not None:
            self._trials.pop()
            self.scene.propose(
                replace(proposal, run=_run_of(self._trials[-1])) if self._trials else None
            )
        elif (before := self._before_accepting()) is not None:
            self.scene.add_run(before, replacing=self.scene.run)
            self.clear()
            self.workspace.projection_wanted.emit()

    def _save(self) -> None:
        run, scene = self.scene.run, self.scene
        assert run is not None
        name = f"{run.volume.name}_to_anat.lta"
        if path := self.workspace.ask_save("Save the registration", name, "LTA (*.lta)"):
            hemisphere, origin = (
                next(iter(scene.hemispheres.values())),
                scene.origins.of(run.anatomy_to_scanner),
            )
            outputs = Outputs((), scene.files, origin.history() if origin else None)
            outputs.add(path, None, partial(save_registration, hemisphere=hemisphere, run=run))

            def saved() -> None:
                if has_unsaved_registration(run):
                    scene.note_files(run, replace(run.source, reg=path))

            self.workspace.save(outputs, saved)


def _run_of(trial: Outcome) -> Run:
    found = trial.result.value
    run: Run = found.run if isinstance(found, Registration) else found
    return run
