"""The real window: its start, its frame rate, and how long its thread is ever held."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from PIL import ImageGrab

from analysis import Recipe
from benchmarks.workload import PROGRAM, Row, Rows, Workload

SCREEN = "1366x768x24"


@contextmanager
def own_display(load: Workload) -> Iterator[None]:
    """An empty X server, and settings that are not the user's."""
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", SCREEN]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout is not None
        os.environ["DISPLAY"] = ":" + server.stdout.readline().decode().strip()
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = str(load.folder)
        try:
            yield
        finally:
            server.terminate()


def _until_seen(args: list[str], seen: Callable[[Any], bool]) -> float:
    start = time.perf_counter()
    with subprocess.Popen([*PROGRAM, *args]) as program:
        time.sleep(1.5)  # looking costs much of a core
        while not seen(np.asarray(ImageGrab.grab().resize((340, 190), 0)).astype(int)):
            if program.poll() is not None:
                raise SystemExit("the window ended before it was seen")
            time.sleep(0.1)
        seconds = time.perf_counter() - start
        program.kill()
    time.sleep(0.5)
    return seconds


def start(load: Workload) -> Rows:
    """From the command to pixels on the screen: text for the window, red stripes for the demo."""
    window = min(_until_seen([], lambda image: (image > 150).sum() > 50) for _ in range(3))
    yield "start, window", f"**{window:.1f} s**", "3 s", window <= 3
    demo = min(
        _until_seen(["demo"], lambda image: (image[..., 0] > image[..., 1] + 90).sum() > 100)
        for _ in range(3)
    )
    yield "start, the demo's brain", f"**{demo:.1f} s**", "6 s", demo <= 6


class _Session:
    """A window with the workload open, and a clock that leaves out the time spent drawing."""

    def __init__(self, load: Workload) -> None:
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from PyQt5.QtWidgets import QApplication

        from viewer.qt.brain_view import BrainView
        from viewer.qt.plot import Plot
        from viewer.qt.window import MainWindow

        self.load, self.drawing, self.redraws = load, 0.0, 0
        for kind, name in ((BrainView, "paintGL"), (Plot, "redraw"), (FigureCanvasQTAgg, "draw")):
            setattr(kind, name, self._timed(getattr(kind, name), name == "paintGL"))
        self.app = QApplication.instance() or QApplication([])
        self.window = MainWindow()
        self.window.workspace.jobs.failed.connect(lambda error: print("failed:", error))
        self.scene = self.window.scene
        self.window.show()
        self.held(self.window.views.warm_up)

    def _timed(self, draw: Callable[[Any], None], counts: bool) -> Callable[[Any], None]:
        def timed(widget: Any) -> None:
            begun = time.perf_counter()
            draw(widget)
            self.drawing += time.perf_counter() - begun
            self.redraws += counts

        return timed

    def held(self, action: Callable[[], object]) -> float:
        """The longest gap between turns of the event loop, in ms, until ``action``'s jobs end."""
        longest, last = 0.0, time.perf_counter() - self.drawing
        action()
        quiet = 0
        while quiet < 20:
            self.app.processEvents()
            time.sleep(0.002)
            now = time.perf_counter() - self.drawing
            longest, last = max(longest, now - last), now
            quiet = quiet + 1 if self.window.workspace.jobs.idle else 0
        return 1000 * longest

    def rate(self, turn: Callable[[], object]) -> float:
        """Frames a second, over three seconds and after a first frame."""
        turn()
        begun, frames = time.perf_counter(), 0
        while time.perf_counter() - begun < 3:
            turn()
            frames += 1
        return frames / (time.perf_counter() - begun)

    def turn(self) -> None:
        """One step of a drag."""
        self.window.view.drag_to(self.scene.camera.turned(0.05, 0))
        self.window.view.repaint()
        self.app.processEvents()

    def pyvista_rate(self) -> float:
        """The top layer's mesh and values in a plotter of the same size, with its defaults."""
        import pyvista

        layer: Any = self.scene.layers[-1]
        found = layer.maps["lh"]
        points = found.mesh.carry(self.scene.hemispheres["lh"].smoothest)
        plotter = pyvista.Plotter(off_screen=True, window_size=list(self.window.view.points))
        plotter.add_mesh(
            pyvista.PolyData.from_regular_faces(points, found.mesh.faces), scalars=found.values[0]
        )
        plotter.view_yz(negative=True)
        plotter.show(auto_close=False)

        def turn() -> None:
            plotter.camera.azimuth += 3
            plotter.render()
            plotter.render_window.WaitForCompletion()

        rate = self.rate(turn)
        plotter.close()
        return rate


def _changes(session: _Session) -> Row:
    from viewer.model.new_layers import run_layer

    scene, window = session.scene, session.window
    assert scene.run is not None
    surface, voxels = scene.layers[-1], run_layer(scene.hemispheres, scene.run, 0, lambda *_: None)
    session.held(lambda: scene.add_layer(voxels))
    props = window.view.renderer.GetActors()
    shapes = [actor.GetMapper().GetInput() for actor in props]

    def stamps() -> list[int]:
        return [
            p.GetMTime() for s in shapes if s.GetPoints() for p in (s.GetPoints(), s.GetPolys())
        ]

    before, most = stamps(), 0
    for layer, change in (
        (surface, {"thresholded": True}),
        (surface, {"colormap": "magma"}),
        (surface, {"frame": 3}),
        (voxels, {"depth": 0.8}),
        (voxels, {"frame": 3}),
    ):
        session.redraws = 0
        session.held(partial(scene.set_display, layer, **change))
        most = max(most, session.redraws)
    kept = bool(before) and stamps() == before
    scene.remove_layer(voxels)
    text = f"**{most}** redraw; geometry {'untouched' if kept else 'rebuilt'}"
    return "threshold, colour map, depth, frame", text, "1, untouched", most == 1 and kept


def window(load: Workload) -> Rows:
    """Jobs, changes of display, and rotation, in a process that ends before its display."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        yield from other.submit(_listed, load).result()


def _listed(load: Workload) -> list[Row]:
    return list(_in_window(load))


def _in_window(load: Workload) -> Rows:
    session = _Session(load)
    scene, main, tabs = session.scene, session.window, session.window.tabs
    files = [load.subject, load.run(20)]
    holds = {"open": session.held(lambda: main.opener.open_paths(files))}
    names = ("project", "profile", "alignment", "coverage", "blur", "motion")
    for name in (*names, "blur --compare", "smooth --space surface"):
        session.held(partial(tabs.show_task, name))
        page = tabs[name]
        if not page.lacks():
            holds[name] = session.held(page.run)
    rates = {}
    for level in (0, 3):
        while scene.layers:
            scene.remove_layer(scene.layers[-1])
        session.held(partial(tabs.show_task, "project"))
        if level:
            session.held(lambda: main.opener.open_paths([load.run(1)]))
        session.held(partial(scene.set_recipe, Recipe(refine=level), None))
        holds[f"project, level {level}"] = session.held(tabs["project"].run)
        if not level:
            yield _changes(session)
        # By turns, so that a slow spell of the machine falls on both.
        rounds = [
            (session.rate(session.turn), session.pyvista_rate()) for _ in range(1 if level else 5)
        ]
        ours, theirs = np.median(rounds, axis=0)
        rates[level] = ours
        text = f"{ours:.1f} frames/s; pyvista {theirs:.2f}; **{ours / theirs:.1f}×**"
        yield f"rotating, level {level}", text, "3×", ours >= 3 * theirs
    share = rates[3] / rates[0]
    yield "rotating, level 3 against 0", f"**{share:.2f}**", "0.5", share >= 0.5
    worst = max(holds, key=lambda job: holds[job])
    text = f"**{holds[worst]:.0f} ms** at most, in {len(holds)} jobs ({worst})"
    yield "GUI thread held", text, "100 ms", holds[worst] <= 100
    print("held, in ms:", {name: round(ms) for name, ms in holds.items()}, file=sys.stderr)
    main.close_now()
