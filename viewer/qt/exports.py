"""What leaves the window: figures, films and the report."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.errors import InputError
from analysis.io.history import History
from analysis.progress import Progress
from viewer.model.camera import Size
from viewer.qt.figure_dialog import Figure, FigureDialog, FigurePreview, copy_picture
from viewer.qt.film_dialog import FilmDialog
from viewer.qt.panes import Panes
from viewer.qt.tabs.pages import Pages
from viewer.qt.workspace import Workspace
from viewer.render.figure import Style
from viewer.render.panels import FOUR_VIEWS, snapshot, views_on_screen
from viewer.tasks.core.outcome import Outcome
from viewer.tasks.core.outputs import Outputs


class Exports:
    """The File menu's ways out."""

    def __init__(self, workspace: Workspace, panes: Panes, pages: Pages) -> None:
        self._workspace, self._panes, self._pages = workspace, panes, pages

    def _figure(self, views: list[str], style: Style) -> Figure:
        return Figure(snapshot(self._workspace.scene), views, style, self._panes.reader.images)

    def _twice_as_large(self) -> Size:
        return 2 * self._panes.picture.width(), 2 * self._panes.picture.height()

    def figure(self) -> None:
        """Open the figure dialog."""
        FigureDialog(self._workspace, self._twice_as_large(), self._figure).open()

    def film(self) -> None:
        """Open the film dialog."""
        FilmDialog(self._workspace).open()

    def four_views(self) -> None:
        """Draw the usual figure, and show it."""
        workspace, count = self._workspace, len(self._workspace.scene.cortices)
        figure = self._figure(list(FOUR_VIEWS), Style((2400, 1700 if count > 1 else 1000), dpi=300))
        figure.scene.set_view(hemi="both", guides=False)
        workspace.jobs.start(
            "Drawing", figure.draw, lambda picture: FigurePreview(workspace, picture).show()
        )

    def copy_view(self) -> None:
        """The views on white, at twice their size, to the clipboard."""
        style = Style(self._twice_as_large(), points=2)
        figure = self._figure(views_on_screen(self._workspace.scene), style)
        self._workspace.jobs.start("Drawing", figure.draw, partial(copy_picture, self._workspace))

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
        open_files = self._workspace.scene.files

        def collect(progress: Progress) -> Outputs:
            outputs = Outputs((), open_files, history, drawing=progress)
            report.write_page(outputs, path)
            return outputs

        self._workspace.save(collect)
