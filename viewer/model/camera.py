"""An orthographic camera. Screen positions are in pixels from the top left corner."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.geometry.triangles import unit
from analysis.types import Array

Vector = tuple[float, float, float]
Size = tuple[int, int]

VIEWS = ("lateral", "medial", "posterior", "anterior", "dorsal", "ventral")
_MARGIN = 1.1


def _vector(array: Array) -> Vector:
    return float(array[0]), float(array[1]), float(array[2])


@dataclass(frozen=True)
class Camera:
    """Looks at ``focus`` from the side ``toward``, in the drawn frame (RAS, mm).

    A rectangle of ``span`` mm always fits in the picture, whatever its shape. ``fitted`` means
    that the user has not zoomed or panned, so the framing may follow the surface.
    """

    focus: Vector = (0.0, 0.0, 0.0)
    toward: Vector = (-1.0, 0.0, 0.0)
    up: Vector = (0.0, 0.0, 1.0)
    span: tuple[float, float] = (200.0, 200.0)
    fitted: bool = True

    @property
    def axes(self) -> Array:
        """(3, 3) rows: screen right, screen up, and toward the viewer."""
        return np.array([np.cross(self.up, self.toward), self.up, self.toward])

    def mm_per_pixel(self, size: Size) -> float:
        """The scale in a picture of ``size``."""
        return max(self.span[0] / size[0], self.span[1] / size[1])

    def to_world(self, x: float, y: float, size: Size) -> Array:
        """(3,) the point under a screen position, in the plane of the focus."""
        offset = np.array([x - size[0] / 2, size[1] / 2 - y, 0]) * self.mm_per_pixel(size)
        return np.asarray(self.focus + offset @ self.axes)

    def to_screen(self, points: Array, size: Size) -> Array:
        """(..., 2) where ``points`` (..., 3) appear."""
        flat = (points - self.focus) @ self.axes[:2].T / self.mm_per_pixel(size)
        return np.asarray(flat * (1, -1) + np.array(size) / 2)

    def facing(self, toward: Array, up: Array) -> "Camera":
        """Look from ``toward``, as upright to ``up`` as that allows."""
        toward = unit(np.asarray(toward, float))
        if np.linalg.norm(np.cross(up, toward)) < 1e-3:
            up = np.roll(toward, 1)
        return replace(self, toward=_vector(toward), up=_vector(unit(up - toward * (up @ toward))))

    def framing(self, points: Array, margin: float = _MARGIN) -> "Camera":
        """Fit ``points`` (N, 3) in the picture."""
        seen = self.axes @ points.T  # by rows, which numpy reduces ten times faster
        low, high = seen.min(axis=1), seen.max(axis=1)
        width, height = np.maximum((high - low)[:2], 1) * margin
        focus, span = _vector((low + high) / 2 @ self.axes), (float(width), float(height))
        return replace(self, focus=focus, span=span, fitted=True)

    def turned(self, right: float, down: float, roll: float = 0.0) -> "Camera":
        """The view after the brain is turned by these angles, in radians."""
        east, up, toward = self.axes
        east, toward = _rotate(east, toward, right)
        toward, up = _rotate(toward, up, down)
        east, up = _rotate(east, up, roll)
        return self.facing(toward, up)

    def moved(self, shift: Array) -> "Camera":
        """The focus shifted by (3,) mm."""
        return replace(self, focus=_vector(self.focus + shift), fitted=False)

    def partway(self, end: "Camera", share: float) -> "Camera":
        """On the way to ``end``, by the shortest turn."""
        if share >= 1:
            return end
        from scipy.spatial.transform import Rotation

        whole = Rotation.from_matrix(end.axes.T @ self.axes).as_rotvec()
        _, up, toward = Rotation.from_rotvec(share * whole).apply(self.axes)
        span = np.array(self.span) ** (1 - share) * np.array(end.span) ** share
        moved = self.moved(share * np.subtract(end.focus, self.focus)).facing(toward, up)
        return replace(moved, span=(float(span[0]), float(span[1])))

    def zoomed(self, factor: float, about: Array) -> "Camera":
        """Magnify, keeping the point ``about`` (3,) where it is on screen."""
        factor = float(np.clip(factor, self.span[1] / 3000, self.span[1] / 0.5))
        span = (self.span[0] / factor, self.span[1] / factor)
        return replace(self.moved((about - self.focus) * (1 - 1 / factor)), span=span)


def _rotate(a: Array, b: Array, angle: float) -> tuple[Array, Array]:
    return a * np.cos(angle) + b * np.sin(angle), b * np.cos(angle) - a * np.sin(angle)


def standard_view(name: str, side: str) -> Camera:
    """The direction of one of ``VIEWS`` for hemisphere ``side``."""
    out = -1.0 if side == "lh" else 1.0
    toward, up = {
        "lateral": ((out, 0, 0), (0, 0, 1)),
        "medial": ((-out, 0, 0), (0, 0, 1)),
        "posterior": ((0, -1, 0), (0, 0, 1)),
        "anterior": ((0, 1, 0), (0, 0, 1)),
        "dorsal": ((0, 0, 1), (0, 1, 0)),
        "ventral": ((0, 0, -1), (0, 1, 0)),
    }[name]
    return Camera().facing(np.array(toward, float), np.array(up, float))
