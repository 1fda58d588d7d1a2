"""Saving any task's outputs from the window."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QMenu, QPushButton

from analysis.progress import Progress
from viewer.qt.widgets import (
    tip,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core.outcome import Outcome
from viewer.tasks.core.outputs import Outputs, file_name
from viewer.tasks.core.task import Output


class SaveButton:
    """Works ``pressed``, with a menu if the task has several outputs. ``saved`` is told the
    outcome and the output's flag."""

    def __init__(
        self,
        workspace: Workspace,
        pressed: QPushButton,
        outcome: Callable[[], Outcome | None],
        saved: Callable[[Outcome, str], None],
    ) -> None:
        self._workspace, self._button, self._outcome, self._saved = (
            workspace,
            pressed,
            outcome,
            saved,
        )
        self._outputs: list[Output] = []
        self.menu = QMenu(pressed)
        pressed.clicked.connect(self._pressed)

    def offer(self, outcome: Outcome | None) -> None:
        """List what this result can write."""
        outputs = outcome.task.outputs if outcome else ()
        self._outputs = [x for x in outputs if outcome and outcome.can_write(x.flag)]
        self._button.setVisible(bool(self._outputs))
        self._button.setToolTip(tip("\n".join(f"{x.title}: {x.help}" for x in self._outputs)))
        self.menu.clear()
        for output in self._outputs:
            self.menu.addAction(f"{output.title}…", partial(self.ask, output))

    def _pressed(self) -> None:
        if len(self._outputs) == 1:
            self.ask(self._outputs[0])
        else:
            self.menu.popup(self._button.mapToGlobal(self._button.rect().bottomLeft()))

    def ask(self, output: Output) -> None:
        """Ask where, and write it."""
        workspace, outcome, title = self._workspace, self._outcome(), output.title.lower()
        if outcome is None:
            return
        if output.check is None:
            path = workspace.ask_folder(f"Save the {title} in")
        else:
            path = workspace.ask_save(f"Save the {title}", _name(outcome, output), "All files (*)")
        if path is None:
            return
        open_files = workspace.scene.files

        def collect(progress: Progress) -> Outputs:
            if output.check is not None:
                output.check(path)
            outputs = outcome.outputs({output.flag: path}, progress)
            outputs.inputs += open_files
            return outputs

        workspace.save(collect, partial(self._saved, outcome, output.flag))


def _name(outcome: Outcome, output: Output) -> str:
    """Such as ``lh.bold.projection.func.gii``."""
    inputs, uses = outcome.inputs, outcome.task.uses
    side = inputs.sides if uses.surface and output.sided and len(inputs.sides) == 1 else []
    volume = [file_name(inputs.run.volume.name)] if uses.volume and inputs.run else []
    return ".".join([*side, *volume, output.name])
