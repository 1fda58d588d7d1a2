"""What leaves the window: figures and the report."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt

from analysis.errors import InputError
from analysis.io.history import History
from viewer.qt.screenshot_dialog import ScreenshotDialog, copy_picture
from viewer.qt.tabs.pages import Pages
from viewer.qt.views import Views
from viewer.qt.workspace import Workspace
from viewer.render.figure import Style, draw_figure
from viewer.tasks.core.outcome import Outcome
from viewer.tasks.core.outputs import Outputs


class Exports:
    """The File menu's ways out."""

    def __init__(self, workspace: Workspace, views: Views, pages: Pages) -> None:
        self._workspace, self._views, self._pages = workspace, views, pages

    def figure(self) -> None:
        """Open the figure dialog."""
        dialog = ScreenshotDialog(self._workspace, (self._views.width(), self._views.height()))
        dialog.setAttribute(Qt.WA_DeleteOnClose)
        dialog.open()

    def copy_view(self) -> None:
        """The view on white, at twice its size, to the clipboard."""
        with self._workspace.guarded():
            style = Style((2 * self._views.width(), 2 * self._views.height()), points=2)
            copy_picture(self._workspace, draw_figure(self._workspace.scene, style))

    def report(self) -> None:
        """Check the current run, and write its report."""
        workspace, run, verdict = self._workspace, self._workspace.scene.run, self._pages["qc"]
        if lacking := verdict.lacks():
            workspace.messages.fail(InputError(lacking))
            return
        name = f"{run.volume.name if run else 'run'}_report.html"
        if (path := workspace.ask_save("Export the report", name, "Web pages (*.html)")) is None:
            return
        write = partial(self._write_report, path)
        if verdict.outcome is not None and not verdict.outdated(verdict.outcome.inputs):
            write(verdict.outcome)
        else:
            verdict.start(verdict.prepare(), verdict.kind.place.doing, write)

    def _write_report(self, path: Path, checked: Outcome) -> None:
        """With the Stripes page's overlap, if the check has none of its own."""
        report, history = checked.result.value, checked.inputs.step.history()
        stripes = self._pages["overlap"].outcome
        if stripes is not None and not report.overlaps:
            report = replace(report, overlaps=stripes.result.value.sides)
            more = stripes.inputs.step.history()
            history = History(history.commands + more.commands, history.gaps + more.gaps)
        with self._workspace.guarded():
            outputs = Outputs((), self._workspace.scene.files, history)
            report.write_page(outputs, path)
            self._workspace.save(outputs)
