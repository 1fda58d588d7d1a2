"""Positions that a file states in an unusual place, or cannot state."""

import shutil
import struct

import nibabel as nib
import numpy as np
import pytest
from scipy.io import savemat

from analysis import InputError, load_hemisphere, load_run, load_subject, project, save_surface
from analysis.io.volumes import load_volume
from tests import synthetic

ONE_BASED = np.eye(4) - np.outer([1, 1, 1, 0], [0, 0, 0, 1])


@pytest.fixture(scope="module")
def real(data):
    """S1's white surface in tkr RAS by nibabel, its anatomy, and the points in scanner RAS."""
    points, faces = nib.freesurfer.read_geometry(data / "subject-s1/surf/lh.white")
    anatomy = nib.load(data / "subject-s1/mri/orig.mgz")
    to_scanner = anatomy.affine @ np.linalg.inv(anatomy.header.get_vox2ras_tkr())
    return points, faces, anatomy, synthetic.apply(to_scanner, points)


def volume_geometry(header):
    names = [*(f"VolGeom{x}" for x in ("Width", "Height", "Depth", "Xsize", "Ysize", "Zsize"))]
    names += [f"VolGeom{vector}_{axis}" for vector in "XYZC" for axis in "RAS"]
    numbers = [*header["dims"][:3], *header["delta"], *header["Mdc"].ravel(), *header["Pxyz_c"]]
    return dict(zip(names, map(str, numbers), strict=True))


def write_gifti(path, points, faces, meta=None, system=None):
    arrays = [
        nib.gifti.GiftiDataArray(np.float32(points), "pointset", meta=meta, coordsys=system),
        nib.gifti.GiftiDataArray(np.int32(faces), "triangle"),
    ]
    nib.save(nib.GiftiImage(darrays=arrays), path)
    return path


@pytest.mark.parametrize("has_geometry", [True, False])
@pytest.mark.parametrize("frame", ["tkr", "scanner"])
def test_the_anatomy_tells_which_frame_a_gifti_is_in(real, tmp_path, caplog, frame, has_geometry):
    tkr, faces, anatomy, scanner = real
    meta = volume_geometry(anatomy.header) if has_geometry else None
    path = write_gifti(tmp_path / "lh.white.gii", tkr if frame == "tkr" else scanner, faces, meta)
    found = load_hemisphere(path, anat=anatomy.get_filename())
    np.testing.assert_allclose(found.white, scanner, atol=1e-3)
    is_usual = has_geometry == (frame == "tkr")
    assert ("--surface-frame" in caplog.text) != is_usual
    if has_geometry:
        caplog.clear()
        asked = load_hemisphere(path, surface_frame=frame)
        np.testing.assert_allclose(asked.white, scanner, atol=1e-3)
        assert not caplog.text
        load_hemisphere(path)
        assert "--to-scanner" in caplog.text


@pytest.mark.parametrize("kind", ["reoriented", "cropped", "another head"])
def test_a_surface_with_no_footer_on_an_anatomy_that_is_not_conformed(
    real, data, tmp_path, caplog, kind
):
    tkr, faces, anatomy, scanner = real
    nib.freesurfer.write_geometry(tmp_path / "lh.white", tkr, faces)
    image = nib.Nifti1Image(np.asarray(anatomy.dataobj), anatomy.affine)
    if kind == "cropped":  # about the same centre, as the scan that was conformed is
        turned = nib.as_closest_canonical(image)
        centre = np.linalg.solve(turned.affine, [*anatomy.header["Pxyz_c"], 1]).round().astype(int)
        image = turned.slicer[
            tuple(slice(c - n, c + n) for c, n in zip(centre, (88, 120, 110), strict=False))
        ]
    elif kind == "another head":
        image = nib.load(next((data / "template/ixi-2mm").glob("*.nii*")))
    nib.save(nib.as_closest_canonical(image), tmp_path / "T1.nii")
    found = load_hemisphere(tmp_path / "lh.white", anat=tmp_path / "T1.nii")
    if kind == "another head":
        assert "does not fit T1.nii" in caplog.text
    else:
        np.testing.assert_allclose(found.white, scanner, atol=1e-3)


def test_a_giftis_own_matrix_and_fmripreps_partial_geometry(real, ball, tmp_path, caplog):
    move, faces = synthetic.rigid((10, -5, 20), (30, -8, 4)), ball.mesh.faces
    before = synthetic.apply(np.linalg.inv(move), ball.white)
    own = write_gifti(
        tmp_path / "lh.a.gii", before, faces, None, nib.gifti.GiftiCoordSystem(0, 1, move)
    )
    part = {k: v for k, v in volume_geometry(real[2].header).items() if "_" not in k}
    to_mni = nib.gifti.GiftiCoordSystem(0, 3, move)
    for path in (own, write_gifti(tmp_path / "lh.b.gii", ball.white, faces, part, to_mni)):
        np.testing.assert_allclose(load_hemisphere(path).white, ball.white, atol=1e-4)
    assert not caplog.text


def test_a_saved_gifti_has_all_that_freesurfer_8_counts(subject, tmp_path):
    save_surface(tmp_path / "a.surf.gii", load_subject(subject)["lh"])
    meta = nib.load(tmp_path / "a.surf.gii").darrays[0].meta
    assert sum(key.startswith("VolGeom") for key in meta) == 19


@pytest.mark.parametrize(
    "tag",
    [
        struct.pack(">iq", 3, 5) + b"mris\0",
        struct.pack(">ii", 30, 4) + b"abc\0",
        struct.pack(">ii", 1, -2) + b"a colour table of no stated length",
    ],
)
def test_a_footer_after_another_tag(subject, ball, tmp_path, tag):
    content = (subject / "surf/lh.white").read_bytes()
    at = content.index(struct.pack(">3i", 2, 0, 20))
    (tmp_path / "lh.white").write_bytes(content[:at] + tag + content[at:])
    np.testing.assert_allclose(load_hemisphere(tmp_path / "lh.white").white, ball.white, atol=1e-4)


@pytest.mark.parametrize(
    "stub",
    [
        (b"XSym\n0007\n" + b"0" * 32 + b"\nlh.real\n").ljust(1067),
        b"!<symlink>\xff\xfe" + "lh.real\0".encode("utf-16-le"),
        b"IntxLNK\1" + "lh.real".encode("utf-16-le"),
        b"lh.real",
    ],
)
def test_a_link_that_was_copied_as_a_file_is_followed(subject, ball, stub):
    (subject / "surf/lh.pial").rename(subject / "surf/lh.real")
    (subject / "surf/lh.pial").write_bytes(stub)
    np.testing.assert_allclose(load_subject(subject)["lh"].pial, ball.pial, atol=1e-4)


def test_analyze_is_placed_by_its_mat_as_nibabel_places_it(tmp_path, caplog):
    path = tmp_path / "con.img"
    nib.Spm2AnalyzeImage(np.float32(synthetic.noise()), synthetic.slab()).to_filename(path)
    np.testing.assert_allclose(load_volume(path).grid.voxel_to_scanner, synthetic.slab(), atol=1e-5)
    assert not caplog.text
    np.savetxt(tmp_path / "con.mat", np.eye(4))  # FLIRT's, under the same name
    assert "assumed" in load_volume(path).how


@pytest.mark.parametrize("with_parameters", [False, True])
def test_spm_places_each_frame_of_a_run(ball, tmp_path, caplog, with_parameters):
    moves = [
        np.eye(4),
        *(synthetic.rigid((n, 0, -n), (0.3, n / 2, 0), synthetic.CENTRE) for n in (1, 2)),
    ]
    places = [move @ synthetic.slab() for move in moves]
    voxels = np.moveaxis(np.indices(synthetic.SHAPE), 0, -1)
    frames = np.stack([synthetic.apply(place, voxels)[..., 1] for place in places], -1)
    path = synthetic.write_volume(tmp_path / "a.nii", frames, places[0])
    stored = np.stack([np.zeros((4, 4)), *(place @ ONE_BASED for place in places[1:])], -1)
    savemat(tmp_path / "a.mat", {"mat": stored})
    np.savetxt(tmp_path / "rp_a.txt", np.zeros((3, 6)))
    run = load_run(path, ball, motion=tmp_path / "rp_a.txt" if with_parameters else None)
    well_inside = np.abs(synthetic.apply(np.linalg.inv(places[0]), ball.white)[:, 2] - 6) < 3
    values = project(ball, run).values[:, well_inside]
    np.testing.assert_allclose(values, np.tile(ball.white[well_inside, 1], (3, 1)), atol=1e-3)
    assert "a.mat" in caplog.text


def test_an_afni_header_without_its_real_matrix_or_with_a_stale_one(data, tmp_path, caplog):
    source = data / "volumes/nibabel/example4d+orig.HEAD"
    shutil.copy(source.with_name("example4d+orig.BRIK.gz"), tmp_path)
    blocks, path = source.read_text().split("\n\n"), tmp_path / source.name
    path.write_text("\n\n".join(x for x in blocks if "IJK_TO_DICOM_REAL" not in x))
    np.testing.assert_allclose(load_volume(path).grid.voxel_to_scanner, nib.load(source).affine)
    origin = "type = float-attribute\nname = ORIGIN\ncount = 3\n -39.5 -82.312 -52.3511"
    path.write_text("\n\n".join(origin if "= ORIGIN" in x else x for x in blocks))
    moved = load_volume(path).grid.voxel_to_scanner - nib.load(source).affine
    np.testing.assert_allclose(moved[:3, 3], (-10, 0, 0), atol=1e-3)
    assert "using ORIGIN" in caplog.text


@pytest.mark.parametrize(
    ("name", "folder", "options", "said"),
    [
        ("a.nii", "bert", {}, "a subject's own"),
        ("sub-1_space-MNI152NLin6Asym_bold.nii", "bert", {}, "MNI152NLin6Asym"),
        ("a.nii", "fsaverage", {}, "MNI305"),
        ("a.nii", "MNINonLinear", {}, ""),
        ("a.nii", "bert", {"same_space": True}, ""),
    ],
)
def test_a_template_volume_on_a_subjects_surface(tmp_path, caplog, name, folder, options, said):
    image = nib.Nifti1Image(np.float32(synthetic.noise()), synthetic.slab())
    image.set_sform(synthetic.slab(), "mni" if name == "a.nii" else "scanner")
    nib.save(image, tmp_path / name)
    load_run(
        tmp_path / name, load_subject(synthetic.write_subject(tmp_path / folder))["lh"], **options
    )
    assert said in caplog.text
    assert bool(said) == bool(caplog.text)


def test_a_volume_that_is_written_again_while_open_is_refused(ball, tmp_path):
    path = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise(3))
    run = load_run(path, ball)
    frames = run.volume.frames()
    next(frames)
    synthetic.write_volume(path, synthetic.noise(4))
    for read in (lambda: next(frames), lambda: project(ball, run)):
        with pytest.raises(InputError, match=r"a\.nii: has been changed since it was opened"):
            read()


def test_a_line_scan_is_a_volume(ball, tmp_path):
    affine = np.diag([0.25, 4, 2.5, 1])
    affine[:3, 3] = ball.white[100] - (30.1, 0, 0)
    line = np.arange(240.0).reshape(240, 1, 1)
    values = project(
        ball, load_run(synthetic.write_volume(tmp_path / "a.nii", line, affine))
    ).values
    assert values[0, 100] == pytest.approx(30.1 / 0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "size", "first", "is_template"),
    [
        ((53, 63, 52), (-3, 3, 3), (78, -112, -70), True),
        ((79, 95, 68), (-2, 2, 2), (78, -112, -50), True),
        ((61, 73, 61), (-3, 3, 3), (90, -126, -72), True),
        ((65, 77, 49), (3, 3, 4), (-96, -132, -78), True),
        ((64, 64, 40), (3, 3, 3), (-96, -110, -50), False),
    ],
)
def test_the_boxes_of_templates_are_known_at_any_voxel_size(
    tmp_path, shape, size, first, is_template
):
    matrix = nib.affines.from_matvec(np.diag(size), first)
    nib.save(nib.Nifti1Image(np.zeros(shape, "u1"), matrix), tmp_path / "a.nii")
    assert bool(load_run(tmp_path / "a.nii").volume.template) == is_template


def test_an_lta_casts_doubt_on_a_bare_gifti(data, tmp_path, caplog):
    folder = data / "subject-s1"
    points, faces = nib.freesurfer.read_geometry(folder / "surf/lh.white")
    arrays = [
        nib.gifti.GiftiDataArray(points.astype("f4"), "pointset"),
        nib.gifti.GiftiDataArray(faces.astype("i4"), "triangle"),
    ]
    nib.save(nib.GiftiImage(darrays=arrays), tmp_path / "lh.white.gii")
    bare = load_hemisphere(tmp_path / "lh.white.gii")
    load_run(folder / "func/epi.nii.gz", bare, reg=folder / "func/epi-to-anat.lta")
    assert "lie 34 mm apart" in caplog.text


def test_a_mat_that_was_never_fetched_is_not_passed_over(tmp_path):
    nib.save(nib.Nifti1Image(np.ones((4, 4, 4, 2), "f4"), np.eye(4)), tmp_path / "run.nii")
    (tmp_path / "run.mat").symlink_to(".git/annex/objects/aa/bb/run.mat")
    with pytest.raises(InputError, match=r"run\.mat.*datalad get"):
        load_run(tmp_path / "run.nii")
