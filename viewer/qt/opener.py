"""Opening files from menus, drops, the recent list and the command line."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from analysis.errors import warn
from analysis.progress import Progress
from viewer.model.opening import Opening, Request
from viewer.model.scene_file import EXTENSION
from viewer.model.scene_reader import SavedScene
from viewer.qt.fmriprep_dialog import FmriprepDialog
from viewer.qt.scene_files import SceneFiles
from viewer.qt.views import preload_view, readied
from viewer.qt.workspace import Workspace

KINDS = {
    "surface": "Surfaces (lh.* rh.* *.gii *.gii.gz *.asc *.spec)",
    "volume": "Volumes (*.nii *.nii.gz *.mgz *.mgh *.hdr *.HEAD)",
    "registration": "Registrations (*.lta *.dat *.mat *.txt *.tfm *.h5 *.1D)",
    "motion": "Motion (*.par *.txt *.1D *.mcdat *.tfm MAT_0000)",
    "scene": "Scenes (*.surfscope)",
    "overlay": "Overlays (*.gii *.mgh *.mgz *.nii *.nii.gz *.1D *.1D.dset lh.* rh.*)",
    "label or annotation": (
        "Labels and annotations (*.label *.annot *.annot.gz *.label.gii *.dlabel.nii)"
    ),
}


class Opener(QObject):
    """Opens one request at a time, since each may need what the last one opened."""

    started = pyqtSignal()
    run_opened = pyqtSignal()
    run_unsettled = pyqtSignal(object, object, str)
    study_found = pyqtSignal(object)
    scene_opened = pyqtSignal(object)
    demo_opened = pyqtSignal(object)

    def __init__(self, workspace: Workspace, scenes: SceneFiles) -> None:
        super().__init__(workspace)
        self._workspace, self._scenes = workspace, scenes
        self._waiting: deque[Callable[[], None]] = deque()
        self._busy = False
        self._without_surface: tuple[Path, ...] = ()

    def ask(self, kind: str) -> None:
        """Ask for a ``subject``, an ``anatomy`` or files of one of ``KINDS``."""
        workspace = self._workspace
        if kind == "subject":
            self.open_paths(
                filter(
                    None, [workspace.ask_folder("Open a FreeSurfer subject, or fMRIPrep's output")]
                )
            )
        elif kind == "anatomy":
            for path in workspace.ask_files("Open the anatomy", KINDS["volume"])[:1]:
                self.open(Request(anat=path))
        else:
            self.open_paths(workspace.ask_files(f"Open {kind}", KINDS.get(kind, "")))

    def open_paths(self, paths: Iterable[Path]) -> None:
        """Open files of any kinds."""
        if files := tuple(paths):
            self.open(Request(files))

    def open(self, request: Request) -> None:
        """Open a request once those before it are done."""
        if len(request.files) == 1 and request.files[0].suffix.lower() == EXTENSION:
            self._scenes.if_settled(lambda: self._open_scene(request.files[0]))
        else:
            self._queue(lambda: self._start(request))

    def _open_scene(self, path: Path) -> None:
        workspace, saved = self._workspace, None
        with workspace.guarded():
            saved = SavedScene(path)
        if saved is None or not self._scenes.find_moved(saved):
            return

        def work(progress: Progress) -> SavedScene:
            preload_view()
            return saved.read(progress)

        def done(read: SavedScene) -> None:
            read.apply(workspace.scene)
            workspace.remember_files([path])
            self.scene_opened.emit(read.window)

        self._queue(lambda: workspace.jobs.start("Opening the scene", work, done, ended=self._next))

    def open_demo(self) -> None:
        """Simulate the demo, and show it in place of what is open."""
        self._scenes.if_settled(lambda: self._queue(self._start_demo))

    def _queue(self, start: Callable[[], None]) -> None:
        self._waiting.append(start)
        if not self._busy:
            self.started.emit()
            self._next()

    def _next(self) -> None:
        self._busy = bool(self._waiting)
        if self._waiting:
            self._waiting.popleft()()

    def forget_waiting(self) -> None:
        """Drop the requests that have not started."""
        self._waiting.clear()

    def _start(self, request: Request) -> None:
        workspace = self._workspace
        opening = Opening(
            workspace.scene, replace(request, files=self._without_surface + request.files)
        )

        def work(progress: Progress) -> Opening:
            opening.read(progress)
            preload_view()
            for layer in opening.layers:
                readied(layer)
            return opening

        workspace.jobs.start("Opening", work, self._show, ended=self._next)

    def _show(self, opening: Opening) -> None:
        if opening.replaces_subject:
            self._scenes.if_settled(lambda: self._apply(opening))
        else:
            self._apply(opening)

    def _apply(self, opening: Opening) -> None:
        opening.apply(self._workspace.scene)
        errors = list(opening.errors)
        for run, files, error in opening.unsettled[:1]:
            errors.remove(error)
            self.run_unsettled.emit(run, files, str(error))
        for error in errors:
            self._workspace.messages.fail(error)
        if opening.waiting or self._workspace.scene.cortices:
            self._without_surface = tuple(opening.waiting)
        if opening.waiting:
            names = ", ".join(path.name for path in opening.waiting)
            warn(f"Now open a subject or a surface to show {names} on.")
        if opening.opened:
            self._workspace.remember_files(opening.opened)
        for path in opening.studies:
            self.study_found.emit(path)
        for folder in opening.derivatives[:1]:
            FmriprepDialog(self._workspace, folder, self.open).open()
        if opening.runs:
            self.run_opened.emit()

    def _start_demo(self) -> None:
        self._without_surface = ()

        def work(progress: Progress) -> object:
            from viewer.demo.scene import prepare_demo

            demo = prepare_demo(progress)
            preload_view()
            return demo

        self._workspace.jobs.start(
            "Simulating the demo", work, self.demo_opened.emit, ended=self._next
        )
