"""The View menu, and the menus that a right click on a view or a slice brings."""

from functools import partial

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QActionGroup, QApplication, QMainWindow, QMenu

from viewer.model.camera import VIEWS
from viewer.model.cortex import SHAPES
from viewer.model.events import Change
from viewer.model.layers import RegionLayer
from viewer.model.probe import mark_on_surface, read_on_surface
from viewer.model.slice_look import LAYOUTS
from viewer.model.viewpoint import Spot
from viewer.qt.actions import Actions
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.panes import Panes
from viewer.qt.theme import icon
from viewer.qt.widgets import tip
from viewer.qt.workspace import Workspace

HEMIS = (("lh", "Left", "L"), ("both", "Both", "B"), ("rh", "Right", "R"))
_SWITCHES = (
    ("wireframe", "Wireframe", "M"),
    ("sulci", "Sulcal shading", ""),
    ("lit", "Lighting", ""),
    ("guides", "Orientation and scale", ""),
)
_WAYS_OUT = ("copy", "screenshot", "film")


class ViewMenu:
    """Adds its actions to ``actions``, and keeps them in step with the scene."""

    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        actions: Actions,
        panes: Panes,
        bottom: BottomPanel,
    ) -> None:
        self._window, self._workspace, self._scene = window, workspace, workspace.scene
        self._actions, self._bottom = actions, bottom
        self.menu = window.menuBar().addMenu("&View")
        self._add_directions()
        self._add_shapes()
        self._add_flattening()
        self._add_slices(panes)
        actions.add(
            self.menu, "next", "Next missed voxel", partial(workspace.step_to_missed, 1), "N"
        )
        back = partial(workspace.step_to_missed, -1)
        actions.add(self.menu, "previous", "Previous missed voxel", back, "Shift+N")
        actions.need_surface += [actions["next"], actions["previous"]]
        self.menu.addSeparator()
        actions.add(self.menu, "bottom", "Plots and time course", bottom.toggle).setCheckable(True)
        light = actions.add(self.menu, "theme", "Light theme", self._other_theme, "Ctrl+T")
        light.setCheckable(True)
        light.setChecked(not workspace.theme.dark)
        self.menu.aboutToShow.connect(self._follow_bottom)
        workspace.view_menu_wanted.connect(self._pop_up_on_surface)
        workspace.slice_menu_wanted.connect(self._pop_up_on_slice)
        self._scene.events.on(Change.SUBJECT | Change.VIEW | Change.SLICES, self.refresh)

    def _submenu(self, title: str) -> QMenu:
        menu = self.menu.addMenu(title)
        self._actions.need_surface.append(menu.menuAction())
        return menu

    def _add_directions(self) -> None:
        scene, add = self._scene, self._actions.add
        menu = self._directions = self._submenu("Look from")
        for n, name in enumerate(VIEWS, 1):
            action = add(menu, name, name.title(), partial(scene.look, name), str(n))
            if name in ("lateral", "medial"):
                action.setToolTip(tip(f"{name.title()} ({n}). Again for the other hemisphere."))
        menu.addSeparator()
        add(menu, "turn left", "Rotate left", partial(scene.turn_flat, -15), "[")
        add(menu, "turn right", "Rotate right", partial(scene.turn_flat, 15), "]")
        add(menu, "flip", "Flip the flat map", partial(scene.turn_flat, flip=True), "X")
        fit = add(self.menu, "fit", "Fit to window", scene.fit, "0")
        fit.setIcon(icon("fit"))
        self._actions.need_surface += [*menu.actions(), fit]

    def _add_shapes(self) -> None:
        menu, actions = self._submenu("Surface"), self._actions
        self._shapes = menu
        for n, name in enumerate(SHAPES):
            actions.add(menu, name, name.title(), partial(self._show_shape, n), name[0].upper())
        menu.addSeparator()
        group = QActionGroup(menu)
        for hemi, text, key in HEMIS:
            group.addAction(actions.add(menu, hemi, text, partial(self._show_side, hemi), key))
        menu.addSeparator()
        for name, text, key in _SWITCHES:
            actions.add(menu, name, text, partial(self._switch, name), key)
        for action in menu.actions():
            action.setCheckable(not action.isSeparator())
        actions["wireframe"].setIcon(icon("mesh"))
        actions.need_surface += menu.actions()

    def _add_flattening(self) -> None:
        add = self._actions.add
        flatten = add(self.menu, "flatten", "Flatten this region", self._flatten, "Shift+F")
        add(self.menu, "close patch", "Close the flat region", self._scene.close_patches)
        self._actions.need_surface.append(flatten)

    def _labels(self) -> list[RegionLayer]:
        """The selected one first, and then from the top down."""
        layers = [self._scene.selected, *reversed(self._scene.visible_layers)]
        return [x for x in dict.fromkeys(layers) if isinstance(x, RegionLayer) and x.is_label]

    def _flatten(self) -> None:
        self._workspace.flatten_wanted.emit(next(iter(self._labels()), None))

    def _add_slices(self, panes: Panes) -> None:
        scene, add = self._scene, self._actions.add
        slices = add(self.menu, "slices", "Slices", panes.toggle_slices, "S")
        slices.setCheckable(True)
        menu = self._layouts = self._submenu("Layout")
        group = QActionGroup(menu)
        for n, (name, text) in enumerate(LAYOUTS.items(), 1):
            choose = partial(scene.set_slices, layout=name)
            group.addAction(add(menu, f"layout {name}", text, choose, f"Ctrl+{n}")).setCheckable(
                True
            )
        flick = add(self.menu, "flick", "Volume or anatomy", panes.bar.flick, "A")
        lines = add(self.menu, "contours", "Contours", self._toggle_contours, "C")
        lines.setCheckable(True)
        self._actions.need_surface += [slices, flick, lines, *menu.actions()]

    def _toggle_contours(self) -> None:
        shown = self._scene.slices.contours or self._scene.slices.pial
        self._scene.set_slices(contours=not shown, pial=not shown)

    def _other_theme(self) -> None:
        self._workspace.set_theme(not self._workspace.theme.dark)

    def _show_shape(self, stop: int) -> None:
        if SHAPES[stop] == "inflated":
            self._workspace.show_inflated()
        else:
            self._scene.set_view(morph=float(stop))
        self.refresh()

    def _show_side(self, hemi: str) -> None:
        self._scene.set_view(hemi=hemi)

    def _switch(self, name: str) -> None:
        self._scene.set_view(**{name: self._actions[name].isChecked()})

    def _follow_bottom(self) -> None:
        self._actions["bottom"].setEnabled(self._bottom.count() > 0)
        self._actions["bottom"].setChecked(self._bottom.isVisible())

    def refresh(self) -> None:
        """Follow the scene."""
        scene, view, actions = self._scene, self._scene.view, self._actions
        for action in actions.need_surface:
            action.setEnabled(bool(scene.cortices))
        actions["flip"].setEnabled(scene.is_flat)
        actions["close patch"].setEnabled(bool(scene.patches))
        has_own = any(found.flat for found in scene.hemispheres.values())
        actions["close patch"].setText(
            "Back to the subject's flat map" if has_own else "Close the flat region"
        )
        stops = {stop for cortex in scene.cortices.values() for stop in cortex.stops}
        for n, name in enumerate(SHAPES):
            actions[name].setEnabled(n in stops or (name == "inflated" and bool(stops)))
            actions[name].setChecked(view.morph == n and n in stops)
            lacking = "Make an inflated surface (I)" if n == 2 else f"No {name} surface is open"
            text = f"{name.title()} surface ({name[0].upper()})" if n in stops else lacking
            actions[name].setToolTip(tip(text))
        if scene.patches:
            actions["flat"].setToolTip(tip("The flattened region (F)"))
        elif 3 not in stops:
            actions["flat"].setToolTip(tip("No flat map is open. Flatten a region (Shift+F)"))
        shown = "both" if len(scene.shown) > 1 else next(iter(scene.shown), "")
        for hemi, _, _ in HEMIS:
            actions[hemi].setEnabled(hemi in scene.cortices or len(scene.cortices) > 1)
            actions[hemi].setChecked(hemi == shown)
        for name, _, _ in _SWITCHES:
            actions[name].setChecked(getattr(view, name))
        actions["slices"].setChecked(bool(scene.slices.planes))
        actions[f"layout {scene.slices.layout}"].setChecked(True)
        actions["contours"].setChecked(scene.slices.contours or scene.slices.pial)

    def _new_menu(self) -> QMenu:
        menu = QMenu(self._window)
        menu.setAttribute(Qt.WA_DeleteOnClose)
        return menu

    def _pop_up(self, menu: QMenu, at: QPoint) -> None:
        menu.addMenu(self._layouts)
        menu.addSeparator()
        menu.addActions([self._actions[name] for name in _WAYS_OUT])
        menu.popup(at)

    def _pop_up_on_surface(self, spot: Spot | None, at: QPoint) -> None:
        menu, scene = self._new_menu(), self._scene
        if spot is not None:
            centred = scene.camera.moved(scene.drawn_at(spot) - scene.camera.focus)
            reading = read_on_surface(scene, spot)
            menu.addAction("Show this place in the slices", partial(self._show_in_slices, spot))
            menu.addAction("Centre here", partial(scene.set_camera, centred))
            menu.addAction(
                "Copy the values here", lambda: QApplication.clipboard().setText(reading)
            )
            for label in self._labels():
                if spot.side in label.meshes and label.read(spot.side, spot.face, spot.position):
                    flatten = partial(self._workspace.flatten_wanted.emit, label)
                    menu.addAction(f"Flatten this region ({label.name})", flatten)
            menu.addSeparator()
        if scene.shows_patch:
            menu.addAction("Back to the whole cortex", scene.unflatten)
            menu.addAction(self._actions["close patch"])
        menu.addAction(self._actions["fit"])
        menu.addMenu(self._directions)
        menu.addMenu(self._shapes)
        self._pop_up(menu, at)

    def _show_in_slices(self, spot: Spot) -> None:
        mark_on_surface(self._scene, spot)
        self._workspace.slices_wanted.emit()

    def _pop_up_on_slice(self, plane: int, at: QPoint) -> None:
        menu, scene, workspace = self._new_menu(), self._scene, self._workspace
        text = "Back to all the panes" if scene.slices.layout == "one" else "Show this slice large"
        menu.addAction(text, partial(workspace.slice_enlarged.emit, plane))
        menu.addAction("Zoom to the cursor", workspace.slices_zoomed.emit)
        menu.addAction(
            "Reset zoom and brightness", partial(scene.set_slices, scene.slices.unframed())
        )
        menu.addActions([self._actions["flick"], self._actions["contours"]])
        self._pop_up(menu, at)
