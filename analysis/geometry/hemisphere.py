"""One hemisphere's surfaces."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import sulcal_shading, vertex_normals, winds_outward
from analysis.types import Array

SIDES = ("lh", "rh")
SURFACES = ("white", "pial", "inflated")


@dataclass(frozen=True, eq=False)
class Frame:
    """How a surface file's coordinates were taken to scanner RAS.

    ``stored`` is ``tkr`` or ``scanner``. With ``tkr`` and no ``anatomy`` the two frames were
    assumed to coincide. ``how`` says it in words. The user may have ``asked`` for a frame.
    It ``is_guess`` if scanner RAS was taken with nothing to go by.
    """

    stored: str = "scanner"
    anatomy: Grid | None = None
    how: str = "scanner RAS"
    asked: str | None = None
    is_guess: bool = False

    @property
    def is_assumed(self) -> bool:
        """Whether the position in the scanner is unknown."""
        return self.stored == "tkr" and self.anatomy is None


@dataclass(frozen=True, eq=False)
class Flat:
    """``points`` (V, 2) mm in the plane, for the corners of the faces marked in ``kept`` (F,).

    A patch from ``flatten`` is ``true_to`` the lengths of a surface, which this names. It is
    upright and seen from outside already. Another program's map may have any scale and turn.
    """

    points: Array
    kept: Array
    true_to: str = ""


@dataclass(frozen=True, eq=False)
class Hemisphere:
    """Surfaces (V, 3) float64 on one mesh, in the anatomy's scanner RAS, mm.

    ``side`` is ``lh`` or ``rh``. ``curvature`` (V,) is above 0 in sulci, and ``thickness`` (V,)
    is in mm. ``files`` names where each of these, and ``anat``, came from.
    """

    side: str
    mesh: Mesh
    white: Array
    pial: Array | None = None
    inflated: Array | None = None
    curvature: Array | None = None
    frame: Frame = field(default_factory=Frame)
    files: dict[str, Path] = field(default_factory=dict)
    thickness: Array | None = None
    flat: Flat | None = None

    @property
    def surfaces(self) -> dict[str, Array]:
        """The surfaces present, by name, from folded to smooth."""
        return {name: points for name in SURFACES if (points := getattr(self, name)) is not None}

    @property
    def smoothest(self) -> Array:
        """(V, 3) the inflated surface, or else the white one."""
        return self.white if self.inflated is None else self.inflated

    def same_as(self, other: "Hemisphere") -> bool:
        """Whether both are one cortex, to the precision of a file."""
        own, theirs = self.surfaces, other.surfaces
        return np.array_equal(self.mesh.faces, other.mesh.faces) and all(
            name in own and np.allclose(own[name], points, 0, 1e-4)
            for name, points in theirs.items()
        )

    def check_owns(self, mesh: Mesh, path: Path | None = None) -> None:
        """Refuse the ``mesh`` of a map unless it is this one's, or a refinement of it."""
        if mesh.original is not self.mesh:
            raise InputError("this map was made or loaded on another surface", path)

    def surface(self, name: str, needed_for: str = "this") -> Array:
        """(V, 3) the named surface, or an error that says what wanted it."""
        if name not in self.surfaces:
            raise InputError(
                f"{needed_for} needs the {name} surface, and none was given with this one",
                self.files.get("white"),
            )
        return self.surfaces[name]

    @cached_property
    def winds_outward(self) -> bool:
        """Whether the faces' corners run anticlockwise seen from outside."""
        return winds_outward(self.white, self.mesh.faces)

    @cached_property
    def normals(self) -> Array:
        """(V, 3) outward unit normals of the white surface."""
        normals = vertex_normals(self.white, self.mesh.faces)
        return normals if self.winds_outward else -normals

    @cached_property
    def shading(self) -> Array:
        """(V,) the curvature that was read, or else one computed from the white surface."""
        if self.curvature is not None:
            return self.curvature
        return sulcal_shading(self.white, self.mesh.faces, self.mesh.edges)
