"""A second simulated subject on a mesh of its own, and the spheres that register the two."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import unit
from analysis.io.labels import save_label
from analysis.io.overlays import save_overlay
from analysis.io.surfaces import read_surface, save_surface
from analysis.phantom.anatomy import fsaverage5_file
from analysis.phantom.build import SUBJECT, Phantom
from analysis.phantom.rings import distance_from_pole
from analysis.phantom.slab import rigid

OTHER = "simulated-other-subject"
OTHER_FILES = ("lh.simulated-distance-from-pole.func.gii", "lh.simulated-other-V2.label")
_RADIUS_MM = 100


def save_other_subject(folder: Path, phantom: Phantom) -> None:
    """Write it with ``OTHER_FILES``, and a sphere.reg for it and for the phantom's subject.

    It is the phantom's cortex at 10,242 other points, so its files have a known place there.
    """
    own, stored = phantom.hemisphere, read_surface(fsaverage5_file("sphere"))
    coarse = Mesh(stored.faces, len(stored.points))
    sphere = unit(subdivide(coarse, phantom.size.levels).carry(stored.points))
    turned = unit(transform(rigid((20, 30, 40), (0, 0, 0)), stored.points))
    nearest = KDTree(sphere).query(turned)[1]
    other = Hemisphere("lh", coarse, own.white[nearest], frame=own.frame)
    save_surface(folder / OTHER / "surf" / "lh.white", other)
    for name, mesh, points in ((SUBJECT, own.mesh, sphere), (OTHER, coarse, turned)):
        ball = Hemisphere("lh", mesh, _RADIUS_MM * points, frame=own.frame)
        save_surface(folder / name / "surf" / "lh.sphere.reg", ball)
    distance = distance_from_pole(own)[nearest].astype(np.float32)
    save_overlay(folder / OTHER_FILES[0], SurfaceMap(coarse, distance[None]), "lh")
    save_label(folder / OTHER_FILES[1], other, phantom.stripes.v2[nearest], "simulated")
