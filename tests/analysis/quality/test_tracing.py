"""Footprints, the registration check, regions, flat maps and the quality check."""

from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    Recipe,
    check_alignment,
    check_quality,
    fill_outline,
    grow_region,
    measure_distance,
    measure_region,
    project,
    vertex_footprint,
    voxel_reach,
)
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.flat import load_flat
from analysis.io.formats.patch import read_patch
from tests import synthetic
from tests.analysis.sampling import reference

RECIPES = [
    Recipe(refine=1),
    Recipe(strategy="sequential", upsample=2, interp="cubic", depths=(0, 0.5)),
    Recipe(ribbon=True),
]


@pytest.mark.parametrize("recipe", RECIPES, ids=Recipe.describe)
def test_a_footprint_times_the_volume_is_the_projection_and_reach_is_an_impulse(ball, recipe):
    data = synthetic.noise(3)
    run = synthetic.run_of(data, motion=reference.wobble(3), warp=reference.bend())
    values = project(ball, run, recipe).values[2]
    vertex = int(np.flatnonzero(np.isfinite(values))[150])
    found = vertex_footprint(ball, run, recipe, vertex=vertex, frame=2)
    assert data[(*found.voxels.T, 2)] @ found.weights == pytest.approx(values[vertex], abs=1e-5)
    impulse = np.zeros_like(data)
    impulse[tuple(found.voxels[0])] = 1
    answer = project(ball, replace(run, volume=synthetic.run_of(impulse).volume), recipe).values[2]
    reach = voxel_reach(ball, run, recipe, voxel=tuple(found.voxels[0]), frame=2).values[0]
    np.testing.assert_allclose(np.nan_to_num(reach), np.nan_to_num(answer), atol=1e-6)
    with pytest.raises(InputError, match="nothing feeds it"):
        vertex_footprint(
            ball, run, recipe, vertex=int(np.flatnonzero(np.isnan(values))[0]), frame=2
        )


def test_the_real_registration_passes_and_a_shifted_or_inverted_one_does_not(s1, s1_run):
    good = check_alignment(s1, s1_run)
    assert good.suspect is None
    error = np.array([0, 3.0, -1.0])
    off = check_alignment(
        s1,
        replace(
            s1_run, anatomy_to_scanner=s1_run.anatomy_to_scanner @ synthetic.rigid((0, 0, 0), error)
        ),
    )
    assert off.suspect == "shifted"
    np.testing.assert_allclose(off.shift, good.shift - error, atol=0.5)
    wrong_way = check_alignment(
        s1, replace(s1_run, anatomy_to_scanner=np.linalg.inv(s1_run.anatomy_to_scanner))
    )
    assert wrong_way.suspect == "inverted"


def test_noise_shows_no_border(s1, reference_slab):
    noise = synthetic.run_of(100 + synthetic.noise(1, (192, 192, 44)), synthetic.REFERENCE_SLAB)
    assert check_alignment(s1, noise).suspect == "weak"


def test_tsnr_ignores_drift_and_a_planted_vein_is_found():
    dense, shape = synthetic.hemisphere(3000), (30, 27, 24)
    where = synthetic.apply(synthetic.slab(shape), np.moveaxis(np.indices(shape), 0, -1))
    vein = (np.linalg.norm(where - dense.white[1500], axis=-1) < 1.5)[..., None]
    data = (
        np.where(vein, 600, 1000)
        + np.where(vein, 40, 20) * synthetic.noise(200, shape)
        + np.linspace(-50, 50, 200)
    )
    found = check_quality(dense, synthetic.run_of(data), Recipe(interp="nearest"))
    assert np.nanmedian(found.tsnr.values) == pytest.approx(50, rel=0.02)
    assert np.array_equal(found.veins, found.mean.values[0] < 800)
    assert found.veins.any()


def test_a_filled_circle_has_the_area_of_a_cap():
    points, faces = synthetic.sphere(8000)
    found, angles = (
        Hemisphere("lh", Mesh(faces, 8000), 30 * points),
        np.linspace(0, 2 * np.pi, 24, endpoint=False),
    )
    outline = (
        points @ np.array([0.6 * np.cos(angles), 0.6 * np.sin(angles), np.full(24, 0.8)])
    ).argmax(axis=0)
    mask = fill_outline(found, list(outline))
    assert mask[points[:, 2] > 0.82].all()
    assert not mask[points[:, 2] < 0.77].any()
    facts = measure_region(found, mask, SurfaceMap(found.mesh, points[None, :, 2]))
    assert facts["white_area_mm2"] == pytest.approx(2 * np.pi * 900 * 0.2, rel=0.08)
    assert facts["values"]["mean"] == pytest.approx(0.9, abs=0.01)
    grown = grow_region(SurfaceMap(found.mesh, np.abs(points[None, :, 2])), 0, 0.8)
    assert np.array_equal(grown, points[:, 2] >= 0.8)


def test_distance_is_just_under_workbenchs(data, s1):
    theirs = nib.load(data / "subject-s1/expected/lh.mid.geodesic_from_10000.func.gii").agg_data()
    middle = replace(s1, white=(s1.white + s1.pial) / 2)
    for wanted in (10, 40, 90):
        vertex = int(np.abs(theirs - wanted).argmin())
        assert 0.97 < measure_distance(middle, [10000, vertex]) / theirs[vertex] < 1.003


def test_real_flat_maps(data, s1):
    assert s1.flat.kept.sum() == len(
        nib.load(data / "subject-s1/surf/lh.flat.surf.gii").agg_data("triangle")
    )
    vertices, points = read_patch(data / "freesurfer/fsaverage/lh.cortex.patch.flat")
    assert len(set(vertices)) == len(vertices) > 140_000
    assert (vertices.max() < 163_842, np.ptp(points[:, 2])) == (True, 0)


@pytest.mark.parametrize("old", [False, True])
def test_a_patch_keeps_the_faces_whose_corners_it_has(ball, tmp_path, old):
    mask = synthetic.cap(ball)
    rows = np.zeros(mask.sum(), [("id", ">i4"), ("point", ">i2" if old else ">f4", 3)])
    rows["id"], rows["point"][:, :2] = (
        -(np.flatnonzero(mask) + 1),
        (ball.white[mask, :2] * 100).round() / (1 if old else 100),
    )
    (tmp_path / "lh.a.patch.flat").write_bytes(
        np.array([-1, len(rows)][old:], ">i4").tobytes() + rows.tobytes()
    )
    flat = load_flat(tmp_path / "lh.a.patch.flat", ball.mesh)
    assert np.array_equal(flat.kept, mask[ball.mesh.faces].all(axis=1))
    assert np.linalg.norm(flat.points[0] - flat.points[99]) == pytest.approx(
        np.linalg.norm((ball.white[0] - ball.white[99])[:2]), abs=0.02
    )
