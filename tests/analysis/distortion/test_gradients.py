import numpy as np
import pytest
from gradunwarp.core import coeffs, unwarp_resample

from analysis.distortion.voxel_size import measure_distortion
from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.io.formats.gradients import read_coil
from analysis.io.warps import load_warp
from tests import synthetic
from tests.synthetic import apply

SIMULATED = """# A simulated coil
0.2 m = R0, lnorm = 4? A(1,0) = B(1,1) = A(1,1) = 0;
NO. TYPE SPECTRUM AXIS
  1 A( 3, 0) -0.25 z
  2 A( 2, 0) 0.04 z
101 A( 3, 1) -0.2 x
102 B( 4, 2) 0.06 x
103 A(11, 7) 0.03 x
201 B( 3, 1) -0.15 y
202 A( 2, 2) 0.05 y
"""
LAI = np.array([-1, 1, -1])
SHAPE = (24, 21, 10)


@pytest.fixture(params=["simulated", "gradunwarp"])
def path(request, tmp_path):
    if request.param == "gradunwarp":
        return request.getfixturevalue("data") / "transforms/gradunwarp/gradunwarp_coeffs.grad"
    (tmp_path / "coil.grad").write_text(SIMULATED)
    return tmp_path / "coil.grad"


def reference(path, points):
    table = coeffs.get_coefficients("siemens", str(path))
    # gradunwarp adds 0.0001 mm to x, to keep off the origin.
    coil = np.moveaxis(points * LAI - (1e-4, 0, 0), -1, 0)
    return np.stack(unwarp_resample.eval_spherical_harmonics(table, "siemens", coil)[0], -1) * LAI


def test_the_harmonics_match_gradunwarp(path):
    points, coil = np.random.default_rng(0).uniform(-130, 130, (2000, 3)), read_coil(path)
    np.testing.assert_allclose(coil.displacement(points), reference(path, points), atol=1e-9)
    assert not coil.displacement(np.zeros(3)).any()


@pytest.mark.parametrize("x", [4, -4])
def test_the_frame_and_direction_match_gradunwarps_own_field(path, x, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = Grid(SHAPE, synthetic.slab(SHAPE, (x, 4.5, 5), np.array([20.0, -25, 35])))
    volume = synthetic.write_volume(tmp_path / "epi.nii", np.zeros(SHAPE), grid.voxel_to_scanner)
    table = coeffs.get_coefficients("siemens", str(path))
    tool = unwarp_resample.Unwarper(
        np.zeros(SHAPE), grid.voxel_to_scanner, "siemens", table, volume
    )
    tool.fovmin, tool.fovmax, tool.numpoints, tool.nojac = -0.12, 0.12, 25, True
    tool.run()
    theirs = load_warp(tmp_path / "fullWarp_abs.nii.gz", grid).displacement
    points = apply(grid.voxel_to_scanner, np.moveaxis(np.indices(SHAPE), 0, -1))
    # It spaces its table by fov / (N - 1) but looks it up by fov / N.
    looked_up = ((points * LAI + 120) * 25 / 24 - 120) * LAI
    ours = load_warp(path, grid).to_image(looked_up) - looked_up
    assert abs(ours - theirs).max() < 0.02 * abs(theirs).max()


def test_voxel_size_matches_the_coils_jacobian_up_to_the_corners(path):
    affine = synthetic.slab(SHAPE, (4, 4.5, 5), np.array([20.0, -25, 35]))
    run = synthetic.run_of(np.zeros(SHAPE), affine)
    warp = load_warp(path, run.grid)
    seen = apply(affine, np.moveaxis(np.indices(SHAPE), 0, -1))
    true = warp.to_true(seen)
    np.testing.assert_allclose(true + reference(path, true), seen, atol=0.005)
    slopes = [
        (reference(path, true + d) - reference(path, true - d)) / 0.02 for d in np.eye(3) / 100
    ]
    expected = 1 / np.linalg.det(np.eye(3) + np.stack(slopes, -1))
    np.testing.assert_allclose(measure_distortion(run, warp).volume, expected, rtol=2e-4)


def test_other_spellings_read_alike(tmp_path):
    (plain := tmp_path / "plain.grad").write_text(SIMULATED)
    text = SIMULATED.replace("-0.25", "−2.5E-1").replace(".", ",").replace("\n", "\r\n")
    (other := tmp_path / "other.txt").write_text(text, "utf-16")
    grid = Grid(SHAPE, synthetic.slab(SHAPE))
    assert (load_warp(other, grid).displacement == load_warp(plain, grid).displacement).all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.2 m = R0", "", "reference radius"),
        ("0.2 m", "200 m", "fits no gradient coil"),
        ("-0.25", "nan", "line 4"),
        ("0.05 y", "0.0", "line 10"),
        ("A( 2, 2)", "A( 2, 3)", "line 10"),
        ("A( 2, 0)", "A( 3, 0)", "repeats"),
        (SIMULATED[SIMULATED.index("201") :], "", "cut off"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, old, new, cause):
    (path := tmp_path / "coil.grad").write_text(SIMULATED.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_coil(path)
