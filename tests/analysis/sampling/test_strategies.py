import tracemalloc
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis import Recipe, load_run, project
from analysis.sampling.depth import depth_surfaces, thickness_of
from analysis.sampling.kernels import SPLINE, axis_weights
from analysis.sampling.recipe import KERNELS
from tests import synthetic
from tests.analysis.sampling import reference

SMALL = (22, 21, 7)
RECIPES = [
    *(Recipe(interp=k) for k in KERNELS),
    *(Recipe(strategy="sequential", interp=k) for k in KERNELS),
    *(Recipe(strategy="sequential", motion_interp=k, interp="cubic") for k in KERNELS),
    *(Recipe(strategy="sequential", upsample=2, upsample_interp=k) for k in KERNELS),
    Recipe(upsample=3, upsample_interp="linear", interp="spline", depths=(0, 0.3)),
]


@pytest.mark.parametrize("recipe", RECIPES, ids=Recipe.describe)
def test_every_kernel_at_every_step_matches_the_plain_pipeline(ball, recipe):
    data = synthetic.noise(2, SMALL)
    moved = synthetic.rigid((2, 1, -3), (0.4, 0, 0.3), synthetic.CENTRE)
    run = synthetic.run_of(
        data, anatomy_to_scanner=moved, motion=reference.wobble(2), warp=reference.bend()
    )
    ours = project(ball, run, recipe).values
    surfaces = [ball.white + depth * (ball.pial - ball.white) for depth in recipe.depths]
    for n in range(2):
        theirs = np.mean(
            [reference.project_frame(data[..., n], n, s, run, recipe) for s in surfaces], 0
        )
        inside = np.isfinite(ours[n])
        assert inside.sum() > 100
        truncated = recipe.upsample_interp == "spline"
        np.testing.assert_allclose(
            ours[n, inside], theirs[inside], atol=5e-3 if truncated else 2e-5
        )


@pytest.mark.parametrize("strategy", ["composed", "sequential"])
@pytest.mark.parametrize("ribbon", [False, True])
def test_motion_is_undone_and_a_vertex_that_leaves_is_nan(ball, strategy, ribbon):
    motion = reference.wobble(4)
    data = np.stack(
        [synthetic.ramp(np.linalg.inv(m) @ synthetic.slab()) for m in motion.reference_to_frame], -1
    )
    recipe = Recipe(strategy=strategy, ribbon=ribbon, depths=(0.5,))
    values = project(ball, synthetic.run_of(data, motion=motion), recipe).values
    middle, to_voxel = (ball.white + ball.pial) / 2, np.linalg.inv(synthetic.slab())
    slices = np.array(
        [
            synthetic.apply(to_voxel @ m, middle)[:, 2]
            for m in (np.eye(4), *motion.reference_to_frame)
        ]
    )
    inside = np.abs(slices - 6) < 6.5
    assert np.array_equal(np.isfinite(values), inside[0] & inside[1:])
    assert (inside[0] & ~inside[1:]).any()
    deep = (np.abs(slices - 6) < 3.5).all(axis=0)
    assert np.abs(values[:, deep] - middle[deep] @ synthetic.GRADIENT).mean() < (
        0.35 if ribbon else 1e-4
    )
    assert values[:, deep].std(axis=0).mean() < (0.1 if ribbon else 1e-4)


def test_the_splines_truncated_weights_are_within_the_stated_error():
    out, impulses = np.zeros((1, 32)), np.eye(41)
    for x in np.linspace(20.01, 20.99, 30):
        start, count = axis_weights(SPLINE, x, 41, out, 0)
        exact = np.array([ndimage.map_coordinates(row, [[x]], order=3)[0] for row in impulses])
        exact[start : start + count] -= out[0, :count]
        assert np.abs(exact).sum() < 1.2e-3


def test_ribbon_correlates_with_workbench(data, s1, s1_run):
    theirs = nib.load(data / "subject-s1/expected/lh.epi.ribbon.func.gii").agg_data()
    ours = project(s1, s1_run, Recipe(ribbon=True)).values[0]
    assert np.corrcoef(ours[theirs != 0], theirs[theirs != 0])[0, 1] > 0.995


def test_spline_matches_workbench_away_from_the_edge(data, s1, s1_run):
    theirs = nib.load(data / "subject-s1/expected/lh.epi.cubic.func.gii").agg_data()
    ours = project(s1, s1_run, Recipe(interp="spline", depths=(0.5,))).values[0]
    voxels = s1_run.to_voxels((s1.white + s1.pial) / 2)
    inner = s1_run.grid.contains(voxels - 7) & s1_run.grid.contains(voxels + 7)
    assert inner.mean() > 0.5
    assert np.abs(ours - theirs)[inner].max() < 0.02


def test_equivolume_depths_halve_the_shell_of_a_sphere(ball):
    unit = synthetic.sphere()[0]
    shell = replace(ball, white=10 * unit, pial=13 * unit)
    radii = np.linalg.norm(
        depth_surfaces(shell, Recipe(depths=(0, 0.5, 1), depth_mode="equivolume")), axis=2
    )
    np.testing.assert_allclose(
        radii, np.tile([10, ((10**3 + 13**3) / 2) ** (1 / 3), 13], (600, 1)), atol=0.005
    )


def test_depths_along_the_normal_ignore_the_pial_surfaces_direction(ball):
    unit = synthetic.sphere()[0]
    shell = replace(ball, white=10 * unit, pial=None, thickness=np.linspace(1, 3, 600))
    in_mm = depth_surfaces(shell, Recipe(depths=(-1, 3), depth_mode="mm"))
    np.testing.assert_allclose(in_mm, np.stack([9 * unit, 13 * unit], 1), atol=0.1)
    by_rule = depth_surfaces(shell, Recipe(depths=(0.5,), depth_mode="freesurfer"))[:, 0]
    np.testing.assert_allclose(
        np.linalg.norm(by_rule, axis=1), 10 + shell.thickness / 2, atol=0.002
    )
    np.testing.assert_allclose(thickness_of(replace(shell, pial=12.5 * unit, thickness=None)), 2.5)


@pytest.mark.parametrize("interp", KERNELS)
def test_a_nan_voxel_costs_only_the_vertices_in_it(ball, interp):
    data, voxels = (
        np.ones(synthetic.SHAPE),
        synthetic.apply(np.linalg.inv(synthetic.slab()), ball.white),
    )
    bad = voxels[np.abs(voxels[:, 2] - 6).argmin()].round()
    data[tuple(bad.astype(int))] = np.nan
    values = project(ball, synthetic.run_of(data), Recipe(interp=interp)).values[0]
    inside, near = np.abs(voxels[:, 2] - 6) < 6.5, np.abs(voxels - bad).max(axis=1) < 0.5
    assert np.array_equal(np.isnan(values), near | ~inside)
    np.testing.assert_allclose(values[np.isfinite(values)], 1, atol=1e-5)


@pytest.mark.parametrize(
    "recipe",
    [Recipe(), Recipe(depths=(0, 0.5, 1), interp="nearest"), Recipe(ribbon=True)],
    ids=Recipe.describe,
)
def test_a_label_volume_gives_only_its_labels(ball, recipe, caplog):
    ids = np.array([3, 17, 1002, 40])[np.indices(synthetic.SHAPE)[:2].sum(axis=0) // 7 % 4]
    run = synthetic.run_of(ids)
    values = project(ball, run, recipe).values
    assert set(values[np.isfinite(values)]) == {3, 17, 40, 1002}
    assert "holds labels" in caplog.text
    assert len(np.unique(project(ball, run, replace(recipe, content="numbers")).values)) > 8


def test_the_mode_is_taken_across_depths(ball):
    run = synthetic.run_of(np.random.default_rng(0).integers(0, 2, synthetic.SHAPE))
    each = np.array(
        [project(ball, run, Recipe(depths=(d,), interp="nearest")).values[0] for d in (0, 0.5, 1)]
    )
    found = project(ball, run, Recipe(depths=(0, 0.5, 1), content="labels")).values[0]
    np.testing.assert_array_equal(found, each.mean(axis=0).round())


def test_an_upsampled_run_is_never_held_whole(ball, tmp_path):
    path = synthetic.write_volume(tmp_path / "run.nii", synthetic.noise(200))
    run, recipe = load_run(path, ball), Recipe(strategy="sequential", upsample=2)
    run = replace(run, motion=reference.wobble(200))
    project(ball, run, recipe)  # compile first
    tracemalloc.start()
    project(ball, run, recipe)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2
