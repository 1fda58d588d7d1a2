"""The cortex on show, and how it is being looked at and pointed to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.geometry.triangles import unit
from analysis.types import Array
from viewer.model.camera import Camera, Size, standard_view
from viewer.model.cortex import Cortex
from viewer.model.events import Change, Events
from viewer.model.sketch import Sketch


@dataclass(frozen=True)
class View:
    """``morph`` runs from 0 (white) by pial and inflated to 3 (flat). ``hemi`` may be ``both``."""

    morph: float = 0.0
    hemi: str = "both"
    wireframe: bool = False
    sulci: bool = True
    lit: bool = True
    guides: bool = True


@dataclass(frozen=True, eq=False)
class Spot:
    """A point of cortex on any shape or mesh: barycentric ``position`` (3,) in an original face."""

    side: str
    face: int
    position: Array


class Viewpoint:
    """``point`` (3,) is the cursor in the anatomy's scanner RAS, and ``cursor`` the cortex there.
    ``on_surface`` tells whether it was last placed on the surface or in a slice. While
    ``narrowed``, a hemisphere is hidden only because it was in the way, and the next view brings it
    back."""

    def __init__(self) -> None:
        self.events = Events()
        self.cortices: dict[str, Cortex] = {}
        self.view = View()
        self.camera = Camera()
        self.cursor: Spot | None = None
        self.point: Array | None = None
        self.on_surface = True
        self.narrowed = False
        self.sketch: Sketch | None = None

    @property
    def hemispheres(self) -> dict[str, Hemisphere]:
        """The open hemispheres."""
        return {side: cortex.hemisphere for side, cortex in self.cortices.items()}

    @property
    def shown(self) -> dict[str, Cortex]:
        """The hemispheres on screen. A flattened region is shown without the other hemisphere."""
        if only := self.cortices.get(self.view.hemi):
            return {self.view.hemi: only}
        regions = {side: cortex for side, cortex in self.cortices.items() if cortex.has_region}
        return regions if regions and self.view.morph > 2 else dict(self.cortices)

    @property
    def patches(self) -> dict[str, Flat]:
        """The flattened regions that stand in for the hemispheres' own flat maps."""
        return {side: cortex.patch for side, cortex in self.cortices.items() if cortex.patch}

    @property
    def shows_patch(self) -> bool:
        """Whether one of them is on screen."""
        return self.is_flat and any(cortex.patch for cortex in self.shown.values())

    @property
    def is_flat(self) -> bool:
        """Whether what is shown is more flat than round."""
        return self.view.morph > 2.5 and any(cortex.is_cut(3) for cortex in self.shown.values())

    def _facing(self, spot: Spot | None) -> tuple[Array, Array]:
        """Toward the flat map, or toward ``spot`` or the side of the folded one; and upward."""
        toward = np.array(
            standard_view("posterior" if self.is_flat else "lateral", next(iter(self.shown))).toward
        )
        if spot is not None and not self.is_flat:
            cortex = self.cortices[spot.side]
            toward = cortex.normals_at(2)[cortex.hemisphere.mesh.faces[spot.face, 0]]
        return toward, np.array([0, 0, 1.0])

    def turn_flat(self, degrees: float = 0.0, flip: bool = False) -> None:
        """Rotate the picture clockwise, or see it from behind."""
        self.camera = self.camera.turned(np.pi * flip, 0, np.radians(degrees))
        if self.camera.fitted:
            self._refit()
        self.events.emit(Change.CAMERA)

    def set_view(self, **options: Any) -> None:
        """Change the view. The camera follows the cortex as it changes shape."""
        view = replace(self.view, **options)
        self.narrowed &= "hemi" not in options
        if view == self.view:
            return
        reshaped = (view.morph, view.hemi) != (self.view.morph, self.view.hemi)
        anchor = self.pick(0.5, 0.5, (1, 1)) if reshaped and not self.camera.fitted else None
        before = self.drawn_at(anchor) if anchor else None
        was_flat, self.view = self.is_flat, view
        if self.is_flat != was_flat:
            self.camera = replace(
                self.camera.facing(*self._facing(anchor)), fitted=self.camera.fitted
            )
        if anchor is not None and self.is_drawn(anchor):
            self.camera = self.camera.moved(self.drawn_at(anchor) - before)
        elif reshaped:
            self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def show_patches(self, patches: dict[str, Flat]) -> None:
        """Fill the view with these flattened regions, in place of any earlier ones."""
        self._set_patches(patches)
        self._widen()
        is_hidden = self.view.hemi not in patches or len(patches) > 1
        self.view = replace(self.view, morph=3.0, hemi="both" if is_hidden else self.view.hemi)
        self._face_anew()

    def unflatten(self) -> None:
        """Show the whole cortex, from the side that the flattened region is on."""
        side, cortex = next(iter(self.shown.items()))
        vertices = cortex.drawn_vertices(self.view.morph)
        self._leave_flat()
        self.look_at(side, vertices)
        self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def close_patches(self) -> None:
        """Show the hemispheres' own flat maps again, or the whole cortex if they have none."""
        has_own = any(found.flat for found in self.hemispheres.values())
        if self.shows_patch and not has_own:
            self.unflatten()
        self._set_patches({})
        stops = [stop for cortex in self.cortices.values() for stop in cortex.stops]
        self.view = replace(self.view, morph=3.0 if has_own else min(self.view.morph, max(stops)))
        if has_own:
            self._face_anew()
        self.events.emit(Change.VIEW)

    def _set_patches(self, patches: dict[str, Flat]) -> None:
        self.cortices = {
            side: old if old.patch is patches.get(side) else old.with_patch(patches.get(side))
            for side, old in self.cortices.items()
        }

    def _leave_flat(self) -> None:
        if self.view.morph > 2:
            has_inflated = any(2 in cortex.stops for cortex in self.cortices.values())
            self.view = replace(self.view, morph=2.0 * has_inflated)

    def _face_anew(self) -> None:
        self.camera = self.camera.facing(*self._facing(None))
        self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def set_camera(self, camera: Camera) -> None:
        """Move the camera."""
        self.camera = camera
        self.events.emit(Change.CAMERA)

    def _refit(self) -> None:
        if self.cortices:
            shapes = [
                c.points_at(self.view.morph)[c.drawn_vertices(self.view.morph)]
                for c in self.shown.values()
            ]
            self.camera = self.camera.framing(np.concatenate(shapes))

    def fit(self) -> None:
        """Bring the whole surface into view."""
        if not self._is_at("medial"):
            self._widen()
        self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def look(self, name: str, again: bool = True) -> None:
        """Turn to a standard view. Of two hemispheres, one hides the other's medial wall, so that
        is hidden for the while. Asked ``again``, lateral and medial show the other hemisphere."""
        side = next(iter(self.shown), "lh")
        is_again = again and self._is_at(name) and self.camera.fitted
        self._leave_flat()
        self._widen()
        if len(self.shown) > 1 and name in ("lateral", "medial"):
            side = next(other for other in self.shown if other != side) if is_again else side
            if name == "medial":
                self._narrow(side)
        self.camera = standard_view(name, side)
        self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def _is_at(self, name: str) -> bool:
        return self.camera.toward == standard_view(name, next(iter(self.shown), "lh")).toward

    def _narrow(self, side: str) -> None:
        self.narrowed |= len(self.shown) > 1
        self.view = replace(self.view, hemi=side)

    def _widen(self) -> None:
        if self.narrowed:
            self.view, self.narrowed = replace(self.view, hemi="both"), False

    def reshape(self, cortices: dict[str, Cortex]) -> None:
        """Draw open hemispheres with more shapes than they had."""
        patches = self.patches  # one may have come since the shapes were begun
        self.cortices = {
            side: new if (new := cortices.get(side)) and new.hemisphere is old.hemisphere else old
            for side, old in self.cortices.items()
        }
        self._set_patches(patches)
        self.events.emit(Change.VIEW)

    def visit(self, spot: Spot, point: Array, span: float) -> None:
        """Face a spot in a picture that is at most ``span`` mm high, and mark it and the ``point``
        (3,) of the head."""
        if not self.is_drawn(spot):
            self._leave_flat()
        if len(self.shown) > 1 or spot.side not in self.shown:
            self._narrow(spot.side)
        camera = self.camera if self.is_flat else self.camera.facing(*self._facing(spot))
        camera = camera.moved(self.drawn_at(spot) - camera.focus)
        self.camera = replace(camera, span=(min(span, *camera.span),) * 2)
        self.cursor, self.point, self.on_surface = spot, point, True
        self.events.emit(Change.VIEW | Change.CAMERA | Change.CURSOR)

    def look_at(self, side: str, vertices: Array, margin: float = 1.5) -> None:
        """Face some original vertices, by number or as a mask, and fill the view with them."""
        cortex = self.cortices[side]
        if self.is_flat and not (cortex.flat and cortex.drawn_vertices(3)[vertices].any()):
            self._leave_flat()
        morph = self.view.morph
        if len(self.shown) > 1 or side not in self.shown:
            self._narrow(side)
        # The smoothest shape says best which way a patch of folded cortex faces.
        toward = unit(cortex.normals_at(max(morph, 2))[vertices].mean(axis=0))
        camera = self.camera.facing(toward, np.array([0, 0, 1.0])) if toward.any() else self.camera
        camera = self.camera if self.is_flat else camera
        points, drawn = cortex.points_at(morph)[vertices], cortex.drawn_vertices(morph)[vertices]
        points = points[drawn] if drawn.any() else points
        around = points.mean(axis=0) + 8 * np.vstack([np.eye(3), -np.eye(3)])
        self.camera = replace(camera.framing(np.vstack([points, around]), margin), fitted=False)
        self.events.emit(Change.VIEW | Change.CAMERA)

    def pick(self, x: float, y: float, size: Size) -> Spot | None:
        """The cortex under a screen position, in a picture of ``size``."""
        through, nearest, spot = self.camera.to_world(x, y, size), -np.inf, None
        for side, cortex in self.shown.items():
            hit = cortex.hit(self.view.morph, through, self.camera.axes)
            if hit is not None and hit[0] > nearest:
                nearest, spot = hit[0], Spot(side, hit[1], hit[2])
        return spot

    def spot_of(self, side: str, vertex: int) -> Spot | None:
        """An original vertex as a spot; None if it is in no face."""
        found = np.argwhere(self.cortices[side].hemisphere.mesh.faces == vertex)
        return Spot(side, int(found[0, 0]), np.eye(3)[found[0, 1]]) if len(found) else None

    def original_vertex(self, spot: Spot) -> int:
        """The one that is nearest a spot."""
        return int(
            self.cortices[spot.side].hemisphere.mesh.faces[spot.face, spot.position.argmax()]
        )

    def is_drawn(self, spot: Spot) -> bool:
        """Whether a spot is on the shape that is shown. A flat one leaves some faces out."""
        cortex = self.shown.get(spot.side)
        return cortex is not None and bool(cortex.shows(self.view.morph, spot.face))

    def drawn_at(self, spot: Spot) -> Array:
        """(3,) where a spot is on the shape that is shown, in mm."""
        return self.cortices[spot.side].position(self.view.morph, spot.face, spot.position)

    def set_cursor(self, spot: Spot | None, depth: float = 0.0) -> None:
        """Mark a point of cortex. In the volume it lies ``depth`` of the way from white to pial."""
        self.cursor, self.point, self.on_surface = spot, None, True
        if spot is not None:
            cortex = self.cortices[spot.side]
            self.point = cortex.position(
                depth if 1 in cortex.stops else 0, spot.face, spot.position
            )
        self.events.emit(Change.CURSOR)

    def set_point(self, point: Array) -> None:
        """Mark a point (3,) of the head, and the cortex there if any is within 4 mm."""
        self.cursor, self.point, self.on_surface, nearest = None, point, False, 4.0
        for side, cortex in self.cortices.items():
            middle = cortex.points_at(0.5 if 1 in cortex.stops else 0)
            gaps = ((middle - point.astype(np.float32)) ** 2).sum(axis=1)
            spot = self.spot_of(side, int(gaps.argmin()))
            if spot is not None and (gap := float(np.sqrt(gaps.min()))) < nearest:
                nearest, self.cursor = gap, spot
        self.events.emit(Change.CURSOR)

    def set_sketch(self, sketch: Sketch | None) -> None:
        """Show the line that is being drawn."""
        self.sketch = sketch
        self.events.emit(Change.SKETCH)
