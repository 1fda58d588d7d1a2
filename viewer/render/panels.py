"""The panels of a figure: views of the surface, and slices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from PIL import Image

from analysis.progress import Progress, silent
from viewer.model.camera import VIEWS, Size
from viewer.model.scene import Scene
from viewer.model.slice_images import PARALLEL, SliceImages, Wanted
from viewer.model.slice_look import PLANES
from viewer.render.slices import draw_slice

SLICE_VIEWS = (*PLANES, "parallel")
FIGURE_VIEWS = (*VIEWS, "flat", *SLICE_VIEWS)
FOUR_VIEWS = ("lateral", "medial")
"""With both hemispheres, these make the usual figure."""


@dataclass(frozen=True, eq=False)
class Slice:
    """A plane through the cursor, or the parallel slice at ``place``."""

    scene: Scene
    images: SliceImages
    plane: int
    place: int | None = None

    def mm_per_pixel(self, size: Size) -> float:
        """Its scale in a picture of ``size``."""
        return self.images.cut(self.scene, self.plane, size, self.place).mm_per_pixel

    def draw(self, size: Size, scale: float) -> Image.Image:
        """With no cursor."""
        cut = self.images.cut(self.scene, self.plane, size, self.place)
        return draw_slice(self.scene, self.images, cut, scale, cursor=False)


Panel = Scene | Slice


def snapshot(scene: Scene) -> Scene:
    """A copy for a figure, which shows no cursor."""
    still = scene.snapshot()
    still.cursor = None
    return still


def views_on_screen(scene: Scene) -> list[str]:
    """Those that make a figure like the window."""
    look = scene.slices
    if look.layout == "parallel":
        return ["parallel"]
    return ["current"] * look.shows_3d + [PLANES[plane] for plane in look.planes]


def images_for(
    scene: Scene,
    views: Sequence[str],
    known: SliceImages | None = None,
    progress: Progress = silent,
) -> SliceImages:
    """What the slices among ``views`` show. What is ``known`` is not read again."""
    if not set(views) & set(SLICE_VIEWS):
        return SliceImages()
    return Wanted.of(scene).read(known, progress)


def view_panels(
    scene: Scene, views: Sequence[str], known: SliceImages | None = None
) -> list[Panel]:
    """A panel for each of ``views``: ``current`` or one of ``FIGURE_VIEWS``. Hemispheres that would
    hide each other get one each, and so do layers that are being compared."""
    panels: list[Panel] = []
    standard: list[Scene] = []
    images = images_for(scene, views, known)
    for view in views:
        if view == "parallel":
            panels += [Slice(scene, images, scene.slices.plane, n) for n in range(PARALLEL)]
        elif view in PLANES:
            panels.append(Slice(scene, images, PLANES.index(view)))
        else:
            panes = [pane for still in _stills(scene, view) for pane in still.panes()]
            panels += panes
            standard += panes if view in VIEWS else []
    _give_one_scale(standard)
    return panels


def _stills(scene: Scene, view: str) -> list[Scene]:
    if view == "current":
        return [snapshot(scene)]
    hemi = "both" if scene.narrowed else scene.view.hemi
    sides = [hemi] if hemi in scene.cortices or view not in FOUR_VIEWS else list(scene.cortices)
    stills = [snapshot(scene) for _ in sides]
    for side, still in zip(sides, stills, strict=True):
        still.set_view(hemi=side)
        if view == "flat":
            still.set_view(morph=3.0)
            still.fit()
        else:
            still.look(view, again=False)
    return stills


def _give_one_scale(panels: list[Scene]) -> None:
    if panels:
        width, height = (max(panel.camera.span[axis] for panel in panels) for axis in (0, 1))
        for panel in panels:
            panel.camera = replace(panel.camera, span=(width, height))
