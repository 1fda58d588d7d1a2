"""What every panel is given."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, QPoint, QSettings, Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication, QFileDialog, QWidget

from analysis.errors import InputError
from analysis.progress import Progress, part
from viewer.model.cortex import Cortex, all_inflated
from viewer.model.drawing import Drawings
from viewer.model.events import Change
from viewer.model.missed_tour import Tour
from viewer.model.scene import Scene
from viewer.model.undo import Edits
from viewer.qt.jobs import JobRunner
from viewer.qt.messages import Messages
from viewer.qt.sketcher import Sketcher
from viewer.qt.theme import DARK, LIGHT, apply_theme
from viewer.tasks.core.outputs import Outputs


class Workspace(QObject):
    """The scene, the job runner, messages, settings, and the dialogs that ask for files."""

    plots_made = pyqtSignal(list)
    plots_outdated = pyqtSignal()
    plot_clicked = pyqtSignal(str)
    set_up_run = pyqtSignal()
    projection_wanted = pyqtSignal()
    flatten_wanted = pyqtSignal(object)
    slices_wanted = pyqtSignal()
    room_wanted = pyqtSignal()
    slices_zoomed = pyqtSignal()
    slice_enlarged = pyqtSignal(int)
    slice_menu_wanted = pyqtSignal(int, QPoint)
    view_menu_wanted = pyqtSignal(object, QPoint)
    hovered = pyqtSignal(str, str)
    edited = pyqtSignal()
    replacing_subject = pyqtSignal(object)
    restyled = pyqtSignal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.scene = Scene()
        self.messages = Messages(self)
        self.jobs = JobRunner(self.scene.events, self)
        self.jobs.failed.connect(self.messages.fail)
        self.jobs.stopped.connect(self.messages.note)
        self.sketcher = Sketcher(self.scene, self.jobs)
        self.settings = QSettings(
            QSettings.IniFormat, QSettings.UserScope, "surfscope", "surfscope"
        )

        self.edits = Edits(self.scene, self.edited.emit)
        self.drawings = Drawings(self.scene)
        self.scene.events.on(Change.LAYERS, self.drawings.keep_copies)
        self.theme = LIGHT if self.settings.value("theme") == "light" else DARK

    def set_theme(self, dark: bool) -> None:
        """Restyle everything, and remember the choice."""
        self.theme = DARK if dark else LIGHT
        self.settings.setValue("theme", "dark" if dark else "light")
        apply_theme(self.theme)
        self.restyled.emit()

    @property
    def recent_files(self) -> list[list[Path]]:
        """The groups of files that were last opened together, newest first."""
        try:
            groups = json.loads(self.settings.value("recent", "[]"))
            return [[Path(name) for name in group] for group in groups]
        except (TypeError, ValueError):
            return []

    def remember_files(self, paths: list[Path]) -> None:
        """Put a group at the head of the recent files."""
        group = [path.absolute() for path in paths]
        groups = [group, *(old for old in self.recent_files if old != group)][:10]
        self.settings.setValue("recent", json.dumps([list(map(str, each)) for each in groups]))

    @property
    def _folder(self) -> Path:
        folder = Path(str(self.settings.value("folder", "")))
        return folder if folder.is_dir() else Path.cwd()

    def _remember(self, name: str) -> Path | None:
        if name:
            self.settings.setValue("folder", str(Path(name).parent))
        return Path(name) if name else None

    def ask_files(self, title: str, kinds: str) -> list[Path]:
        """Existing files; none if the user cancels."""
        filters = f"{kinds};;All files (*)" if kinds else "All files (*)"
        names = QFileDialog.getOpenFileNames(self.window, title, str(self._folder), filters)[0]
        return [path for name in names if (path := self._remember(name))]

    def ask_folder(self, title: str) -> Path | None:
        """A folder."""
        return self._remember(
            QFileDialog.getExistingDirectory(self.window, title, str(self._folder))
        )

    def ask_save(self, title: str, name: str, kinds: str) -> Path | None:
        """A file to write. A name typed without an extension gets the suggested one."""
        start = str(self._folder / (name if Path(name).is_absolute() else name.replace("/", "-")))
        path = self._remember(QFileDialog.getSaveFileName(self.window, title, start, kinds)[0])
        if path is not None and not path.suffix:
            double = name.endswith((".gii", ".gz"))
            ending = "".join(Path(name).suffixes[-2 if double else -1 :])
            path = path.with_name(path.name + ending)
        return path

    def save(
        self,
        outputs: Outputs | Callable[[Progress], Outputs],
        then: Callable[[], None] | None = None,
    ) -> None:
        """Write on a worker thread, and say where. Outputs that have to be drawn are made there
        too."""

        def work(progress: Progress) -> list[Path]:
            if isinstance(outputs, Outputs):
                return outputs.write(progress)
            return outputs(part(progress, 0, 0.9)).write(part(progress, 0.9, 1))

        def done(paths: list[Path]) -> None:
            what = paths[0].name if len(paths) == 1 else f"{len(paths)} files"
            folder = os.path.commonpath([path.absolute().parent for path in paths])
            self.messages.note(f"Saved {what} in {folder}")
            if then is not None:
                then()

        self.jobs.start("Saving", work, done)

    def show_inflated(self, then: Callable[[], None] = lambda: None) -> None:
        """Show the inflated surface, which is made first where there is none."""

        def show(cortices: dict[str, Cortex]) -> None:
            self.scene.reshape(cortices)
            self.scene.set_view(morph=2.0)
            then()

        cortices = self.scene.cortices
        if all(2 in cortex.stops for cortex in cortices.values()):
            show(cortices)
        elif not self.jobs.is_running("Inflating"):
            self.jobs.start("Inflating", partial(all_inflated, cortices), show, Change.SUBJECT)

    def step_to_missed(self, by: int) -> None:
        """Show the next missed voxel, or the one before, on the surface and in the slices."""
        if (tour := Tour.of(self.scene)) is None:
            self.messages.note("No missed voxels are open. Find them on the Missed voxels page.")
            return
        if tour.layer.run is not None and tour.layer.run is not self.scene.run:
            self.scene.choose_run(tour.layer.run)

        def step() -> None:
            if tour.layer in self.scene.layers:
                tour.step(by)
                self.slices_wanted.emit()
                self.slices_zoomed.emit()

        if self.scene.view.morph >= 2:
            step()
        else:  # a fold would hide it
            self.show_inflated(step)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For brief work on the GUI thread: a wait cursor, and failures shown."""
        QApplication.setOverrideCursor(Qt.WaitCursor)
        try:
            yield
        except (InputError, MemoryError) as error:
            self.messages.fail(error)
        finally:
            QApplication.restoreOverrideCursor()

    def close(self) -> None:
        """Stop all work."""
        self.scene.events.clear()
        self.jobs.close()
        self.messages.close()
