from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay

from analysis import InputError, Recipe, refine, smooth_surface, smooth_volume, sweep_smoothing
from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import vertex_areas
from analysis.progress import silent
from analysis.smoothing.leak import make_patches
from analysis.smoothing.volume import delivered_by
from tests import synthetic

SIGMAS = np.sqrt(8 * np.log(2))


def sheet(width, length, step=0.5):
    """(V, 2) an uneven mesh in the plane, and its faces."""
    points = np.mgrid[0:width:step, 0:length:step].reshape(2, -1).T
    faces = Delaunay(points).simplices.astype(np.int32)
    return points + np.random.default_rng(0).uniform(-0.2, 0.2, points.shape) * step, faces


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("fwhm", [3, 6])
def test_on_a_real_surface_it_measures_as_asked(s1, level, fwhm):
    mesh = refine(s1, Recipe(refine=level))
    points, seeds = mesh.carry(s1.white), []
    for vertex in np.random.default_rng(0).permutation(len(s1.white))[:2000]:
        if all(np.linalg.norm(points[seeds] - points[vertex], axis=1) > 26):
            seeds.append(vertex)
    areas, impulses = vertex_areas(points, mesh.faces), np.zeros((1, len(points)), np.float32)
    impulses[0, seeds] = 1 / areas[seeds]
    spread = smooth_surface(s1, SurfaceMap(mesh, impulses), fwhm).values[0] * areas
    away = geodesic_distance(points, mesh.faces, seeds, 13)
    near = np.isfinite(away)
    measured = SIGMAS * np.sqrt(np.average(away[near] ** 2, weights=spread[near]) / 2)
    print(f"level {level}: asked {fwhm}, measured {measured:.3f}, at {len(seeds)} places")
    assert measured == pytest.approx(fwhm, rel=0.05)
    assert spread.sum() == pytest.approx(len(seeds), rel=0.01)


def test_a_wave_on_a_plane_shrinks_as_under_a_gaussian():
    flat, faces = sheet(40, 40)
    plane = Hemisphere("lh", Mesh(faces, len(flat)), np.column_stack([flat, 0 * flat[:, 0]]))
    wave, inner = np.sin(flat @ (0.5, 0.3)), (np.abs(flat - 20) < 12).all(axis=1)
    found = smooth_surface(plane, SurfaceMap(plane.mesh, wave[None]), 4).values[0]
    expected = wave * np.exp(-0.34 * (4 / SIGMAS) ** 2 / 2)
    np.testing.assert_allclose(found[inner], expected[inner], atol=0.01)


def test_nothing_crosses_a_labels_border_or_a_gap(ball):
    cap = synthetic.cap(ball)
    values = np.tile(np.where(cap, 7.0, 100), (3, 1))
    values[1, 5] = np.nan
    found = smooth_surface(ball, SurfaceMap(ball.mesh, values), 6, label=cap).values
    np.testing.assert_allclose(found, np.where(cap, values, np.nan), 1e-6)


def test_phases_are_smoothed_as_directions_and_labels_not_at_all(ball):
    phases = SurfaceMap(ball.mesh, np.where(np.arange(600) % 2, 355.0, 5.0)[None], period=360)
    assert (np.abs(smooth_surface(ball, phases, 4).values - 180) > 174).all()
    with pytest.raises(InputError, match="labels"):
        smooth_surface(ball, replace(phases, holds_ids=True), 4)


def test_a_volume_is_smoothed_in_mm_on_uneven_voxels():
    data = np.zeros((31, 31, 31), np.float32)
    data[15, 15, 15] = 1
    found = next(smooth_volume(synthetic.run_of(data), 4).volume.frames())
    for axis, size in enumerate((1.0, 1.1, 1.3)):
        variance = np.average(((np.indices(data.shape)[axis] - 15) * size) ** 2, weights=found)
        assert SIGMAS * np.sqrt(variance) == pytest.approx(4, rel=0.002)


def test_a_volumes_edges_gaps_and_mask_do_not_darken_it():
    data, mask = np.full(synthetic.SHAPE, 5, np.float32), np.ones(synthetic.SHAPE)
    data[9, 9, 9], data[:4], mask[:4] = np.nan, 900, 0
    found = smooth_volume(synthetic.run_of(data), 3, mask=synthetic.run_of(mask))
    np.testing.assert_allclose(next(found.volume.frames()), np.where(mask, data, np.nan), 1e-5)


def test_only_volume_smoothing_crosses_a_sulcus():
    # A sheet folded into two banks 3 mm apart.
    flat, faces = sheet(80, 30)
    along = flat[:, 0] - 40
    turn = np.clip(along / 1.5, -np.pi / 2, np.pi / 2)
    depth = np.maximum(np.abs(along) - 0.75 * np.pi, 0) - 1.5 * np.cos(turn)
    white = np.column_stack([1.5 * np.sin(turn), flat[:, 1], depth])
    folded = Hemisphere("lh", Mesh(faces, len(white)), white)
    matrix = np.eye(4)
    matrix[:3, 3] = (-10.5, -8, -8)
    run = synthetic.run_of(100 + synthetic.noise(30, (22, 46, 56)), matrix)
    label = (np.abs(np.abs(along) - 22) < 4) & (np.abs(flat[:, 1] - 15) < 4)
    rows = sweep_smoothing(folded, run, Recipe(interp="nearest"), widths=[4], label=label).rows
    plain, surface, _, volume = rows
    assert plain["tsnr"] == pytest.approx(100, rel=0.05)
    assert max(plain["leak"], surface["leak"]) < 1e-3
    sigma = 4 / SIGMAS
    other_bank = np.exp(-(3**2) / (2 * sigma**2))
    assert volume["leak"] == pytest.approx(other_bank / (1 + other_bank), rel=0.1)
    assert volume["tsnr_gain"] == pytest.approx((4 * np.pi * sigma**2) ** 0.75, rel=0.15)
    assert surface["tsnr_gain"] == pytest.approx((4 * np.pi * sigma**2) ** 0.5, rel=0.15)


def impulse_widths(shape, matrix, fwhm):
    data = np.zeros(shape, np.float32)
    data[tuple(np.array(shape) // 2)] = 1
    run = synthetic.run_of(data, matrix)
    found = next(smooth_volume(run, fwhm).volume.frames()).ravel()
    assert found.min() >= 0
    places = np.indices(shape).reshape(3, -1) * run.grid.voxel_size[:, None]
    return SIGMAS * np.sqrt(np.cov(places, aweights=found, bias=True).diagonal())


@pytest.mark.parametrize("fwhm", [0.5, 1, 2, 3, 6])
def test_a_width_under_the_voxel_size_is_delivered_too(s1_run, fwhm):
    grid = s1_run.grid
    measured = impulse_widths(grid.shape, grid.voxel_to_scanner, fwhm)
    np.testing.assert_allclose(measured, fwhm, rtol=1e-3)
    np.testing.assert_allclose(delivered_by(grid, fwhm).widths, measured, rtol=1e-3)


def test_a_wide_kernel_is_the_usual_gaussian():
    run = synthetic.run_of(synthetic.noise(1, (40, 40, 40)))
    expected = gaussian_filter(
        next(run.volume.frames()), 3 / SIGMAS / run.grid.voxel_size, truncate=6
    )
    found = next(smooth_volume(run, 3).volume.frames())
    np.testing.assert_allclose(found[8:-8, 8:-8, 8:-8], expected[8:-8, 8:-8, 8:-8], atol=1e-5)


def test_a_thin_slab_is_told_what_it_got(cli, tmp_path):
    path = synthetic.write_volume(tmp_path / "thin.nii", synthetic.noise(1, (30, 30, 3)))
    facts = cli.json("smooth", "--volume", path, "--fwhm", 5, "-o", tmp_path / "out.nii")
    side = np.exp(-((1.3 * SIGMAS / 5) ** 2) / 2)
    across = SIGMAS * 1.3 * np.sqrt(2 * side / (1 + 2 * side))
    assert facts["delivered_fwhm_mm"] == pytest.approx([5, 5, across], rel=1e-3)
    assert "Along k the volume is too thin" in facts["meaning"]


def test_the_sweep_gains_as_much_on_a_run_whose_mean_was_removed(ball):
    noise = synthetic.noise(12)
    whole, bare = (
        sweep_smoothing(ball, synthetic.run_of(mean + noise), widths=[3]) for mean in (100, 0)
    )
    for with_mean, without in zip(whole.rows, bare.rows, strict=True):
        assert without["tsnr_gain"] == pytest.approx(with_mean["tsnr_gain"], rel=0.02)
        assert without["tsnr"] is None
    assert "no mean signal" in bare.sentence()
    assert f"Without smoothing, {whole.rows[0]['leak']:.1%}" in whole.sentence()


def test_every_patch_has_signal_however_large_the_voxels(ball):
    run = synthetic.run_of(np.zeros((7, 7, 7)), synthetic.slab((7, 7, 7), (6, 7, 8)))
    patches = make_patches(ball, run, np.arange(600), silent)
    assert all(frame.any() for frame in patches.run.volume.frames())
