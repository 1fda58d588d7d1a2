import numpy as np
import pytest
from scipy.optimize import linprog

from analysis import Recipe, measure_coverage, project, refine
from analysis.geometry.crossing import crossed_voxels
from tests import synthetic


def test_the_reference_slab(s1, reference_slab):
    found = measure_coverage(s1, reference_slab)
    assert found.crossed.sum() == pytest.approx(37_570, rel=1e-3)
    assert found.sampled_by_level == pytest.approx(
        (25_829, 32_239, 34_952, 36_266, 36_933), rel=1e-3
    )
    assert found.missed_share == pytest.approx(0.313, abs=1e-3)


def test_crossing_agrees_with_linear_programming():
    shape = (4, 3, 3)
    for triangle in np.random.default_rng(0).uniform(-1.5, 4, (12, 3, 3)):
        crossed = crossed_voxels(triangle[:, None], np.array([[0, 1, 2]], np.int32), shape)
        for voxel in np.ndindex(shape):
            walls = np.r_[np.add(voxel, 0.5), 0.5 - np.array(voxel)]
            found = linprog(
                np.zeros(3), np.vstack([triangle.T, -triangle.T]), walls, [[1, 1, 1]], [1]
            )
            assert crossed[voxel] == found.success


def test_a_face_on_a_voxel_wall_crosses_one_layer():
    flat = np.array([[0, 0, 0.5], [2, 0, 0.5], [0, 2, 0.5]])
    crossed = crossed_voxels(flat[:, None], np.array([[0, 1, 2]], np.int32), (3, 3, 3))
    assert set(np.argwhere(crossed)[:, 2]) == {1}


@pytest.mark.parametrize("levels", [0, 1, 3])
def test_counts_equal_those_of_the_mesh_when_it_is_built(ball, levels):
    run, recipe = synthetic.run_of(synthetic.noise()), Recipe(refine=levels, depths=(0, 0.6))
    found, mesh = measure_coverage(ball, run, recipe), refine(ball, recipe)
    points = np.vstack(
        [mesh.carry(ball.white + d * (ball.pial - ball.white)) for d in recipe.depths]
    )
    edges = [np.arange(n + 1) - 0.5 for n in synthetic.SHAPE]
    hits = np.histogramdd(synthetic.apply(run.anatomy_to_voxel, points), edges)[0]
    assert np.array_equal(found.hits, hits)
    assert found.vertices == mesh.n_vertices
    assert found.sampled_by_level[levels] == np.count_nonzero(hits)
    assert found.crossed[hits > 0].all()
    per_vertex = found.vertex_map()
    assert per_vertex.mesh is mesh
    assert np.nansum(per_vertex.values) == found.missed.sum() > 0


@pytest.mark.parametrize("interp", ["nearest", "linear"])
def test_unweighted_voxels_do_not_reach_the_projection(interp):
    coarse, recipe = synthetic.hemisphere(100), Recipe(interp=interp)
    found = measure_coverage(coarse, synthetic.run_of(synthetic.noise()), recipe)
    assert found.unweighted.sum() > 20
    assert np.nanmax(project(coarse, synthetic.run_of(found.unweighted * 1.0), recipe).values) == 0
    assert np.array_equal(found.unweighted, found.missed) == (interp == "nearest")


def test_a_label_counts_only_its_own_voxels(ball):
    run = synthetic.run_of(synthetic.noise())
    found = measure_coverage(ball, run, label=synthetic.cap(ball))
    heights = synthetic.apply(synthetic.slab(), np.argwhere(found.crossed))[:, 2]
    assert heights.min() > synthetic.CENTRE[2] + 1
    assert 0 < found.crossed.sum() < measure_coverage(ball, run).crossed.sum()


def test_adaptive_refinement_misses_nothing_on_the_reference_slab(s1, reference_slab):
    recipe = Recipe(refine="adaptive")
    mesh = refine(s1, recipe, run=reference_slab)
    assert mesh.n_vertices < 1.12 * s1.mesh.n_vertices
    voxels = synthetic.apply(reference_slab.anatomy_to_voxel, mesh.carry(s1.white))
    sampled = np.unique(np.floor(voxels[reference_slab.grid.contains(voxels)] + 0.5), axis=0)
    found = measure_coverage(s1, reference_slab, recipe)
    assert len(sampled) == found.crossed.sum()
    assert (found.vertices, found.missed.sum()) == (mesh.n_vertices, 0)


def test_the_ribbon_gives_weight_to_nearly_all_that_it_crosses(ball):
    found = measure_coverage(ball, synthetic.run_of(synthetic.noise()), Recipe(ribbon=True))
    assert found.unweighted.sum() < found.missed.sum() / 3
