"""Choosing layers and cohorts, and listing each subject's value."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.group.cohort import check_files, load_cohort, subject_names
from analysis.io.files import bare_name
from analysis.io.overlays import read_values
from analysis.io.sides import names_both_sides, side_of, split_by_side
from analysis.progress import Progress
from viewer.model.command_line import Word, layer_words
from viewer.model.events import Change
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions
from viewer.model.probe import nearest_vertex
from viewer.model.results import map_layer
from viewer.model.scene import Scene
from viewer.model.surfaces import hemisphere_for
from viewer.qt.opener import KINDS
from viewer.qt.table import Table
from viewer.qt.tabs.base import readied
from viewer.qt.widgets import Choice, Text, boxed, button, column, row, tool
from viewer.qt.workspace import Workspace

NEEDS_COHORT = "Open the template, then the subjects' maps with +."


def is_cohort(layer: Layer) -> bool:
    """Whether it has several frames that are not a time series."""
    return isinstance(layer, MapLayer) and layer.n_frames > 1 and layer.run is None


def is_single(layer: Layer) -> bool:
    """Whether it is one map."""
    return isinstance(layer, MapLayer) and layer.n_frames == 1 and not layer.passing


def is_label(layer: Layer) -> bool:
    """Whether an analysis can be restricted to it."""
    return isinstance(layer, RegionLayer) and layer.is_label


def is_parcellation(layer: Layer) -> bool:
    """Whether it has regions that were not made by an analysis."""
    return isinstance(layer, RegionLayer) and not layer.is_label and layer.role is None


def file_words(layer: Layer) -> list[Word]:
    """A layer's files, as arguments."""
    return layer_words("map", layer)[1::2]


def files_of(layer: Layer, side: str) -> list[Path]:
    """The files that one hemisphere of a layer was read from."""
    return [path for path in layer.files if len(layer.meshes) == 1 or side_of(path) == side]


def subjects_of(layer: MapLayer, side: str, subjects: int | None = None) -> SurfaceMap:
    """A cohort's maps, if they are one for each subject, or a file for each of ``subjects``."""
    check_files(files_of(layer, side), len(layer.maps[side].values), subjects)
    return layer.maps[side]


def shared_sides(*layers: Any) -> list[str]:
    """The hemispheres that all the layers are on; None stands for any."""
    given = [layer for layer in layers if layer is not None]
    sides = [side for side in given[0].meshes if all(side in x.meshes for x in given)]
    if not sides:
        raise InputError("these layers are not of the same hemisphere")
    return sides


class LayerChoice(Choice):
    """The layers that ``suits`` accepts, topmost first. ``hint`` is a word of the likeliest name.

    If ``none`` is given, choosing no layer is allowed under that name.
    """

    def __init__(
        self,
        scene: Scene,
        suits: Callable[[Layer], bool],
        changed: Callable[[], None],
        none: str = "",
        hint: str = "",
    ) -> None:
        super().__init__(lambda _: changed())
        self._scene, self._suits, self._none, self._hint = scene, suits, none, hint
        self._listed: list[Layer] = []
        scene.events.on(Change.LAYERS, self._list)
        self._list()

    def _list(self) -> None:
        layers = [x for x in self._scene.layers[::-1] if self._suits(x)]
        choices: list[tuple[str, Layer | None]] = [(layer.name, layer) for layer in layers]
        if self._none or not layers:
            choices.insert(0, (self._none or "none is open", None))
        self.offer(choices)
        new, self._listed = [x for x in layers if x not in self._listed], layers
        for layer in new:
            if self._hint and self._hint in layer.name.lower():
                self.show_value(layer)


class CohortChoice(LayerChoice):
    """With ``field``, which adds a button that opens the subjects' files as one layer."""

    def __init__(self, workspace: Workspace, changed: Callable[[], None], **how: str) -> None:
        super().__init__(workspace.scene, is_cohort, changed, **how)
        self._workspace, self._changed = workspace, changed
        self.open = tool("plus", self._ask, "Open a file for each subject")
        self.field = row(self, self.open, spacing=2)

    def _ask(self) -> None:
        if not self._scene.cortices:
            self._workspace.messages.fail(InputError("Open the template's surface first."))
        elif paths := self._workspace.ask_files("The subjects' maps", KINDS["overlay"]):
            self.open_paths(sorted(paths))

    def open_paths(self, paths: list[Path]) -> None:
        """Read them on a worker, and choose them."""
        hemispheres = self._scene.hemispheres

        def work(progress: Progress) -> MapLayer:
            maps = {}
            cohorts = list(split_by_side(paths).values()) if names_both_sides(paths) else [paths]
            for own in cohorts:
                values, _, told = read_values(own[0])
                hemisphere = hemisphere_for(hemispheres, own[0], told, values.shape[1])
                if hemisphere.side in maps:
                    raise InputError("is of a hemisphere that is not open, or names none", own[0])
                maps[hemisphere.side] = load_cohort(own, hemisphere, progress=progress).maps
            layer = map_layer(f"{bare_name(paths[0])} and {len(paths) - 1} more", maps)
            layer.name = bare_name(paths[0]) if len(paths) == 1 else layer.name
            layer.files, layer.kept = tuple(paths), True
            found: MapLayer = readied(layer)
            return found

        def done(layer: MapLayer) -> None:
            self._scene.add_layer(layer, alone=True)
            self.show_value(layer)
            self._changed()

        self._workspace.jobs.start("Opening the cohort", work, done, Change.SUBJECT)


def demo_button(workspace: Workspace) -> Any:
    """Shown on the demo: it adds the simulated cohort."""
    scene = workspace.scene

    def start() -> None:
        hemisphere = scene.hemispheres["lh"]

        def work(progress: Progress) -> list[Layer]:
            from analysis.phantom.cohort import make_cohort

            made = make_cohort(hemisphere, progress=progress)
            regions = {"lh": Regions(hemisphere.mesh, made.parcels)}
            task = map_layer("Simulated cohort, task t", {"lh": made.task}, "t")
            task.display = Display(
                colormap="heat", range=(-8, 8), threshold=(-3, 3), thresholded=True
            )
            return [
                RegionLayer(name="Simulated parcels", regions=regions),
                map_layer("Simulated cohort, betas", {"lh": made.betas}, "a.u."),
                readied(task),
            ]

        workspace.jobs.start("Simulating a cohort", work, done, Change.SUBJECT)

    def done(layers: list[Layer]) -> None:
        for layer in layers:
            layer.kept, layer.display = True, replace(layer.display, visible=False)
            scene.add_layer(layer, alone=True)
        scene.look("lateral")

    def follow() -> None:
        there = any(x.name.startswith("Simulated cohort") for x in scene.layers)
        made.setVisible(scene.simulated and "lh" in scene.cortices and not there)

    made = button("Simulate a cohort", start, "Twelve subjects with three known foci")
    scene.events.on(Change.SUBJECT | Change.LAYERS, follow)
    made.hide()
    return made


class SubjectValues:
    """``widget`` lists the value of each subject of ``layer`` at the vertex under the cursor."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.layer: MapLayer | None = None
        self.title = Text(role="hint")
        self.table = Table({"Subject": "", "Value": "At the vertex under the cursor"}, 12)
        self.widget = boxed(column(self.title, self.table))
        scene.events.on(Change.CURSOR, self._list)

    def follow(self, layer: MapLayer | None) -> None:
        """List this cohort from now on."""
        self.layer = layer
        self._list()

    def _list(self) -> None:
        layer, spot = self.layer, self._scene.cursor
        if layer is None or spot is None or spot.side not in layer.maps:
            self.title.setText("Click a vertex for each subject's value.")
            self.table.hide()
            return
        spot = nearest_vertex(self._scene, spot)[1]
        vertex = layer.nearest_vertex(spot.side, spot.face, spot.position)
        values = layer.maps[spot.side].values[:, vertex]
        pairs = zip(subject_names(files_of(layer, spot.side), len(values)), values, strict=True)
        self.title.setText(f"Vertex {vertex} of {spot.side}")
        self.table.show()
        self.table.show_rows([[name, f"{v:.3g}" if v == v else "no data"] for name, v in pairs])
