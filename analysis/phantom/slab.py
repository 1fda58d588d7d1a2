"""An oblique 1 mm occipital slab, and the images that a scanner would see in it."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from analysis.geometry.grid import Grid, transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import faces_touching
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import vertex_normals
from analysis.phantom.anatomy import C_RAS
from analysis.phantom.size import Size
from analysis.phantom.stripes import Stripes, in_stripe
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.sampling.run import Run
from analysis.types import Array

FINE = 3
"""The truth is drawn on a grid this many times finer than the voxels."""
BOLD_SPREAD_MM = 1.0
REFERENCE_SLAB = Grid(
    (192, 192, 44),
    np.array(
        [
            [0.996197, 0.039302, -0.077763, -97.218272],
            [-0.069661, -0.176820, -0.981775, 8.655888],
            [-0.052336, 0.983458, -0.173410, -90.762299],
            [0, 0, 0, 1],
        ]
    ),
)
"""A slab of the paper's size on the back of pycortex's subject S1, for tests and benchmarks."""
_WHITE, _GREY, _FLUID = 700.0, 1000.0, 1250.0
_HALF_THICKNESS_MM = 1.5


def rigid(degrees: tuple[float, float, float], shift: tuple[float, float, float]) -> Array:
    """(4, 4) a turn about x, y and z in that order, and then a shift in mm."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    matrix[:3, 3] = shift
    return matrix


def make_slab(size: Size) -> tuple[Grid, Array]:
    """The grid, and (4, 4) from the anatomy's scanner RAS to the slab's: the head has moved."""
    coronal = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
    axes = rigid((-7, 3, 4), (0, 0, 0))[:3, :3] @ coronal
    centre = C_RAS + np.array(size.centre)
    in_anatomy = Grid.from_centre(np.array(size.shape), np.ones(3), axes, centre)
    moved = rigid((2.0, -1.0, 1.5), (1.5, -2.0, 3.0))
    return Grid(size.shape, moved @ in_anatomy.voxel_to_scanner), moved


def _share_inside(
    points: Array, faces: Array, anatomy_to_voxel: Array, shape: tuple[int, ...]
) -> Array:
    """(X, Y, Z) roughly how much of each voxel lies inside a closed surface."""
    voxels = transform(anatomy_to_voxel, points)
    near = ((voxels > -4) & (voxels < np.array(shape) + 4)).all(axis=1)
    normals = vertex_normals(voxels, faces[near[faces].any(axis=1)])[near]
    centres = np.indices(shape).reshape(3, -1).T
    gap, nearest = KDTree(voxels[near]).query(centres, distance_upper_bound=2, workers=-1)
    found = np.isfinite(gap)
    height = np.zeros(len(centres))
    height[found] = ((centres[found] - voxels[near][nearest[found]]) * normals[nearest[found]]).sum(
        1
    )
    # Further off, a voxel is on the same side as the nearest one that was measured.
    source = ndimage.distance_transform_edt(~found.reshape(shape), None, False, True)
    return np.asarray((0.5 - height.reshape(shape)[tuple(source)]).clip(0, 1))


def mean_image(hemisphere: Hemisphere, anatomy_to_voxel: Array, shape: tuple[int, ...]) -> Array:
    """(X, Y, Z) a noiseless EPI: dark white matter, brighter cortex, and a rim of fluid."""
    white, brain = (
        _share_inside(hemisphere.surface(name), hemisphere.mesh.faces, anatomy_to_voxel, shape)
        for name in ("white", "pial")
    )
    brain = np.maximum(brain, white)
    head = np.maximum(brain, (2.5 * ndimage.gaussian_filter(brain, 2)).clip(0, 1))
    return np.asarray(_WHITE * white + _GREY * (brain - white) + _FLUID * (head - brain) + 30)


def of_nearest_cortex(hemisphere: Hemisphere, epi: Run, values: Array, elsewhere: float) -> Array:
    """(X, Y, Z) for each voxel in the cortex, the nearest vertex's of ``values`` (V,)."""
    middle = epi.to_voxels((hemisphere.white + hemisphere.surface("pial")) / 2)
    voxels = np.moveaxis(np.indices(epi.grid.shape), 0, -1)
    nearest = KDTree(middle).query(voxels, distance_upper_bound=_HALF_THICKNESS_MM)[1]
    return np.asarray(np.append(values, elsewhere)[nearest])  # a voxel with no nearest gets V


def fine_responses(
    hemisphere: Hemisphere, stripes: Stripes, anatomy_to_voxel: Array, shape: tuple[int, ...]
) -> dict[str, Array]:
    """(3X, 3Y, 3Z) per system: 1 in its columns from white to pial, spread as BOLD is."""
    mesh = subdivide(hemisphere.mesh, 2, faces_touching(hemisphere.mesh, stripes.v2))
    in_v2 = np.flatnonzero(mesh.carry_ids(stripes.v2))
    along = mesh.carry(stripes.along, in_v2)
    white, pial = (
        (transform(anatomy_to_voxel, mesh.carry(hemisphere.surface(name), in_v2)) + 0.5) * FINE
        for name in ("white", "pial")
    )
    responses = {}
    for system in ("thin", "thick"):
        chosen = in_stripe(along, system)
        fine = np.zeros(np.array(shape) * FINE, np.float32)
        for depth in np.linspace(0, 1, 16):
            cells = np.floor(white[chosen] + depth * (pial[chosen] - white[chosen])).astype(int)
            fine[tuple(cells[((cells >= 0) & (cells < fine.shape)).all(axis=1)].T)] = 1
        sigma = BOLD_SPREAD_MM * FINE / FWHM_PER_SIGMA
        responses[system] = ndimage.gaussian_filter(fine, sigma, truncate=3)
    return responses


def acquire(fine: Array) -> Array:
    """(X, Y, Z) the mean of a fine image over each voxel."""
    x, y, z = (size // FINE for size in fine.shape)
    return np.asarray(fine.reshape(x, FINE, y, FINE, z, FINE).mean(axis=(1, 3, 5)))
