import numpy as np
import pytest
import pyvista as pv
from scipy.spatial import KDTree

from analysis import InputError, Recipe, refine
from analysis.geometry.maps import faces_touching
from analysis.geometry.subdivide import subdivide, subdivided_size
from analysis.geometry.triangles import face_normals
from tests import synthetic


def assert_closed(mesh):
    """Each directed edge occurs once, and so does its reverse: no crack and no flipped face."""
    directed = np.stack([mesh.faces, np.roll(mesh.faces, -1, 1)], -1).reshape(-1, 2).tolist()
    edges = set(map(tuple, directed))
    assert len(edges) == len(directed)
    assert edges == {(b, a) for a, b in edges}
    assert mesh.n_vertices - len(edges) // 2 + len(mesh.faces) == 2


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_gives_the_triangles_of_vtks_linear_subdivision(ball, levels):
    mesh = refine(ball, Recipe(refine=levels))
    points = mesh.carry(ball.white)
    theirs = pv.PolyData.from_regular_faces(ball.white, ball.mesh.faces).subdivide(levels, "linear")
    assert (mesh.n_vertices, len(mesh.faces)) == (theirs.n_points, theirs.n_cells)
    centres = KDTree(theirs.points[theirs.regular_faces].mean(axis=1))
    assert centres.query(points[mesh.faces].mean(axis=1))[0].max() < 1e-4
    assert np.array_equal(points[: len(ball.white)], ball.white)


@pytest.mark.parametrize("levels", [1, 2, 3, 4])
@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_any_region_keeps_area_and_topology_and_has_the_predicted_size(levels, share):
    small = synthetic.hemisphere(80)
    region = np.random.default_rng(levels).random(len(small.mesh.faces)) < share
    mesh = subdivide(small.mesh, levels, region)
    size = subdivided_size(small.mesh, levels, region)
    assert (size.vertices, size.faces) == (mesh.n_vertices, len(mesh.faces))
    assert_closed(mesh)
    summed = np.add.reduceat(
        face_normals(mesh.carry(small.white), mesh.faces), mesh.origin.first_child[:-1]
    )
    np.testing.assert_allclose(summed, face_normals(small.white, small.mesh.faces), atol=1e-9)
    assert (np.diff(mesh.origin.first_child)[region] == 4**levels).all()


def test_label_and_slab_refine_only_there(ball):
    label, run = synthetic.cap(ball), synthetic.run_of(synthetic.noise())
    in_label = refine(ball, Recipe(refine=2), label=label)
    assert in_label.carry(ball.white)[600:, 2].min() > synthetic.CENTRE[2] - 0.5
    whole, in_slab = (
        refine(ball, Recipe(refine=2)),
        refine(ball, Recipe(refine=2, within="slab"), run=run),
    )
    assert in_slab.n_vertices < whole.n_vertices

    def inside(mesh):
        return run.grid.contains(synthetic.apply(run.anatomy_to_voxel, mesh.carry(ball.pial))).sum()

    assert inside(in_slab) == inside(whole)


def test_adaptive_refinement_keeps_shape_and_topology():
    coarse, run = synthetic.hemisphere(60), synthetic.run_of(synthetic.noise())
    mesh = refine(coarse, Recipe(refine="adaptive", depths=(0, 0.5)), run=run)
    assert mesh.n_vertices > 1000
    assert_closed(mesh)
    areas = np.linalg.norm(face_normals(mesh.carry(coarse.white), mesh.faces), axis=1)
    original = np.linalg.norm(face_normals(coarse.white, coarse.mesh.faces), axis=1)
    np.testing.assert_allclose(np.add.reduceat(areas, mesh.origin.first_child[:-1]), original)


def test_ids_are_never_averaged_and_keep_their_area(ball):
    mesh = subdivide(ball.mesh, 3)
    ids = np.where(synthetic.cap(ball), 40, np.where(ball.white[:, 0] > -14, 7, -1))
    carried = mesh.carry_ids(ids)
    assert set(carried) == {-1, 7, 40}
    assert np.array_equal(carried[:600], ids)
    assert (carried == 40).mean() == pytest.approx((ids == 40).mean(), abs=0.01)


def test_nan_spreads_only_to_the_triangles_around_it(ball):
    mesh = subdivide(ball.mesh, 1)
    values = np.ones(600)
    values[0] = np.nan
    assert np.isnan(mesh.carry(values)).sum() == 1 + (ball.mesh.edges == 0).sum()


def test_locate_finds_the_same_point_on_a_partly_refined_mesh(ball):
    mesh = subdivide(ball.mesh, 3, faces_touching(ball.mesh, synthetic.cap(ball)))
    faces = np.arange(len(ball.mesh.faces))
    positions = np.random.default_rng(0).dirichlet([1, 1, 1], len(faces))
    corners, weights = mesh.locate(faces, positions)
    np.testing.assert_allclose(
        np.einsum("nk,nkd->nd", weights, mesh.carry(ball.white)[corners]),
        np.einsum("nk,nkd->nd", positions, ball.white[ball.mesh.faces]),
        atol=1e-6,
    )


def test_a_mesh_that_would_not_fit_is_refused(ball, monkeypatch):
    monkeypatch.setattr("analysis.limits.free_memory", lambda: 10**6)
    with pytest.raises(InputError, match="153,090 vertices needs about"):
        refine(ball, Recipe(refine=4))
