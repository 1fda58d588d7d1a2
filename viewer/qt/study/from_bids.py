"""Which of a BIDS data set's tasks make a study."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtWidgets import QWidget

from analysis.errors import InputError
from analysis.study.files.bids import usual_task
from analysis.study.plan import SYSTEMS
from viewer.qt.path_field import PathField
from viewer.qt.study.parts import PartDialog
from viewer.qt.widgets import Choice, form
from viewer.qt.workspace import Workspace
from viewer.tasks.new_study import SUBJECTS_DIR, NewStudy


class FromBids(PartDialog):
    """Gives the task that reads ``folder`` to ``then``."""

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        folder: Path,
        tasks: list[str],
        then: Callable[[NewStudy], object],
    ) -> None:
        super().__init__(parent, f"Fill from {folder.name}", lambda: then(self._task()))
        self._folder = folder
        offered = [("choose one", None), *((name, name) for name in tasks)]
        self.tasks = {system: Choice(lambda _: None, offered) for system in SYSTEMS}
        for system, choice in self.tasks.items():
            choice.show_value(usual_task(system, tasks))
        self.subjects = PathField(workspace, SUBJECTS_DIR.blank, None, SUBJECTS_DIR.help)
        rows = [(f"Task of the {system} stripes", x) for system, x in self.tasks.items()]
        self.apply.setText("Fill in")
        self.lay_out(form(*rows, ("FreeSurfer subjects", self.subjects)), 560)

    def take(self) -> None:
        if not all(choice.value for choice in self.tasks.values()):
            raise InputError("Choose both tasks. One task may serve both systems.")

    def _task(self) -> NewStudy:
        return NewStudy(
            bids_dir=self._folder,
            thin_task=self.tasks["thin"].value,
            thick_task=self.tasks["thick"].value,
            subjects_dir=self.subjects.value,
        )
