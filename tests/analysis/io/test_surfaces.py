import nibabel as nib
import numpy as np
import pytest

from analysis import InputError, Recipe, load_hemisphere, load_subject, refine, save_surface
from tests import synthetic


def test_the_footer_takes_tkr_to_scanner(subject, ball):
    found = load_subject(subject)["lh"]
    np.testing.assert_allclose(found.white, ball.white, atol=1e-5)
    np.testing.assert_allclose(found.pial, ball.pial, atol=1e-5)


def test_a_real_footer_agrees_with_the_real_anatomy(data, s1):
    anatomy = nib.load(data / "subject-s1/mri/orig.mgz")
    stored = nib.freesurfer.read_geometry(data / "subject-s1/surf/lh.white")[0]
    to_scanner = anatomy.affine @ np.linalg.inv(anatomy.header.get_vox2ras_tkr())
    np.testing.assert_allclose(s1.white, synthetic.apply(to_scanner, stored), atol=1e-4)


def test_a_name_is_looked_up_in_subjects_dir(subject, monkeypatch):
    with pytest.raises(InputError, match="SUBJECTS_DIR is not set"):
        load_subject("bert")
    monkeypatch.setenv("SUBJECTS_DIR", str(subject.parent))
    assert list(load_subject("bert")) == ["lh"]
    with pytest.raises(InputError, match=r"rh\.white: does not exist"):
        load_subject("bert", "both")


def test_with_no_geometry_the_assumption_is_said(tmp_path, ball, caplog):
    nib.freesurfer.write_geometry(tmp_path / "lh.white", ball.white, ball.mesh.faces)
    assert load_hemisphere(tmp_path / "lh.white").frame.is_assumed
    assert "assumed to be scanner RAS" in caplog.text


def test_the_curv_file_shades_the_sulci(subject):
    nib.freesurfer.write_morph_data(subject / "surf/lh.curv", np.arange(600))
    assert np.array_equal(load_subject(subject)["lh"].shading, np.arange(600))


def test_a_pial_surface_of_another_mesh_is_refused(subject, tmp_path):
    other = synthetic.write_subject(tmp_path / "other", count=500)
    with pytest.raises(InputError, match=r"lh\.pial: has 500 vertices, but lh\.white has 600"):
        load_hemisphere(subject / "surf/lh.white", other / "surf/lh.pial")


def test_written_surfaces_keep_their_geometry(subject, tmp_path):
    found = load_subject(subject)["lh"]
    mesh = refine(found, Recipe(refine=1))
    for name in ("lh.fine", "lh.fine.surf.gii"):
        save_surface(tmp_path / name, found, mesh, "pial")
        again = load_hemisphere(tmp_path / name)
        np.testing.assert_allclose(again.white, mesh.carry(found.pial), atol=1e-5)
        np.testing.assert_allclose(again.frame.anatomy.voxel_to_scanner, synthetic.anatomy_affine())
    points, faces, footer = nib.freesurfer.read_geometry(tmp_path / "lh.fine", read_metadata=True)
    assert np.array_equal(points[:600], nib.freesurfer.read_geometry(subject / "surf/lh.pial")[0])
    assert np.array_equal(faces, mesh.faces)
    np.testing.assert_allclose(footer["cras"], synthetic.C_RAS)
    in_gifti = nib.load(tmp_path / "lh.fine.surf.gii").agg_data("pointset")
    np.testing.assert_allclose(in_gifti, points + synthetic.C_RAS, atol=1e-5)
