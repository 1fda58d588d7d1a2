"""What leaves the window: figures, the report, and an analysis as its command line."""

from dataclasses import replace
from functools import partial

from PyQt5.QtCore import Qt

from viewer.model.events import INPUTS
from viewer.qt.screenshot_dialog import ScreenshotDialog, copy_picture
from viewer.qt.tabs.pages import Pages
from viewer.qt.views import Views
from viewer.qt.workspace import Workspace
from viewer.render.figure import Style, draw_figure
from viewer.render.qc_report import QcReport


class Exports:
    """The File menu's ways out."""

    def __init__(self, workspace: Workspace, views: Views, pages: Pages) -> None:
        self._workspace, self._views, self._pages = workspace, views, pages
        pages.verdict.export.clicked.connect(lambda: self.report())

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
        workspace, scene = self._workspace, self._workspace.scene
        name = f"{scene.run.volume.name if scene.run else 'run'}_report.html"
        if (path := workspace.ask_save("Export the report", name, "Web pages (*.html)")) is None:
            return

        def done(report: QcReport) -> None:
            self._pages.verdict.show_report(report)
            with workspace.guarded():
                workspace.save(
                    report.outputs(path, report.sections(scene.cortices), with_json=False)
                )

        known, overlaps = self._pages.verdict.result, self._pages.stripes.overlaps
        if known is not None and known.inputs.same_as(scene.inputs()):
            done(replace(known, overlaps=overlaps))
            return
        work = partial(QcReport.measure, scene.inputs(), overlaps, scene.simulated)
        workspace.jobs.start("Checking the run", work, done, INPUTS)
