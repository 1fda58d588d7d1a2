"""Filling in a study, which is then saved as a study file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QSignalBlocker, Qt
from PyQt5.QtWidgets import QDialog, QLineEdit, QListWidget, QPushButton, QTabWidget

from analysis.errors import InputError
from analysis.study.bids import FoundStudy, bids_tasks
from analysis.study.file import check_subject_names
from analysis.study.plan import AnyStudy, Study, study_of
from analysis.study.saving import save_study
from viewer.qt.scene_files import ask
from viewer.qt.study.anatomy import AnatomyEditor
from viewer.qt.study.draft import Draft, take_shared_timing
from viewer.qt.study.from_bids import FromBids
from viewer.qt.study.model import ModelEditor
from viewer.qt.study.runs import RunsEditor
from viewer.qt.study.strategies import StrategiesEditor
from viewer.qt.widgets import Text, boxed, button, column, list_items, row
from viewer.qt.workspace import Workspace
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, perform
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.new_study import NewStudy, check_study_name

_SUBJECTS, _MODEL, _STRATEGIES = range(3)


class StudyDialog(QDialog):
    """Edits every key of a study file. ``drafts`` are its subjects, and ``shared`` the rest."""

    def __init__(
        self,
        workspace: Workspace,
        shared: Study,
        drafts: list[Draft],
        saved: Callable[[Path], None],
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Stripe study")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self._shared, self._saved, self.drafts = workspace, shared, saved, drafts
        self.problem, self._failure = Text(role="warning"), ""
        say = partial(self.problem.say, role="warning")
        self.subjects = QListWidget()
        self.subjects.setFixedWidth(160)
        self.anatomy = AnatomyEditor(workspace, self._name_subjects)
        self.runs = RunsEditor(workspace, shared.estimate, say)
        self.model = ModelEditor(shared, take_shared_timing(drafts))
        self.strategies = StrategiesEditor(shared, workspace.scene.recipe, say)
        self.add = button("Add", self._add, "Add a subject")
        self.remove = button("Remove", self._remove, "Remove this subject from the study")
        self.bids = button("Fill from BIDS…", self._ask_bids, NewStudy.summary())
        self.save = button("Save study…", self._save, primary=True)
        names = column(self.bids, self.subjects, row(self.add, self.remove))
        own = column(self.anatomy, self.runs)
        own.setStretch(1, 1)
        subjects = row(names, own, spacing=16)
        subjects.setStretch(1, 1)
        self.pages = QTabWidget()
        pages = {"Subjects": subjects, "Model": self.model, "Strategies": self.strategies}
        for title, content in pages.items():
            self.pages.addTab(boxed(column(content, margin=8)), f"   {title}   ")
        ending = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(self.pages, self.problem, ending, margin=12))
        for control in self.findChildren(QPushButton):
            control.setAutoDefault(False)  # Enter ends a path, and must press nothing
        self.subjects.currentRowChanged.connect(self._show)
        for field in self.findChildren(QLineEdit):
            field.textEdited.connect(self._forget_problem)
        self.finished.connect(lambda: workspace.jobs.drop(NewStudy.place.doing))
        self.problem.say("")
        self.resize(1000, 640)
        self._list(0)
        self._at_first = self._state()

    def _list(self, chosen: int) -> None:
        with QSignalBlocker(self.subjects):
            self.subjects.clear()
            self.subjects.addItems([""] * len(self.drafts))
            self.subjects.setCurrentRow(chosen)
        self._show(chosen)
        self.remove.setEnabled(len(self.drafts) > 1)

    def _show(self, n: int) -> None:
        self.anatomy.show_draft(self.drafts[n])
        self.runs.show_draft(self.drafts[n])

    def _name_subjects(self) -> None:
        for item, draft in zip(list_items(self.subjects), self.drafts, strict=True):
            item.setText(draft.title or "(no name)")

    def _add(self) -> None:
        self.drafts.append(Draft())
        self._list(len(self.drafts) - 1)

    def _remove(self) -> None:
        n = self.subjects.currentRow()
        del self.drafts[n]
        self._list(min(n, len(self.drafts) - 1))

    def _fail(self, error: Exception) -> None:
        self._failure = str(error)
        self.problem.say(self._failure, "warning")

    def _forget_problem(self) -> None:
        if self.problem.text() == self._failure:
            self.problem.say("")

    def _ask_bids(self) -> None:
        workspace, doing = self._workspace, NewStudy.place.doing
        if (folder := workspace.ask_folder("The raw BIDS data set")) is None:
            return

        def read(task: NewStudy) -> None:
            work = partial(perform, task, Inputs({}))
            workspace.jobs.start(doing, work, self._fill, failed=self._fail)

        def ask(tasks: list[str]) -> None:
            FromBids(self, workspace, folder, tasks, read).open()

        workspace.jobs.start(doing, lambda _: bids_tasks(folder), ask, failed=self._fail)

    def _fill(self, outcome: Outcome) -> None:
        """Subjects that have runs already stay as they are."""
        found: FoundStudy = outcome.result.value
        self.drafts = [draft for draft in self.drafts if draft.runs]
        known, words = {draft.title for draft in self.drafts}, [found.sentence(), *found.cautions]
        self.drafts += [
            Draft.of(name, sides)
            for name, sides in found.study.subjects.items()
            if name not in known
        ]
        if kept := len(known & found.study.subjects.keys()):
            words.append(f"Of these subjects, the study had {kept}, which it keeps as they were.")
        self.model.offer(found)
        self.problem.say(" ".join(words), "warning" if found.cautions else "finding")
        self.model.simulated.setChecked(
            self.model.simulated.isChecked() or found.study.first.simulated
        )
        self._list(0)

    def _filled(self) -> AnyStudy:
        """What is lacking raises ``InputError``, with its page and subject shown."""
        self.anatomy.take()
        try:
            shared, timing = self.model.applied_to(self._shared), self.model.timing.value
            if shared.confound_columns and not any(
                x.confounds for d in self.drafts for x in d.runs
            ):
                raise InputError("Columns of confounds are named, but no run has a table of them.")
        except InputError:
            self.pages.setCurrentIndex(_MODEL)
            raise
        if not self.strategies.names:
            self.pages.setCurrentIndex(_STRATEGIES)
            raise InputError("Add at least one strategy.")
        shared = replace(
            shared,
            estimate=self.runs.estimate,
            strategies=tuple(self.strategies.names),
            recipes=self.strategies.recipes,
        )
        subjects = {}
        names = [draft.title if self.drafts[1:] else draft.name for draft in self.drafts]
        for n, draft in enumerate(self.drafts):
            try:
                if self.drafts[1:] and not names[n]:
                    raise InputError("Give this subject a name.")
                check_subject_names(filter(None, names[: n + 1]))
                subjects[names[n]] = draft.studies(shared, timing)
            except InputError:
                self.pages.setCurrentIndex(_SUBJECTS)
                self.subjects.setCurrentRow(n)
                raise
        return study_of(subjects)

    def _save(self) -> None:
        try:
            study = self._filled()
            name = str(self._shared.path or "study.toml")
            if (
                path := self._workspace.ask_save("Save the study", name, "Studies (*.toml)")
            ) is None:
                return
            check_study_name(path)
            read = [file for file in study.files if file != self._shared.path]
            outputs = Outputs((), read).add(path, None, partial(save_study, study=study))
        except InputError as error:
            self._fail(error)
            return

        def done() -> None:
            self.accept()
            self._saved(path)

        self._workspace.save(outputs, done)

    def _state(self) -> str:
        """Differs whenever anything is edited."""
        strategies = self.strategies.names, self.strategies.recipes
        return repr((self.drafts, self.runs.estimate, strategies, self.model.texts()))

    def reject(self) -> None:
        """Escape must not lose a long study."""
        text, choices = "The study has changes that are not saved.", ["Discard them", "Go back"]
        if self._state() == self._at_first or ask(self._workspace, text, choices) == choices[0]:
            super().reject()
