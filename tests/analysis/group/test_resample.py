import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    Recipe,
    load_hemisphere,
    load_subject,
    plan_resampling,
    refine,
)
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.io.surfaces import read_surface
from analysis.phantom.anatomy import fsaverage5_file
from tests import cohorts, synthetic


@pytest.fixture
def plan(tmp_path):
    pair = [cohorts.write_subject(tmp_path / f"s{count}", count) for count in (900, 600)]
    return plan_resampling(*(load_subject(folder)["lh"] for folder in pair))


def write_gifti(path, points, faces):
    arrays = [
        nib.gifti.GiftiDataArray(points.astype("f4"), "pointset"),
        nib.gifti.GiftiDataArray(faces.astype("i4"), "triangle"),
    ]
    nib.save(nib.GiftiImage(darrays=arrays), path)
    return path


@pytest.mark.parametrize("upward", [True, False])
def test_values_and_ids_agree_with_workbench(data, workbench, tmp_path, upward):
    fine = read_surface(data / "freesurfer/fsaverage/fsaverage.L.sphere.164k_fs_L.surf.gii")
    coarse = read_surface(fsaverage5_file("sphere"))
    # Turned and warped, so that no two vertices meet and the triangles are uneven.
    bent = synthetic.apply(synthetic.rigid((11, 23, -7), (0, 0, 0)), coarse.points)
    bent += 12 * np.sin(bent[:, ::-1] / 25)
    bent *= 100 / np.linalg.norm(bent, axis=1, keepdims=True)
    paths = [
        write_gifti(tmp_path / "lh.coarse.surf.gii", bent, coarse.faces),
        write_gifti(tmp_path / "lh.fine.surf.gii", fine.points, fine.faces),
    ][:: 1 if upward else -1]
    source, target = map(load_hemisphere, paths)
    plan = plan_resampling(source, target, source_sphere=paths[0], target_sphere=paths[1])
    values = np.random.default_rng(0).standard_normal((1, len(source.white)), "f4")
    given, out = synthetic.write_overlay(tmp_path / "in.func.gii", values), tmp_path / "o.func.gii"
    workbench("-metric-resample", given, *paths, "BARYCENTRIC", out)
    gap = np.abs(plan.map(SurfaceMap(source.mesh, values)).values[0] - nib.load(out).agg_data())
    print("against Workbench:", gap.mean(), gap.max())
    # Workbench drops a point squarely onto a triangle, and we along the radius.
    assert gap.mean() < 2e-4
    assert gap.max() < 0.005

    from analysis.io.labels import read_annotation, save_annotation

    ids = (np.floor(source.white / 30) @ [1, 3, 5] % 7).astype(np.int32)
    regions = Annotation(ids, tuple("abcdefg"), np.full((7, 3), 99, np.uint8))
    given, out = tmp_path / "in.label.gii", tmp_path / "o.label.gii"
    save_annotation(given, regions)
    workbench("-label-resample", given, *paths, "BARYCENTRIC", out)
    assert (plan.annotation(regions).ids == read_annotation(out).ids).mean() > 0.9995


def test_the_reported_blur_is_that_of_noise(plan):
    noise = np.random.default_rng(0).standard_normal((4000, 900), "f4")
    spread = plan.map(SurfaceMap(plan.source.mesh, noise)).values.std(axis=0)
    np.testing.assert_allclose(spread, plan.blur()["tstd"].values[0], rtol=0.05)
    # The width, from the resampled coordinates and their squares.
    white = plan.source.white - synthetic.CENTRE
    moments = plan.map(SurfaceMap(plan.source.mesh, np.vstack([white.T, white.T**2]))).values
    variance = (moments[3:] - moments[:3] ** 2).sum(axis=0) / 2
    np.testing.assert_allclose(
        (plan.blur()["psf_fwhm"].values[0] / 2.3548) ** 2, variance, atol=1e-3
    )


def test_a_subject_onto_itself_changes_nothing(tmp_path):
    own = load_subject(cohorts.write_subject(tmp_path / "a", 600))["lh"]
    plan, values = plan_resampling(own, own), np.arange(600.0)[None]
    values[0, 7] = np.nan
    np.testing.assert_array_equal(plan.map(SurfaceMap(own.mesh, values)).values, values)
    assert (plan.summary()["psf_fwhm"]["max"], plan.summary()["unused_share"]) == (0, 0)


def test_phases_labels_and_refined_maps(plan):
    mesh, height = plan.source.mesh, plan.source.white[None, :, 2]
    wrapped = SurfaceMap(mesh, np.where(np.arange(900) % 2, 359.0, 1.0)[None], period=360)
    assert (np.abs(plan.map(wrapped).values - 180) >= 179 - 1e-3).all()
    ids = SurfaceMap(mesh, np.arange(900.0)[None] % 3 * 10, holds_ids=True)
    assert set(plan.map(ids).values[0]) == {0, 10, 20}
    fine = SurfaceMap(mesh, height).on(refine(plan.source, Recipe(refine=1)))
    np.testing.assert_allclose(
        plan.map(fine).values, plan.map(SurfaceMap(mesh, height)).values, atol=1e-4
    )


def test_what_is_no_registered_sphere_is_refused(plan, subject):
    with pytest.raises(InputError, match=r"lh.white: is not a sphere"):
        plan_resampling(plan.source, plan.target, source_sphere=plan.source.files["white"])
    with pytest.raises(InputError, match=r"lh.sphere.reg: does not exist"):
        plan_resampling(plan.source, load_subject(subject)["lh"])
