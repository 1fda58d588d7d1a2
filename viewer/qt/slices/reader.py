"""Reading what the slices show, once they are on screen."""

from dataclasses import replace
from functools import partial

from PyQt5.QtCore import QObject, pyqtSignal

from analysis.progress import Progress
from viewer.model.backdrop import Backdrop
from viewer.model.events import Change
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages, Wanted
from viewer.qt.workspace import Workspace
from viewer.render.slices import draw_slice


def _read(wanted: Wanted, known: SliceImages | None, progress: Progress) -> SliceImages:
    images = wanted.read(known, progress)
    if known is None and (wanted.run or wanted.anatomy):  # compile now, not on the GUI thread
        draw_slice(Scene(), images, images.cut(Scene(), 0, (40, 40)))
    return images


class SliceReader(QObject):
    """``images`` are those of the scene, or None until they are read. ``proposed`` has the
    surfaces of a registration that is on trial."""

    changed = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._jobs, self._scene = workspace.jobs, workspace.scene
        self.images: SliceImages | None = None
        self.proposed: Backdrop | None = None
        self._read: SliceImages | None = None
        self._asked: Wanted | None = None
        self._busy = False
        self._state: object = None
        parts = Change.SUBJECT | Change.RUNS | Change.LAYERS | Change.DISPLAY | Change.SLICES
        self._scene.events.on(parts | Change.PROPOSAL | Change.VIEW, self._follow)

    def _follow(self) -> None:
        scene, read = self._scene, self._read
        wanted = Wanted.of(scene)
        if read is not None and read.wanted.hemispheres != wanted.hemispheres:
            read = self._read = None
        # While a frame is being read, the grey image that is there stays.
        is_usable = read is not None and read.wanted.run is wanted.run
        self.images = read if is_usable and (wanted.run or wanted.anatomy) else None
        self._follow_proposal()
        if not scene.slices.planes:
            self._asked = None
        elif not self._busy and wanted != self._asked and (not read or wanted != read.wanted):
            self._asked, self._busy = wanted, True
            title = "" if is_usable and read and read.frames else "Reading slices"
            self._jobs.start(title, partial(_read, wanted, read), self._keep, ended=self._ended)
        state = self.images.state(scene) if self.images else (self.why_empty, scene.slices)
        if state != self._state:
            self._state = state
            self.changed.emit()

    def _keep(self, images: SliceImages) -> None:
        self._read, self._asked = images, None

    def _ended(self) -> None:
        self._busy = False
        self._follow()

    def _follow_proposal(self) -> None:
        """Lay the proposed surfaces on the image that is already read."""
        proposal, images = self._scene.proposal, self.images
        if proposal is None or images is None or images.volume is None:
            self.proposed = None
        elif self.proposed is None or self.proposed.run is not proposal.run:
            self.proposed = images.volume.under(proposal.run, self._scene.hemispheres)
            self.images = self._read = replace(images, volume=images.volume.framing(self.proposed))

    @property
    def why_empty(self) -> str:
        """What to say while there are no ``images``."""
        wanted = Wanted.of(self._scene)
        if wanted.run is None and wanted.anatomy is None:
            return "Open a volume or an anatomy to see slices."
        return "Reading…" if self._busy else "Not read. Hide the slices and show them to try again."
