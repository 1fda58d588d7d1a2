"""What changes from one frame of a film to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.recipe import choose
from viewer.model.cortex import all_inflated
from viewer.model.layers import ScalarLayer
from viewer.model.new_layers import voxel_layer
from viewer.model.scene import Scene
from viewer.model.slice_images import has_volume
from viewer.model.voxel_layers import VoxelLayer

FILMS = {
    "turn": "A whole turn",
    "morph": "From folded to inflated, and back",
    "depth": "From white to pial, and back",
    "run": "The frames of a time series",
}
LONGEST_S, FASTEST_FPS = 600, 50


@dataclass(frozen=True)
class Moment:
    """A frame: ``set_up`` changes the scene, each view of which is then turned by ``angle``
    radians. ``note`` says what is shown."""

    set_up: Callable[[], None] = lambda: None
    angle: float = 0.0
    note: str = ""


@dataclass(frozen=True)
class Film:
    """One of ``FILMS``. A run has one picture for each of its frames, however long that takes."""

    kind: str = "turn"
    seconds: float = 6.0
    fps: int = 20

    def __post_init__(self) -> None:
        choose("--film", self.kind, tuple(FILMS))
        if not (0 < self.seconds <= LONGEST_S and 1 <= self.fps <= FASTEST_FPS):
            raise InputError(
                f"a film lasts up to {LONGEST_S} seconds, at 1 to {FASTEST_FPS} frames a second"
            )

    def lacks(self, scene: Scene) -> str:
        """Why it cannot be made of ``scene``; empty if it can."""
        if self.kind == "run" and _series(scene) is None:
            return "a film of a run needs a visible time series"
        if self.kind == "depth" and _with_volume(scene) is None:
            return "a depth sweep needs a visible layer that was made from a volume"
        if self.kind == "depth" and any(x.pial is None for x in scene.hemispheres.values()):
            return "a depth sweep needs the pial surface"
        return ""

    def moments(self, scene: Scene, progress: Progress) -> list[Moment]:
        """They change ``scene``, which must be a copy. For a worker."""
        if lacking := self.lacks(scene):
            raise InputError(lacking)
        count = max(round(self.seconds * self.fps), 2)
        angles = 2 * np.pi * np.arange(count) / count
        there_and_back = ((1 - np.cos(angles)) / 2).tolist()
        if self.kind == "turn":
            return [Moment(angle=angle) for angle in angles.tolist()]
        if self.kind == "morph":
            scene.reshape(all_inflated(scene.cortices, progress))
            end = max(scene.view.morph, 2.0)
            return [Moment(partial(scene.set_view, morph=end * x)) for x in there_and_back]
        if self.kind == "depth":
            show = partial(scene.set_display, _as_voxels(scene, progress))
            return [Moment(partial(show, depth=x), note=f"Depth {x:.2f}") for x in there_and_back]
        layer = _series(scene)
        assert layer is not None
        return [
            Moment(partial(scene.set_display, layer, frame=n), note=layer.frame_in_words(n))
            for n in range(layer.n_frames)
        ]


def _maps(scene: Scene) -> list[ScalarLayer]:
    """Top first."""
    return [x for x in scene.compared or scene.visible_layers[::-1] if isinstance(x, ScalarLayer)]


def _series(scene: Scene) -> ScalarLayer | None:
    return next((layer for layer in _maps(scene) if layer.n_frames > 1), None)


def _with_volume(scene: Scene) -> ScalarLayer | None:
    maps = [] if scene.compared else _maps(scene)
    return next((x for x in maps if isinstance(x, VoxelLayer) or has_volume(x)), None)


def _as_voxels(scene: Scene, progress: Progress) -> ScalarLayer:
    """A projection has one depth, so its volume's own voxels take its place and its colours."""
    layer = _with_volume(scene)
    assert layer is not None
    if isinstance(layer, VoxelLayer) or layer.run is None:
        return layer
    name = f"{layer.run.volume.name} (voxels)"
    voxels = voxel_layer(name, scene.hemispheres, layer.run, progress, layer.unit)
    voxels.display, voxels.table = layer.display, layer.table
    scene.reorder_layers([voxels if other is layer else other for other in scene.layers])
    return voxels
