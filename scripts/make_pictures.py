"""Remake docs/pictures from the simulated demo. Needs a display, such as Xvfb."""

import tempfile
import time
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QApplication

from analysis.phantom.stripes import make_stripes
from viewer.model.layers import MapLayer
from viewer.qt.window import MainWindow
from viewer.render.figure import Style, draw_figure, save_picture
from viewer.render.panels import view_panels

PICTURES = Path(__file__).resolve().parent.parent / "docs" / "pictures"


def settle(window: MainWindow) -> None:
    """Let jobs finish and the window redraw."""
    quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < 0.7:
        QApplication.processEvents()
        time.sleep(0.01)
        if not window.workspace.jobs.idle:
            quiet_since = time.monotonic()


def capture(window: MainWindow, name: str) -> None:
    """Save the window as it settles."""
    settle(window)
    PICTURES.mkdir(exist_ok=True)
    window.grab().save(str(PICTURES / f"{name}.png"))


def walk(window: MainWindow) -> None:
    """The pictures of docs/tour.md."""
    scene, tabs = window.scene, window.tabs
    tabs["overlap"].draw.click()
    window.workspace.sketcher.follow("lh", make_stripes(scene.hemispheres["lh"]).midline)
    capture(window, "stripes")
    window.workspace.sketcher.follow("lh", ())
    tabs["overlap"].draw.click()
    window.bottom.close_button.click()

    views = ["current", "medial", "flat"]
    style = Style((1500, 560), dpi=150)
    save_picture(PICTURES / "figure.png", draw_figure(scene, style, view_panels(scene, views)))

    tabs.show_task("blur")
    tabs["blur"].button.click()
    capture(window, "blur")
    tabs.show_task("coverage")
    missed = tabs["coverage"]
    missed.button.click()
    capture(window, "missed")
    scene.set_cursor(
        scene.pick(window.view.width() / 2, window.view.height() / 2, window.view.points)
    )
    missed.next.click()
    capture(window, "slices")
    scene.look_at_layer(next(layer for layer in scene.layers if layer.name == "Simulated V2"))
    tabs["project"].show_voxels.click()
    settle(window)
    scene.set_slices(layout="row")
    tabs.show_task("footprint")
    spot = scene.pick(window.view.width() / 2, window.view.height() / 3, window.view.points)
    scene.set_cursor(spot, 0.5)
    settle(window)
    tabs["footprint"].zoom.click()
    capture(window, "footprint")


def cohort(window: MainWindow) -> None:
    """The picture of docs/groups.md."""
    scene, tab = window.scene, window.tabs.show_task("group overlap")
    window.panes.toggle_slices()
    scene.set_view(morph=2.0)
    for button in (tab.demo.button, tab.button):
        button.click()
        settle(window)
    assert isinstance(scene.selected, MapLayer)
    peak = int(np.nanargmax(scene.selected.maps["lh"].values))
    scene.set_cursor(scene.spot_of("lh", peak))
    capture(window, "group")


def main() -> None:
    """Walk through the demo."""
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, scratch)
        window = MainWindow()
        window.resize(1366, 740)
        window.show()
        window.opener.open_demo()
        capture(window, "demo")
        walk(window)
        cohort(window)
        window.close_now()
    app.quit()


if __name__ == "__main__":
    main()
