"""What every panel is given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PyQt5.QtCore import QObject, QSettings, Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication, QFileDialog, QWidget

from analysis.errors import InputError
from viewer.model.saving import Outputs
from viewer.model.scene import Scene
from viewer.qt.jobs import JobRunner
from viewer.qt.messages import Messages
from viewer.qt.sketcher import Sketcher
from viewer.qt.theme import DARK


class Workspace(QObject):
    """The scene, the job runner, messages, settings, and the dialogs that ask for files."""

    plots_made = pyqtSignal(str, list)
    plot_clicked = pyqtSignal(str)
    set_up_run = pyqtSignal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.scene = Scene()
        self.theme = DARK
        self.messages = Messages(self)
        self.jobs = JobRunner(self.scene.events, self)
        self.jobs.failed.connect(self.messages.fail)
        self.jobs.stopped.connect(self.messages.note)
        self.sketcher = Sketcher(self.scene, self.jobs)
        self.settings = QSettings(
            QSettings.IniFormat, QSettings.UserScope, "surfscope", "surfscope"
        )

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

    def save(self, outputs: Outputs, then: Callable[[], None] | None = None) -> None:
        """Write on a worker thread, and say where."""

        def done(paths: list[Path]) -> None:
            what = paths[0].name if len(paths) == 1 else f"{len(paths)} files"
            self.messages.note(f"Saved {what} in {paths[0].parent}")
            if then is not None:
                then()

        self.jobs.start("Saving", outputs.write, done)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For drawing, which must stay on the GUI thread: a wait cursor, and failures shown."""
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
