import gzip

import nibabel as nib
import numpy as np
import pytest

from analysis import InputError, Recipe, load_label, load_overlay, refine, save_overlay
from analysis.geometry.maps import SurfaceMap
from analysis.io.labels import read_annotation, read_label
from analysis.io.overlays import read_values
from analysis.io.sides import side_of
from tests import synthetic


@pytest.mark.parametrize("name", ["a.func.gii", "a.mgh", "a.mgz", "a.nii.gz"])
@pytest.mark.parametrize("frames", [1, 3])
def test_written_overlays_are_read_by_nibabel_and_by_us(tmp_path, ball, name, frames):
    mesh = refine(ball, Recipe(refine=3))  # more vertices than NIfTI-1 has room for on an axis
    values = np.random.default_rng(0).standard_normal((frames, mesh.n_vertices), np.float32)
    values[:, 5] = np.nan
    save_overlay(tmp_path / name, SurfaceMap(mesh, values, 2.5), "lh")
    image = nib.load(tmp_path / name)
    theirs = (
        [a.data for a in image.darrays]
        if "gii" in name
        else image.get_fdata().reshape(-1, frames).T
    )
    np.testing.assert_array_equal(theirs, values)
    again = load_overlay(tmp_path / name, ball)
    np.testing.assert_array_equal(again.values, values)
    assert again.mesh is mesh
    assert again.tr == (2.5 if frames > 1 else None)


def test_an_overlay_of_another_surface_is_refused(tmp_path, ball):
    with pytest.raises(InputError, match=r"a\.func\.gii: has 601 values.*600 vertices"):
        load_overlay(synthetic.write_overlay(tmp_path / "a.func.gii", np.zeros(601)), ball)


def test_a_folded_overlay_is_flattened_in_fortran_order(tmp_path):
    values = np.arange(163842, dtype=np.float32)
    synthetic.write_volume(tmp_path / "a.nii", values.reshape(27307, 1, 6, order="F"), np.eye(4))
    assert np.array_equal(read_values(tmp_path / "a.nii")[0][0], values)


def test_real_overlays_match_nibabel(data):
    folder = data / "freesurfer"
    folded = nib.load(folder / "pysurfer/lh.sig.nii.gz").get_fdata()
    np.testing.assert_array_equal(
        read_values(folder / "pysurfer/lh.sig.nii.gz")[0][0], folded.ravel("F")
    )
    curv = nib.freesurfer.read_morph_data(folder / "fsaverage/lh.curv")
    np.testing.assert_array_equal(read_values(folder / "fsaverage/lh.curv")[0][0], curv)


def test_real_labels_and_annotations_match_nibabel(data, tmp_path):
    folder = data / "freesurfer/freesurferformats"
    label = folder / "lh.entorhinal_exvivo.label"
    assert np.array_equal(read_label(label), nib.freesurfer.read_label(label))
    (tmp_path / "plain.annot").write_bytes(
        gzip.decompress((folder / "lh.aparc.annot.gz").read_bytes())
    )
    ids, colours, names = nib.freesurfer.read_annot(tmp_path / "plain.annot")
    ours = read_annotation(folder / "lh.aparc.annot.gz")
    assert np.array_equal(ours.ids, ids)
    assert np.array_equal(ours.colours, colours[:, :3])
    assert ours.names == tuple(name.decode() for name in names)


def test_a_label_may_be_a_mask_but_not_a_map(tmp_path, ball):
    mask = synthetic.cap(ball)
    assert np.array_equal(load_label(synthetic.write_label(tmp_path / "a.label", mask), ball), mask)
    assert np.array_equal(load_label(synthetic.write_overlay(tmp_path / "a.gii", mask), ball), mask)
    with pytest.raises(InputError, match="holds many values"):
        load_label(synthetic.write_overlay(tmp_path / "b.gii", np.arange(600)), ball)


@pytest.mark.parametrize(
    ("name", "side"),
    [
        ("lh.white", "lh"),
        ("sub-01_hemi-R_pial.surf.gii", "rh"),
        ("100307.L.white.32k_fs_LR.surf.gii", "lh"),
        ("sig.rh.mgz", "rh"),
        ("white_left.gii.gz", "lh"),
        ("lh.left-vs-right.mgh", "lh"),
        ("bright.mgh", None),
    ],
)
def test_the_hemisphere_in_a_name(tmp_path, name, side):
    assert side_of(tmp_path / name) == side


def test_a_label_of_another_subject_is_warned_of(data, s1, tmp_path, caplog):
    path, near = tmp_path / "lh.pole.label", s1.white[:, 1] < s1.white[:, 1].min() + 20
    for points in s1.surfaces.values():  # programs write the points of different surfaces
        rows = np.c_[np.flatnonzero(near), points[near] + 30, np.zeros(near.sum())]
        np.savetxt(path, rows, "%d %.3f %.3f %.3f %g", header=f"#!ascii\n{len(rows)}", comments="")
        assert np.array_equal(load_label(path, s1), near)
    assert not caplog.text
    load_label(data / "freesurfer/freesurferformats/lh.entorhinal_exvivo.label", s1)
    assert "of another subject" in caplog.text
