"""A left hemisphere at real density, from the fsaverage5 that nilearn ships."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from analysis.geometry.grid import LIA, Grid, transform
from analysis.geometry.hemisphere import Flat, Frame, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import relax
from analysis.io.flat import load_flat
from analysis.io.overlays import read_values
from analysis.io.surfaces import read_surface
from analysis.phantom.size import FULL

# Off centre, as a real head is, so that tkr and scanner RAS differ.
C_RAS = np.array([2.0, 14.0, -9.0])


def fsaverage5_file(name: str) -> Path:
    """A left-hemisphere file in nilearn's package, found without the cost of importing it."""
    spec = find_spec("nilearn")
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent / "datasets" / "data" / "fsaverage5" / f"{name}_left.gii.gz"


def make_hemisphere(levels: int = FULL.levels) -> Hemisphere:
    """163,842 vertices at two ``levels``, with the facets of the coarse mesh rounded off."""
    stored = {name: read_surface(fsaverage5_file(name)) for name in ("white", "pial", "infl")}
    fine = subdivide(Mesh(stored["white"].faces, len(stored["white"].points)), levels)
    anatomy = Grid.from_centre(np.full(3, 256), np.ones(3), LIA, C_RAS)
    curvature = read_values(fsaverage5_file("curv"))[0].T
    columns = [transform(anatomy.tkr_to_scanner, surface.points) for surface in stored.values()]
    mesh = Mesh(fine.faces, fine.n_vertices)
    smooth = relax(fine.carry(np.hstack([*columns, curvature])), mesh.edges, 4)
    white, pial, inflated = (smooth[:, n : n + 3].copy() for n in (0, 3, 6))
    frame = Frame("tkr", anatomy, "simulated")
    coarse = load_flat(fsaverage5_file("flat"), fine.original)
    flat = Flat(fine.carry(coarse.points), np.repeat(coarse.kept, 4**levels))
    return Hemisphere("lh", mesh, white, pial, inflated, smooth[:, 9].copy(), frame, flat=flat)
