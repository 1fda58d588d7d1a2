from dataclasses import replace

import h5py
import nibabel as nib
import numpy as np
import pytest
from nitransforms.io import afni, fsl, itk
from numpy.linalg import inv
from scipy.io import savemat

from analysis.describe import describe
from analysis.errors import InputError, UnknownFormat
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Frame
from analysis.io.formats.itk import read_itk
from analysis.io.formats.lta import read_lta, save_lta
from analysis.io.registration import load_registration
from analysis.io.volumes import load_volume
from tests import synthetic

LPS = np.diag([-1.0, -1, 1, 1])
MOVED = synthetic.rigid((4, -7, 2), (3, -5, 8)) @ np.diag([1.02, 0.97, 1, 1])
ANATOMY = Grid((9, 12, 7), synthetic.slab((9, 12, 7), (2.0, 1.5, 3.0)))
SLAB = Grid(synthetic.SHAPE, synthetic.slab())
EYE = synthetic.matrix_text(np.eye(4))


def image_of(grid):
    return nib.Nifti1Image(np.broadcast_to(np.uint8(0), grid.shape), grid.voxel_to_scanner)


def placed(ball, grid):
    return replace(ball, frame=Frame("tkr", grid))


def itk_text(name, parameters, fixed="0 0 0"):
    return f"Transform: {name}\nParameters: {parameters}\nFixedParameters: {fixed}\n"


def itk_parameters(ras, centre):
    lps = LPS @ ras @ LPS
    return np.r_[lps[:3, :3].ravel(), synthetic.apply(lps, centre) - centre]


def write_h5(path, transforms, stem="Transform"):
    with h5py.File(path, "w") as file:
        file["TransformGroup/0/TransformType"] = [b"CompositeTransform_double_3_3"]
        for n, (name, parameters, fixed) in enumerate(transforms, 1):
            group = file.create_group(f"TransformGroup/{n}")
            group["TransformType"] = [f"{name}_double_3_3".encode()]
            group[f"{stem}Parameters"], group[f"{stem}FixedParameters"] = parameters, fixed


def write_affine(path, ras, moving, fixed):
    centre = np.array([5.0, -20, 9])
    parameters, ends = itk_parameters(ras, centre), (image_of(moving), image_of(fixed))
    if path.name == "flirt.mat":
        np.savetxt(path, fsl.FSLLinearTransform.from_ras(ras, *ends)["parameters"])
    elif path.suffix == ".1D":
        rows = afni.AFNILinearTransform.from_ras(ras, *ends)["parameters"][:3]
        np.savetxt(path, rows if "block" in path.name else rows.reshape(1, 12))
    elif path.suffix == ".txt":
        words = (" ".join(map(str, values)) for values in (parameters, centre))
        path.write_text(itk_text("AffineTransform_double_3_3", *words))
    elif path.suffix == ".h5":
        write_h5(path, [("AffineTransform", parameters, centre)])
    else:
        savemat(path, {"AffineTransform_double_3_3": parameters, "fixed": centre}, format="4")


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(
    "name", ["flirt.mat", "a.aff12.1D", "block.aff12.1D", "itk.txt", "ants.mat", "ants.h5"]
)
def test_every_format_on_every_grid(tmp_path, ball, stored_grid, name, invert):
    ends = (inv(MOVED), ANATOMY, stored_grid) if invert else (MOVED, stored_grid, ANATOMY)
    write_affine(tmp_path / name, *ends)
    assert describe(tmp_path / name)["kind"] == "affine"
    found = load_registration(tmp_path / name, stored_grid, placed(ball, ANATOMY), invert=invert)
    np.testing.assert_allclose(found, MOVED, atol=2e-5)


@pytest.mark.parametrize("name", ["flirt.mat", "a.aff12.1D"])
def test_the_target_comes_before_the_anatomy_file_and_the_footer(
    tmp_path, ball, stored_grid, name, caplog
):
    path, t1 = tmp_path / name, tmp_path / "t1.nii"
    nib.save(image_of(stored_grid), t1)
    write_affine(path, MOVED, SLAB, stored_grid)
    run, hemisphere = synthetic.run_of(synthetic.noise()), placed(ball, ANATOMY)
    aligned = load_registration(path, run.grid, hemisphere, target=t1)
    np.testing.assert_allclose(aligned, MOVED, atol=2e-5)
    assert not caplog.text
    aligned = load_registration(path, run.grid, replace(hemisphere, files={"anat": t1}))
    np.testing.assert_allclose(aligned, MOVED, atol=2e-5)
    assert "assumed to be that of t1.nii" in caplog.text
    load_registration(path, run.grid, hemisphere)
    assert "the surface's footer" in caplog.text


@pytest.mark.parametrize("stem", ["Transform", "Tranform"])
def test_a_composite_applies_its_last_transform_first(tmp_path, stem):
    steps = [synthetic.rigid((9 * n, 5, -n), (n, 1, 2)) for n in range(11)]
    zero = np.zeros(3)
    chain = [("AffineTransform", itk_parameters(step, zero), zero) for step in steps]
    write_h5(tmp_path / "a.h5", chain, stem)
    np.testing.assert_allclose(
        read_itk(tmp_path / "a.h5"), [LPS @ np.linalg.multi_dot(steps) @ LPS]
    )


@pytest.mark.parametrize(
    ("name", "parameters", "fixed", "expected"),
    [
        # Where SimpleITK's TransformPoint takes (10, -20, 30).
        ("Euler3D", "0.1 -0.2 0.3 1 2 3", "3 4 5 0", (13.6301, -18.7234, 31.367)),
        ("Euler3D", "0.1 -0.2 0.3 1 2 3", "3 4 5 1", (14.0822, -18.4903, 31.4217)),
        ("VersorRigid3D", "0.1 0.2 -0.1 4 5 6", "1 5 2", (17.5511, -21.9346, 25.682)),
        ("Translation", "1 2 3", "", (11.0, -18.0, 33.0)),
    ],
)
def test_itks_rigid_transforms(tmp_path, name, parameters, fixed, expected):
    (tmp_path / "a.tfm").write_text(itk_text(f"{name}Transform_double_3_3", parameters, fixed))
    found = synthetic.apply(read_itk(tmp_path / "a.tfm")[0], (10, -20, 30))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_bare_matrix_needs_its_format(tmp_path, ball):
    (path := tmp_path / "matrix.txt").write_text(EYE)
    with pytest.raises(UnknownFormat, match="--reg-format"):
        load_registration(path, SLAB, placed(ball, SLAB))
    found = load_registration(path, SLAB, placed(ball, SLAB), format="fsl")
    np.testing.assert_allclose(found, np.eye(4), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mat", EYE, "which is unknown; give that image"),
        ("a.mat", "1 0 0 0\n0 1 0 0\n", "cut off"),
        ("a.mat", f"{EYE}\n{EYE}", "line 5 follows"),
        ("a.txt", itk_text("AffineTransform_float_3_3", "1 0 0"), "3 parameters where 12"),
        ("a.txt", itk_text("AffineTransform_float_3_3", "0 " * 12), "singular"),
        ("a.txt", itk_text("AffineTransform_float_3_3", "1 " * 12, ""), "lacks its centre"),
        ("a.txt", itk_text("AffineTransform_float_2_2", "1 0 0 1 0 0"), "convert it"),
        ("a.txt", itk_text("BSplineTransform_float_3_3", "0"), "nonlinear"),
        ("a.txt", itk_text("TranslationTransform_float_3_3", "0 0 0") * 2, "but a motion file"),
        ("a.aff12.1D", "# 3dAllineate parameters:\n" + "1 " * 12, "-1Dmatrix_save"),
    ],
)
def test_bad_registrations_are_refused(tmp_path, ball, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_registration(tmp_path / name, SLAB, ball)


@pytest.mark.parametrize("name", ["ants.mat", "ants.h5"])
@pytest.mark.parametrize("share", [0.3, 0.75, 0.95])
def test_a_binary_file_that_is_cut_off_is_refused(tmp_path, ball, name, share):
    write_affine(path := tmp_path / name, MOVED, SLAB, ANATOMY)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=name):
        load_registration(path, SLAB, ball)


def test_a_warp_in_an_h5_is_not_dropped(tmp_path, ball):
    affine = ("AffineTransform", itk_parameters(MOVED, np.zeros(3)), np.zeros(3))
    write_h5(tmp_path / "a.h5", [affine, ("DisplacementFieldTransform", [0.0], [0.0])])
    with pytest.raises(InputError, match="nonlinear"):
        load_registration(tmp_path / "a.h5", SLAB, ball)


def test_an_lta_is_inverted_only_if_its_ends_are_alike(tmp_path, ball):
    save_lta(path := tmp_path / "a.lta", MOVED, SLAB, SLAB)
    found = load_registration(path, SLAB, placed(ball, SLAB), invert=True)
    np.testing.assert_allclose(found, MOVED, atol=1e-9)
    save_lta(path, MOVED, SLAB, ANATOMY)
    with pytest.raises(InputError, match="cannot be inverted"):
        load_registration(path, SLAB, placed(ball, ANATOMY), invert=True)


REAL_TWINS = [
    *(
        (f"nitransforms/regressions/{pair}_mode-image.lta", f"{pair}_mode-image.{end}", False, 1e-4)
        for pair in (
            "from-fsnative_to-bold",
            "from-fsnative_to-scanner",
            "from-scanner_to-bold",
            "from-scanner_to-fsnative",
        )
        for end in ("fsl", "tfm")
    ),
    *(
        ("niworkflows/mri_coreg.lta", f"mri_coreg-{end}", "invert" in end, 1e-4)
        for end in (
            "c3d.txt",
            "c3d-invert.txt",
            "lta_convert.txt",
            "lta_convert-invert.txt",
            "lta_convert.mat",
        )
    ),
    # These have six digits, and their LTAs lead from the fixed image.
    *(
        (f"nitransforms/affine-{order}.fs.lta", f"affine-{order}.{end}", True, 1e-3)
        for order in ("RAS", "LPS", "oblique")
        for end in ("fsl", "itk.tfm")
    ),
    ("nitransforms/affine-RAS.fs.lta", "affine-RAS.afni", True, 1e-4),
    ("nitransforms/affine-LAS.fs.lta", "affine-RAS.afni", True, 1e-4),
]


@pytest.mark.parametrize(("lta_name", "twin", "invert", "tolerance"), REAL_TWINS)
def test_real_registrations_equal_their_ltas(data, ball, lta_name, twin, invert, tolerance):
    path = data / "transforms" / lta_name
    lta = read_lta(path)
    hemisphere = placed(ball, lta.destination)
    found = load_registration(path.with_name(twin), lta.source, hemisphere, invert=invert)
    np.testing.assert_allclose(found, inv(lta.source_to_destination), atol=tolerance)


def test_real_files_without_a_twin_read_as_in_nitransforms(data, ball):
    path = data / "transforms/nitransforms/affine-antsComposite.h5"
    theirs = itk.ITKCompositeH5.from_filename(path)[0].to_ras()
    np.testing.assert_allclose(load_registration(path, SLAB, ball), theirs, atol=1e-5)
    path = data / "transforms/fslpy/nonlinear/src2ref.mat"
    moving, fixed = path.with_name("src.nii.gz"), path.with_name("ref.nii.gz")
    theirs = fsl.FSLLinearTransform.from_filename(path).to_ras(nib.load(moving), nib.load(fixed))
    ours = load_registration(path, load_volume(moving).grid, ball, target=fixed)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
