"""Small made-up data. Files are written with nibabel, so that our readers meet another's writer."""

import nibabel as nib
import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.phantom import slab as phantom_slab
from analysis.sampling.run import Run, Volume

CENTRE = np.array([-14.0, 9.0, 5.0])
C_RAS = np.array([3.5, 11.0, -6.25])
SHAPE = (30, 27, 13)
GRADIENT = np.array([2.0, -1.0, 0.5])
REFERENCE_SLAB = phantom_slab.REFERENCE_SLAB.voxel_to_scanner


def sphere(count=600):
    """Evenly spread unit vectors, and their outward-wound triangles."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.arange(count) * np.pi * (3 - 5**0.5)
    points = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return points, faces.astype(np.int32)


def hemisphere(count=600, side="lh"):
    """A bumpy ball about 20 mm across, in scanner RAS."""
    unit, faces = sphere(count)
    radius = 10 + np.sin(5 * unit[:, :1]) * np.cos(4 * unit[:, 1:2])
    centre = CENTRE * ((1 if side == "lh" else -1), 1, 1)
    white = centre + radius * unit
    return Hemisphere(side, Mesh(faces, count), white, white + 2.5 * unit, centre + 12 * unit)


def rigid(degrees, shift, about=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    matrix[:3, 3] = np.add(shift, about) - matrix[:3, :3] @ about
    return matrix


def slab(shape=SHAPE, size=(1.0, 1.1, 1.3), centre=CENTRE):
    """Voxel to scanner of an oblique, anisotropic grid that cuts through the ball."""
    matrix = rigid((17, -9, 24), (0, 0, 0)) @ np.diag([*size, 1])
    matrix[:3, 3] = centre + (0.3, -0.2, 2.1) - matrix[:3, :3] @ (np.array(shape) - 1) / 2
    return matrix


def apply(matrix, points):
    return nib.affines.apply_affine(matrix, points)


def ramp(voxel_to_anatomy, shape=SHAPE):
    """A volume that is linear in space, so that its value at any point is known."""
    return apply(voxel_to_anatomy, np.moveaxis(np.indices(shape), 0, -1)) @ GRADIENT


def noise(frames=1, shape=SHAPE, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, frames), np.float32)


def run_of(data, voxel_to_scanner=None, **more):
    matrix = slab(data.shape[:3]) if voxel_to_scanner is None else voxel_to_scanner
    return Run(Volume.from_array(data, matrix), **more)


def cap(found):
    """A label: the top of the ball."""
    return found.white[:, 2] > CENTRE[2] + 2


def footer(c_ras=C_RAS):
    return {
        "head": np.array([2, 0, 20]),
        "valid": "1  # volume info valid",
        "filename": "orig.mgz",
        "volume": np.array([256, 256, 256]),
        "voxelsize": np.ones(3),
        "xras": np.array([-1.0, 0, 0]),
        "yras": np.array([0, 0, -1.0]),
        "zras": np.array([0, 1.0, 0]),
        "cras": c_ras,
    }


def anatomy_affine():
    matrix = np.array([[-1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
    matrix[:3, 3] = C_RAS - matrix[:3, :3] @ (128, 128, 128)
    return matrix


def write_subject(folder, sides=("lh",), count=600):
    (folder / "surf").mkdir(parents=True)
    for side in sides:
        made = hemisphere(count, side)
        for name, points in made.surfaces.items():
            path = folder / "surf" / f"{side}.{name}"
            nib.freesurfer.write_geometry(path, points - C_RAS, made.mesh.faces, "test", footer())
    return folder


def write_volume(path, data, affine=None, tr=None):
    image = nib.Nifti1Image(
        np.asarray(data, np.float32), slab(data.shape[:3]) if affine is None else affine
    )
    if tr:
        image.header["pixdim"][4] = tr
    nib.save(image, path)
    return path


def write_overlay(path, values):
    arrays = [nib.gifti.GiftiDataArray(np.float32(frame)) for frame in np.atleast_2d(values)]
    nib.save(nib.GiftiImage(darrays=arrays), path)
    return path


def write_label(path, mask):
    rows = "".join(f"{v} 0.0 0.0 0.0 0.0\n" for v in np.flatnonzero(mask))
    path.write_text(f"#!ascii label , from subject test vox2ras=TkReg\n{mask.sum()}\n{rows}")
    return path


def volume_info(shape, affine):
    size = np.linalg.norm(affine[:3, :3], axis=0)
    rows = [shape, size, *(affine[:3, :3] / size).T, apply(affine, np.array(shape) / 2)]
    keys = ("volume", "voxelsize", "xras  ", "yras  ", "zras  ", "cras  ")
    lines = [f"{key} = {' '.join(map(str, row))}" for key, row in zip(keys, rows, strict=True)]
    return "\n".join(["valid = 1  # volume info valid", "filename = x.mgz", *lines])


def matrix_text(matrix):
    return "\n".join(" ".join(f"{value:.12f}" for value in row) for row in matrix)


def write_lta(path, kind, matrix, source, destination):
    """``source`` and ``destination`` are each a shape and an affine."""
    path.write_text(
        f"# transform file\ntype      = {kind} # comment\nnxforms   = 1\nmean = 0 0 0\nsigma = 1\n"
        f"1 4 4\n{matrix_text(matrix)}\nsrc volume info\n{volume_info(*source)}\n"
        f"dst volume info\n{volume_info(*destination)}\nsubject test\n"
    )
    return path


def tkr_affine(shape, affine):
    """Voxel to tkr RAS, as nibabel has it."""
    header = nib.freesurfer.mghformat.MGHHeader()
    header.set_data_shape(shape)
    header.set_zooms(np.linalg.norm(affine[:3, :3], axis=0))
    return header.get_vox2ras_tkr().astype(float)
