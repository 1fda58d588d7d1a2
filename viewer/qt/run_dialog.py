"""The files that go with a volume, and how to read them."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog

from analysis.errors import InputError
from analysis.io.runs import open_run
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.model.events import Change
from viewer.qt.run_files_editor import RunFilesEditor
from viewer.qt.widgets import Text, button, column, row
from viewer.qt.workspace import Workspace


class RunDialog(QDialog):
    """Edits ``files`` for ``run``. It stays open, with the reason, until they can be read."""

    def __init__(
        self,
        workspace: Workspace,
        run: Run,
        files: RunFiles,
        problem: str = "",
        then: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle(f"Set up {run.volume.name}")
        self.setMinimumWidth(560)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self._run, self._then = workspace, run, then
        self.files = RunFilesEditor(workspace, files)
        self.problem = Text(role="warning")
        self.apply = button("Apply", self._apply, primary=True)
        self.apply.setDefault(True)
        ending = row(None, button("Cancel", self.reject), self.apply)
        self.setLayout(column(self.files, self.problem, ending, margin=14, spacing=9))
        self.problem.say(problem)
        self.rejected.connect(lambda: workspace.jobs.drop("Setting up the volume"))

    def _apply(self) -> None:
        workspace, run = self._workspace, self._run
        try:
            files = self.files.value
        except InputError as error:
            self.problem.say(str(error))
            return
        hemisphere = next(iter(workspace.scene.hemispheres.values()), None)

        def done(new: Run) -> None:
            self.accept()
            if new.source != run.source or run not in workspace.scene.runs:
                workspace.scene.add_run(new, replacing=run)
                if self._then is not None:
                    self._then()

        workspace.jobs.drop("Setting up the volume")
        workspace.jobs.start(
            "Setting up the volume",
            lambda progress: open_run(files, hemisphere, progress, run),
            done,
            Change.SUBJECT,
            failed=lambda error: self.problem.say(str(error)),
        )
