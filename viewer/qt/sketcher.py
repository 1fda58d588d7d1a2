"""Turns clicks into the scene's sketch while drawing is on."""

import time

from PyQt5.QtCore import QObject, pyqtSignal

from viewer.model.events import Change
from viewer.model.scene import Scene
from viewer.model.sketch import Sketch
from viewer.model.viewpoint import Spot
from viewer.qt.jobs import JobRunner


class Sketcher(QObject):
    """Lines are found on a worker; clicks may come faster than that."""

    changed = pyqtSignal()

    def __init__(self, scene: Scene, jobs: JobRunner) -> None:
        super().__init__(jobs)
        self._scene, self._jobs = scene, jobs
        self.drawing = False
        self.side, self.last_time = "", 0.0
        self.waypoints: tuple[int, ...] = ()
        scene.events.on(Change.SUBJECT, self._reset)

    def _reset(self) -> None:
        sketch = self._scene.sketch
        self.drawing, self.side, self.waypoints = (
            False,
            *((sketch.side, sketch.waypoints) if sketch else ("", ())),
        )
        self.changed.emit()

    def set_drawing(self, drawing: bool) -> None:
        """Start a new line, or stop adding to it."""
        self.drawing = drawing
        if drawing:
            self.follow(self.side, ())
        self.changed.emit()

    def add(self, spot: Spot) -> None:
        """Extend the line to the original vertex nearest ``spot``."""
        vertex = self._scene.original_vertex(spot)
        before = self.waypoints if spot.side == self.side else ()
        if before[-1:] != (vertex,):
            self.follow(spot.side, (*before, vertex))

    def undo(self) -> None:
        """Take back the last point."""
        self.follow(self.side, self.waypoints[:-1])

    def close_line(self) -> None:
        """Join the line's ends, and stop drawing."""
        if len(self.waypoints) >= 3 and self.waypoints[0] != self.waypoints[-1]:
            self.follow(self.side, (*self.waypoints, self.waypoints[0]))
        self.set_drawing(False)

    def follow(self, side: str, waypoints: tuple[int, ...]) -> None:
        """Make the sketch run through ``waypoints``."""
        self.side, self.waypoints, self.last_time = side, waypoints, time.monotonic()
        self.changed.emit()
        if not waypoints:
            self._scene.set_sketch(None)
            return
        cortex = self._scene.cortices[side]

        def done(sketch: Sketch) -> None:
            if (sketch.side, sketch.waypoints) == (self.side, self.waypoints):
                self._scene.set_sketch(sketch)

        self._jobs.start(
            "Drawing", lambda _: Sketch.through(cortex, waypoints), done, Change.SUBJECT
        )
