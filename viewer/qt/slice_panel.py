"""Three slices of the EPI or the anatomy, which share the cursor with the 3D view."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QImage, QPainter
from PyQt5.QtWidgets import QWidget

from analysis.io.runs import load_run
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.backdrop import PLANES, Backdrop
from viewer.model.events import Change
from viewer.model.voxel_layers import VoxelLayer
from viewer.qt.widgets import Choice, Slider, Text, column, row, tip
from viewer.qt.workspace import Workspace
from viewer.render.slices import Cut, draw_slice


class SliceView(QWidget):
    """Click or drag to move the cursor; the wheel steps through slices."""

    def __init__(self, panel: "SlicePanel", plane: int) -> None:
        super().__init__()
        self.setMinimumWidth(60)
        self.setToolTip(
            tip(
                "Click to move the cursor. The wheel steps through slices; with Ctrl it zooms. "
                "Double-click to see this slice alone, or all three again."
            )
        )
        self._panel, self._plane = panel, plane

    @property
    def cut(self) -> Cut | None:
        """What is shown, in device pixels."""
        panel, ratio = self._panel, self.devicePixelRatioF()
        if panel.backdrop is None:
            return None
        size = (max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1))
        return Cut(
            panel.backdrop, self._plane, panel.at, size, 2 ** (panel.zoom.value() / 4), panel.centre
        )

    def paintEvent(self, event: Any) -> None:
        painter, scene = QPainter(self), self._panel.scene
        painter.fillRect(self.rect(), QColor("black"))
        if (cut := self.cut) is None:
            return
        # Where the run itself is a layer, the slices follow its frame.
        own = [
            x
            for x in scene.visible_layers
            if isinstance(x, VoxelLayer) and x.placed.volume is cut.backdrop.run.volume
        ]
        image = own[-1].frames[own[-1].display.frame] if own else None
        proposed, proposal = self._panel.proposed, scene.proposal
        how: dict[str, Any] = {"layers": scene.visible_layers}
        if proposed is not None and proposal is not None:
            # The layers belong to the old registration, and would hide the lines.
            how = {
                "layers": [],
                "contours": cut.backdrop if proposal.shown == "before" else proposed,
            }
            how["earlier"] = cut.backdrop if proposal.shown == "both" else None
        picture = draw_slice(
            cut, cursor=scene.point is not None, scale=self.devicePixelRatioF(), image=image, **how
        )
        content = picture.tobytes()
        painter.drawImage(self.rect(), QImage(content, *picture.size, QImage.Format_RGBA8888))
        name = f" {PLANES[self._plane]} {cut.index} "
        box = painter.fontMetrics().boundingRect(self.rect(), int(Qt.AlignLeft | Qt.AlignTop), name)
        painter.fillRect(box, QColor(14, 16, 20, 200))
        painter.setPen(QColor("#e6e9ee"))
        painter.drawText(box, Qt.AlignCenter, name)

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        others = [view for view in self._panel.views if view is not self]
        alone = others[0].isVisible()
        for view in others:
            view.setVisible(not alone)

    def mouseMoveEvent(self, event: Any) -> None:
        if cut := self.cut:
            ratio = self.devicePixelRatioF()
            self._panel.point_at(
                cut.voxel_under((event.x() + 0.5) * ratio, (event.y() + 0.5) * ratio)
            )

    def wheelEvent(self, event: Any) -> None:
        step, zoom = (1 if event.angleDelta().y() > 0 else -1), self._panel.zoom
        if event.modifiers() & Qt.ControlModifier:
            zoom.setValue(zoom.value() + step)
        elif cut := self.cut:
            (_, _, through), signs = cut.backdrop.axes(self._plane)
            at = cut.at.astype(float)
            at[through] = min(
                max(cut.index + step * signs[2], 0), cut.backdrop.image.shape[through] - 1
            )
            self._panel.point_at(at)


class SlicePanel(QWidget):
    """Reads its image only while it is on screen."""

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self._workspace, self.scene = workspace, workspace.scene
        self.backdrop: Backdrop | None = None
        self.proposed: Backdrop | None = None
        self.centre: Array | None = None
        self._wanted: object = None
        self._prefers_anatomy = False
        self.source = Choice(self._choose, [("Volume", False), ("Anatomy", True)])
        self.zoom = Slider(0, 16, lambda _: self._recentre(), "Zoom about the cursor")
        self._note = Text(role="hint")
        self.views = [SliceView(self, plane) for plane in range(3)]
        side = column(self.source, Text("Zoom", "hint"), self.zoom, self._note, None, spacing=3)
        self.source.setFixedWidth(88)
        layout = row(side, *self.views, margin=4, spacing=3)
        for view in self.views:
            layout.setStretchFactor(view, 1)
        self.setLayout(layout)
        self.hide()
        self.scene.events.on(Change.SUBJECT | Change.RUNS, self._load)
        self.scene.events.on(Change.PROPOSAL, self._follow_proposal)
        self.scene.events.on(Change.CURSOR, self._follow)
        self.scene.events.on(Change.LAYERS | Change.DISPLAY | Change.VIEW, self.update)

    @property
    def at(self) -> Array:
        """(3,) the cursor in the backdrop's voxels."""
        assert self.backdrop is not None
        return (
            self.backdrop.middle
            if self.scene.point is None
            else self.backdrop.run.to_voxels(self.scene.point)
        )

    def point_at(self, voxel: Array) -> None:
        """Move the cursor from within a slice. The picture holds still under the mouse."""
        assert self.backdrop is not None
        if self.centre is None:
            self.centre = self.at
        self.scene.set_point(self.backdrop.run.to_anatomy(voxel))

    def _follow(self) -> None:
        if self.scene.on_surface:
            self.centre = None
        self.update()

    def _follow_proposal(self) -> None:
        """Lay the proposed surfaces on the image that is already read."""
        proposal, backdrop, hemispheres = self.scene.proposal, self.backdrop, self.scene.hemispheres
        if proposal is not None and self._prefers_anatomy:
            self._choose(False)
            return
        note = "Lines: the white (yellow) and pial (red) surfaces."
        if proposal is None or backdrop is None or backdrop.run is not self.scene.run:
            self.proposed = None
        else:
            if self.proposed is None or self.proposed.run is not proposal.run:
                self.proposed = backdrop.under(proposal.run, hemispheres)
                self.backdrop = backdrop.framing(self.proposed)
            if proposal.shown == "both":
                note = "The white surface before (blue) and after (yellow)."
            else:
                note = f"{proposal.shown.capitalize()}: white (yellow) and pial (red)."
        if backdrop is not None:
            self._note.say(note)
        self.update()

    def _recentre(self) -> None:
        self.centre = None
        self.update()

    def showEvent(self, event: Any) -> None:
        self._load()

    def _choose(self, anatomy: bool) -> None:
        self._prefers_anatomy = anatomy
        self._load()

    def _load(self) -> None:
        scene = self.scene
        anatomy = next(
            (h.files["anat"] for h in scene.hemispheres.values() if "anat" in h.files), None
        )
        self.source.enable(True, anatomy is not None)
        self.source.enable(False, scene.run is not None)
        self.source.show_value(anatomy is not None and (self._prefers_anatomy or scene.run is None))
        chosen, hemispheres = anatomy if self.source.value else scene.run, scene.hemispheres
        if self._wanted == (wanted := (chosen, *hemispheres.values())):
            return
        self.backdrop, self.centre, self._wanted = None, None, wanted if self.isVisible() else None
        self._note.say(
            "Lines: the white (yellow) and pial (red) surfaces."
            if chosen
            else "Open a volume or an anatomy."
        )
        self.update()
        if chosen is None or not self.isVisible():
            return

        def read(progress: Any) -> Backdrop:
            return Backdrop.of(chosen if isinstance(chosen, Run) else load_run(chosen), hemispheres)

        def done(backdrop: Backdrop) -> None:
            if self._wanted == wanted:
                self.backdrop, self.proposed = backdrop, None
                self._follow_proposal()

        def ended() -> None:
            if self.backdrop is None and self._wanted == wanted:  # cancelled: try again next time
                self._wanted = None

        self._workspace.jobs.start("Reading slices", read, done, ended=ended)
