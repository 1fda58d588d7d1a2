"""The volumes that a scene's slices show: in grey, and in colour over that."""

import math
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.runs import load_run
from analysis.limits import free_memory
from analysis.progress import Progress, silent
from analysis.sampling.run import Run, Volume
from analysis.types import Array
from viewer.model.backdrop import Backdrop, usual_frame
from viewer.model.camera import Size
from viewer.model.cut import Cut
from viewer.model.layers import Layer, MapLayer, ScalarLayer
from viewer.model.scene import Scene
from viewer.model.voxel_layers import MissedLayer, VoxelLayer

_MOST_BYTES = 2e9
PARALLEL = 6
"""How many parallel slices are shown."""


def has_volume(layer: Layer) -> bool:
    """Whether it is a projection, whose own volume can be painted in the slices."""
    return isinstance(layer, MapLayer) and layer.run is not None and layer.recipe is not None


def grey_frame(scene: Scene) -> int:
    """The number of the current run's frame that is shown in grey: that of its top layer. Until
    another is chosen, it is the one that the registration is for."""
    assert scene.run is not None
    if (voxels := _own_voxels(scene, scene.run.volume)) is not None:
        return voxels.display.frame
    for layer in reversed(scene.visible_layers if scene.proposal is None else []):
        is_own = layer.run is not None and layer.run.volume is scene.run.volume
        if is_own and has_volume(layer) and layer.display.frame:
            return layer.display.frame
    return usual_frame(scene.run)


def _own_voxels(scene: Scene, volume: Volume) -> VoxelLayer | None:
    layers = (x for x in reversed(scene.visible_layers) if isinstance(x, VoxelLayer))
    return next((layer for layer in layers if layer.placed.volume is volume), None)


def _fits_whole(volume: Volume) -> bool:
    return 4 * volume.n_frames * math.prod(volume.grid.shape) < min(_MOST_BYTES, free_memory() / 3)


@dataclass(frozen=True)
class Wanted:
    """What has to be read for a scene. ``frames`` has volumes, each with a frame's number."""

    hemispheres: tuple[Hemisphere, ...] = ()
    run: Run | None = None
    anatomy: Path | None = None
    frames: frozenset[tuple[Volume, int]] = frozenset()

    @classmethod
    def of(cls, scene: Scene) -> "Wanted":
        """Cheap enough for every change."""
        hemispheres = tuple(scene.hemispheres.values())
        anatomy = next((x.files["anat"] for x in hemispheres if "anat" in x.files), None)
        frames = {
            (layer.run.volume, layer.display.frame)
            for layer in scene.visible_layers
            if layer.run and has_volume(layer) and layer.display.in_slices
        }
        if scene.run is not None and _own_voxels(scene, scene.run.volume) is None:
            frames |= {(scene.run.volume, grey_frame(scene))} - {
                (scene.run.volume, usual_frame(scene.run))
            }
        return cls(hemispheres, scene.run, anatomy, frozenset(frames))

    def read(
        self, before: "SliceImages | None" = None, progress: Progress = silent
    ) -> "SliceImages":
        """What was read ``before`` is not read again. For a worker."""
        before, sides = before or SliceImages(), {found.side: found for found in self.hemispheres}
        volume, anatomy = before.volume, before.anatomy
        is_same_cortex = self.hemispheres == before.wanted.hemispheres
        progress(0, "Reading slices")
        if self.run is None:
            volume = None
        elif volume is None or volume.run.volume is not self.run.volume:
            volume = Backdrop.of(self.run, sides)
        elif volume.run is not self.run or not is_same_cortex:
            volume = volume.under(self.run, sides)
        progress(0.4, "Reading slices")
        if self.anatomy != before.wanted.anatomy or not is_same_cortex:
            anatomy = Backdrop.of(load_run(self.anatomy), sides) if self.anatomy else None
        sources = {source for source, _ in self.frames} | ({self.run.volume} if self.run else set())
        whole = {source for source in sources if _fits_whole(source)}
        frames = {
            key: frame
            for key, frame in before.frames.items()
            if key in self.frames or key[0] in whole
        }
        for source, number in self.frames - frames.keys():
            # A compressed run cannot be entered in the middle, so all of it is kept if it may be.
            is_whole = number > 0 and source in whole
            for n, frame in enumerate(islice(source.frames(), None if is_whole else number + 1)):
                progress(0.5 + 0.5 * n / source.n_frames, "Reading slices")
                if is_whole or n == number:
                    frames[source, n] = np.array(frame)
        return SliceImages(self, volume, anatomy, frames)


@dataclass(frozen=True, eq=False)
class SliceImages:
    """``frames`` has (X, Y, Z) for each that was ``wanted``, and maybe for others."""

    wanted: Wanted = Wanted()
    volume: Backdrop | None = None
    anatomy: Backdrop | None = None
    frames: dict[tuple[Volume, int], Array] = field(default_factory=dict)

    def backdrop(self, scene: Scene) -> Backdrop:
        """The one along whose voxel axes the slices are cut."""
        along_anatomy = scene.slices.along_anatomy and scene.proposal is None
        found = (self.anatomy if along_anatomy else None) or self.volume or self.anatomy
        if found is None:
            raise InputError("slices need a volume, or the anatomy (--anat)")
        return found

    def source(self, scene: Scene) -> str:
        """What is shown in grey. By itself, a volume in colour goes over the anatomy."""
        if self.volume is None or self.anatomy is None:
            return "volume" if self.volume else "anatomy"
        is_painted = any(run.volume is self.volume.run.volume for _, run, _ in self.painted(scene))
        return scene.slices.source or ("anatomy" if is_painted and not scene.proposal else "volume")

    def grey(self, scene: Scene) -> tuple[Array, int]:
        """(X, Y, Z) of the volume, and its frame's number. Until that is read, the usual one."""
        assert self.volume is not None
        run = self.volume.run
        if (voxels := _own_voxels(scene, run.volume)) is not None:
            return voxels.frames[voxels.display.frame], voxels.display.frame
        key = (run.volume, grey_frame(scene) if scene.run else -1)
        return (
            (self.frames[key], key[1])
            if key in self.frames
            else (self.volume.image, usual_frame(run))
        )

    def painted(self, scene: Scene) -> list[tuple[ScalarLayer, Run, Array]]:
        """Bottom first: each layer in colour, with where its voxels lie and those (X, Y, Z)."""
        found: list[tuple[ScalarLayer, Run, Array]] = []
        for layer in (x for x in scene.visible_layers if x.display.in_slices):
            frame = layer.display.frame
            if isinstance(layer, VoxelLayer):
                found.append((layer, layer.placed, layer.frames[frame]))
            elif isinstance(layer, MapLayer) and layer.run and has_volume(layer):
                data = self.frames.get((layer.run.volume, frame))
                found += [] if data is None else [(layer, layer.run, data)]
        return found

    def state(self, scene: Scene) -> object:
        """All that the slices' pictures depend on besides the cursor, to tell when that changes."""
        seen = [
            (layer, layer.display, getattr(layer, "regions", None), getattr(layer, "maps", None))
            for layer in scene.visible_layers
            if layer.display.in_slices
            or scene.slices.maps_on_contour
            or isinstance(layer, VoxelLayer | MissedLayer)
        ]
        frame = self.grey(scene)[1] if self.volume else 0
        return (
            self.volume,
            self.anatomy,
            len(self.painted(scene)),
            frame,
            scene.slices,
            scene.proposal,
            seen,
        )

    def cut(self, scene: Scene, plane: int, size: Size, place: int | None = None) -> Cut:
        """Through the cursor, or the parallel slice at this ``place``."""
        backdrop, look = self.backdrop(scene), scene.slices
        at = backdrop.middle if scene.point is None else backdrop.run.to_voxels(scene.point)
        if place is not None:
            (_, _, through), signs = backdrop.axes(plane)
            low, high = backdrop.bounds[:: int(signs[2]), through]
            at = at.astype(float)
            at[through] = low + (high - low) * (place + 1) / (PARALLEL + 1) + signs[2] * look.shift
        zoom, (across, up) = look.zoom[plane], look.pan[2 * plane : 2 * plane + 2]
        follows = look.follows[plane] and zoom > 1
        return Cut(backdrop, plane, at, size, zoom, None if follows else (across, up))
