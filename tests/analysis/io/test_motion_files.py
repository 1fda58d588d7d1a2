import gzip

import nibabel as nib
import numpy as np
import pytest
from nitransforms.io import afni as their_afni
from nitransforms.io import fsl as their_fsl
from nitransforms.io import itk as their_itk
from numpy.linalg import inv
from scipy.ndimage import center_of_mass

from analysis.describe import describe
from analysis.errors import Cancelled, InputError, UnknownFormat
from analysis.io.formats import MOTION_FORMATS, REGISTRATION_FORMATS, registry
from analysis.io.formats.itk import read_itk
from analysis.io.kinds import Kind, identify
from analysis.io.motion import load_motion, save_motion
from analysis.io.volumes import load_volume
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from tests import synthetic

LPS = np.diag([-1.0, -1, 1, 1])
MOVES = np.array([synthetic.rigid((n, 3 - 2 * n, 4), (0.5, -n, 2)) for n in range(4)])
FMRIPREP = "transforms/niworkflows/sub-01_task-mixedgamblestask_run-01_"
NAMES = {
    "mcflirt-par": "run.par",
    "mcflirt-mat": "run.mat",
    "afni-1dfile": "run.1D",
    "afni-dfile": "dfile.1D",
    "afni-aff12": "run.aff12.1D",
    "fsfast": "fmc.mcdat",
    "spm": "rp_run.txt",
    "itk": "run_xfm.txt",
}


def blank(frames):
    return Volume.from_array(np.zeros((4, 3, 2, frames)), synthetic.slab())


def xyz_angles(r):
    """a, b and c of Rx(a) Ry(b) Rz(c)."""
    return np.array(
        [np.arctan2(-r[1, 2], r[2, 2]), np.arcsin(r[0, 2]), np.arctan2(-r[0, 1], r[0, 0])]
    )


def write_moves(path, format, data, grid):
    """MOVES in ``format``. nitransforms supplies each tool's frame."""
    image = nib.Nifti1Image(data[..., 0], grid.voxel_to_scanner)
    flirt = [their_fsl.FSLLinearTransform.from_ras(m, image, image)["parameters"] for m in MOVES]
    aff12 = [their_afni.AFNILinearTransform.from_ras(m, image, image)["parameters"] for m in MOVES]
    if format == "itk":
        path.write_text(their_itk.ITKLinearTransformArray.from_ras(MOVES).to_string())
    elif format == "mcflirt-mat":
        path.mkdir()
        for n, matrix in enumerate(flirt):
            np.savetxt(path / f"MAT_{n:04d}", matrix)
    elif format == "mcflirt-par":
        centre = np.array(center_of_mass(data[..., 2] - data[..., 2].min()))
        if np.linalg.det(image.affine) > 0:
            centre[0] = grid.shape[0] - 1 - centre[0]
        centre *= grid.voxel_size
        np.savetxt(path, [[*-xyz_angles(m), *synthetic.apply(m, centre) - centre] for m in flirt])
    elif format == "spm":
        np.savetxt(path, [[*m[:3, 3], *xyz_angles(m) * (-1, 1, -1)] for m in inv(MOVES)])
    elif format == "afni-aff12":
        np.savetxt(path, [m[:3].ravel() for m in aff12])
    else:
        cardinal = LPS @ their_afni._dicom_real_to_card(image.affine)
        centre = synthetic.apply(cardinal, (np.array(grid.shape) - 1) / 2)
        rows = []
        for n, m in enumerate(inv(aff12)):
            turns = np.arctan2(m[1, 0], m[1, 1]), -np.arcsin(m[1, 2]), np.arctan2(m[0, 2], m[2, 2])
            left, back, up = synthetic.apply(m, centre) - centre
            rows.append([n, *np.degrees(turns), up, left, back, 20, 10, 1])
        columns = {"afni-1dfile": slice(1, 7), "afni-dfile": slice(9), "fsfast": slice(10)}
        np.savetxt(path, np.array(rows)[:, columns[format]])


@pytest.mark.parametrize("format", MOTION_FORMATS)
def test_every_format_on_every_grid(tmp_path, stored_grid, format, caplog):
    data = synthetic.noise(4, stored_grid.shape) + 100
    data[:3, :2, :2] += 50 * np.arange(4)
    volume, path = Volume.from_array(data, stored_grid.voxel_to_scanner), tmp_path / NAMES[format]
    write_moves(path, format, data, stored_grid)
    assert identify(path) is Kind.MOTION
    assert describe(path)["frames"] == 4
    given = format if format in ("afni-1dfile", "afni-dfile") else None
    motion = load_motion(path, volume, given)
    np.testing.assert_allclose(motion.reference_to_frame, MOVES, atol=2e-5)
    assert motion.path == path
    assert ("centroid of frame 2" in motion.how) == (format == "mcflirt-par")
    assert not caplog.text
    with pytest.raises(InputError, match="motion of 4 frames, and volume has 5"):
        load_motion(path, blank(5), given)


@pytest.mark.parametrize("count", [1, 4])
def test_saved_motion_is_read_back_by_us_and_by_nitransforms(tmp_path, count):
    path = tmp_path / "motion.txt"
    save_motion(path, Motion(MOVES[:count]))
    ours = load_motion(path, blank(count)).reference_to_frame
    np.testing.assert_allclose(ours, MOVES[:count], atol=1e-12)
    theirs = their_itk.ITKLinearTransformArray.from_filename(path).to_ras()
    np.testing.assert_allclose(theirs, MOVES[:count], atol=1e-6)


def test_3dvolregs_parameters_give_its_own_matrix(tmp_path):
    (tmp_path / "a.1D").write_text("-0.0855 -0.9689 -0.0404 0.1183 0.0070 -0.2545\n")
    (tmp_path / "a.aff12.1D").write_text(
        "0.999999 -0.001492 0.000730 -0.050692 0.001504 0.999856 -0.016909 0.773671 "
        "-0.000704 0.016910 0.999857 0.126814\n"
    )
    matrix = np.diag([2.0, -3, 4, 1])
    matrix[:3, 3] = (4.0372, 14.1537, 30.34942) - matrix[:3, :3] @ (3, 2, 1.5)
    volume = Volume.from_array(np.zeros((7, 5, 4)), matrix)
    np.testing.assert_allclose(
        load_motion(tmp_path / "a.1D", volume, "afni-1dfile").reference_to_frame,
        load_motion(tmp_path / "a.aff12.1D", volume).reference_to_frame,
        atol=1e-4,  # the parameters have four decimals
    )


@pytest.mark.parametrize("columns", [6, 9, 10, 12])
def test_a_bare_table_is_never_guessed(tmp_path, columns):
    np.savetxt(path := tmp_path / "motion.txt", np.zeros((4, columns)))
    assert describe(path)["columns"] == columns
    with pytest.raises(UnknownFormat, match=r"motion\.txt: .*--motion-format") as caught:
        load_motion(path, blank(4))
    assert caught.value.choices == MOTION_FORMATS


@pytest.mark.parametrize(
    ("name", "text", "format", "cause"),
    [
        ("a.par", "0 0 0 0 0 0\n0 0 0\n", None, "line 2 has 3 numbers"),
        ("a.par", "0 0 0 0 0 0\n0 0 nan 0 0 0\n", None, "'nan' is not a number"),
        ("a.par", "# nothing\n", None, "holds no numbers"),
        ("a.par", "0 0 0 0 0 0\n" * 2, None, "reference frame is blank"),
        ("a.par", "0 0 0 0 0 0\n" * 2, "fsl", "is not a motion format"),
        ("a.1D", "0 0 0 0 0 0 0 0 0\n" * 2, "afni-1dfile", "9 numbers where 6"),
        ("a.mcdat", "0 0 0 0 0 0 0 0 0 0\n" * 2, None, "line 2 is not the next frame"),
        ("a.aff12.1D", "-1 0 0 0 0 1 0 0 0 0 1 0\n" * 2, None, "mirrored"),
        ("a.aff12.1D", "2 0 0 0 0 1 0 0 0 0 1 0\n" * 2, None, "stretched"),
        ("a.aff12.1D", "0 0 0 0 0 0 0 0 0 0 0 0\n" * 2, None, "singular"),
        ("a.tsv", "trans_x\trot_x\n0\t0\n0\t0\n", None, "ITK list"),
        ("a.tsv", "trans_x\trot_x\n0\t0\n0\t0\n", "spm", "ITK list"),
        ("a.mat", synthetic.matrix_text(np.eye(4)), None, "is not a motion file but a FLIRT"),
    ],
)
def test_bad_motion_is_refused(tmp_path, name, text, format, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_motion(tmp_path / name, blank(2), format)


def test_degrees_read_as_radians_are_warned_of(tmp_path, caplog):
    (tmp_path / "a.1D").write_text("0 0 0 0.5 0 0\n")
    load_motion(tmp_path / "a.1D", blank(1), "spm")
    assert "turns the head by 29°" in caplog.text


def test_a_mat_file_stands_for_its_folder_which_may_have_no_gap(tmp_path):
    for n in range(3):
        np.savetxt(tmp_path / f"MAT_000{n}", MOVES[n])
    assert len(load_motion(tmp_path / "MAT_0001", blank(3)).reference_to_frame) == 3
    (tmp_path / "MAT_0001").unlink()
    with pytest.raises(InputError, match="lacks MAT_0001"):
        load_motion(tmp_path, blank(2))


def test_a_row_of_zeros_marks_mcflirts_reference_and_the_search_can_be_cancelled(tmp_path):
    text = "0 0 0 0 0 0\r\n" + "0.01 0 0 0 0 0\r\n" * 3
    (path := tmp_path / "a.par.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    data = np.zeros((4, 3, 2, 4))
    data[3, 2, 1, 0] = data[0, 0, 0, 1:] = 1
    volume = Volume.from_array(data, synthetic.slab())
    pivot = synthetic.apply(synthetic.slab(), (3, 2, 1))
    turn = load_motion(path, volume).reference_to_frame[1]
    np.testing.assert_allclose(synthetic.apply(turn, pivot), pivot)

    def cancel(share, doing):
        raise Cancelled

    with pytest.raises(Cancelled):
        load_motion(path, volume, progress=cancel)


def test_fmripreps_list_equals_its_mcflirt_parameters_about_the_references_centroid(data, tmp_path):
    reference = load_volume(data / f"{FMRIPREP}desc-hmc_boldref.nii.gz")
    volume = Volume(reference.grid, 16, lambda: iter([*reference.frames()] * 16))
    table = data / f"{FMRIPREP}desc-motion_timeseries.tsv"
    np.savetxt(tmp_path / "a.par", np.loadtxt(table, skiprows=1, usecols=(3, 4, 5, 0, 1, 2)))
    listed = data / f"{FMRIPREP}from-orig_to-boldref_mode-image_desc-hmc_xfm.txt"
    np.testing.assert_allclose(
        load_motion(tmp_path / "a.par", volume).reference_to_frame,
        load_motion(listed, volume).reference_to_frame,
        atol=2e-4,  # the grid's centre in place of the centroid gives 4e-3
    )


@pytest.mark.parametrize("name", ["mcf.par", "mcf_final.par"])
def test_mcflirts_parameters_equal_its_matrices(data, name):
    """The run is not at hand, so one bright voxel is put at the centre that frames 0-9 imply."""
    par = data / f"transforms/fslpy/mc/prefiltered_func_data_{name}"
    folder = par.with_name("prefiltered_func_data_mcf.mat")
    first = np.array([np.loadtxt(folder / f"MAT_000{n}") for n in range(10)])
    levers = (np.eye(3) - first[:, :3, :3]).reshape(-1, 3)
    centre = np.linalg.lstsq(levers, (first[:, :3, 3] - np.loadtxt(par)[:10, 3:]).ravel())[0]
    image = np.zeros((3, 3, 3, 45))
    image[1, 1, 1] = 1
    volume = Volume.from_array(image, np.diag([*centre * (-1, 1, 1), 1]))
    np.testing.assert_allclose(
        load_motion(par, volume).reference_to_frame,
        load_motion(folder, volume).reference_to_frame,
        atol=5e-4,  # six decimals, on a lever of 170 mm
    )


def test_framewise_displacement_is_fsls(data):
    folder = data / "transforms/nipype"
    image = np.zeros((5, 4, 3, 365))
    image[3, 1, 2] = 1
    matrix = synthetic.rigid((0, 0, 0), (60, -40, 9)) @ np.diag([-3, 3.5, 4, 1])
    volume = Volume.from_array(image, matrix)
    motion = load_motion(folder / "fsl_mcflirt_movpar.txt", volume, "mcflirt-par")
    ours = motion.framewise_displacement(synthetic.apply(matrix, (3, 1, 2)))
    theirs = np.loadtxt(folder / "fsl_motion_outliers_fd.txt")
    # FSL takes the shifts of the inverse motion, which are turned by up to 0.01 rad.
    np.testing.assert_allclose(ours[1:], theirs, rtol=0.02)


@pytest.mark.parametrize("name", ["hmc-itk.tfm", "itktflist.tfm", "itktflist2.tfm"])
def test_real_itk_lists_read_as_in_nitransforms(data, name):
    path = data / "transforms/nitransforms" / name
    theirs = their_itk.ITKLinearTransformArray.from_filename(path).to_ras()
    np.testing.assert_allclose(LPS @ read_itk(path) @ LPS, theirs, atol=1e-5)


def test_a_real_afni_list_equals_its_itk_twin(data):
    folder = data / "transforms/nitransforms"
    volume = Volume.from_array(np.zeros((4, 3, 2, 2)), np.diag([2.0, 3, 4, 1]))
    twin = load_motion(folder / "affine-RAS.itk.tfm", blank(1)).reference_to_frame[0]
    found = load_motion(folder / "affine-RAS.afni-array", volume).reference_to_frame
    np.testing.assert_allclose(found, [twin, twin], atol=1e-12)


def test_spms_real_parameters_come_back_from_the_matrices(data):
    path = data / "transforms/nilearn/spm_confounds.txt"
    moves = inv(load_motion(path, blank(20), "spm").reference_to_frame)
    found = [[*m[:3, 3], *xyz_angles(m) * (-1, 1, -1)] for m in moves]
    np.testing.assert_allclose(found, np.loadtxt(path), atol=1e-12)


def test_real_motion_files_are_described(data):
    expected = {
        "fslpy/mc/prefiltered_func_data_mcf.mat": ("mcflirt-mat", 45),
        "fslpy/mc/prefiltered_func_data_mcf.par": ("mcflirt-par", 45),
        "nilearn/spm_confounds.txt": ("unknown; give --motion-format", 20),
        "nitransforms/affine-RAS.afni-array": ("afni-aff12", 2),
        "nitransforms/hmc-itk.tfm": ("itk", 8),
    }
    for name, (format, frames) in expected.items():
        facts = describe(data / "transforms" / name)
        assert (facts["kind"], facts["format"], facts["frames"]) == ("motion", format, frames)
    with pytest.raises(InputError, match="ITK list"):
        describe(data / "transforms/nilearn/test-v21_desc-confounds_timeseries.tsv")


def test_the_formats_that_can_be_asked_for_are_those_of_the_registry():
    assert set(MOTION_FORMATS) == registry.MOTION.keys()
    assert set(REGISTRATION_FORMATS) == registry.AFFINES.keys() | registry.REGISTRATIONS.keys()
