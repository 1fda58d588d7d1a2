import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import dice

from analysis import InputError, measure_overlap
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import adjacency, vertex_areas
from tests import synthetic


def as_map(mesh, values):
    return SurfaceMap(mesh, np.float32(values)[None])


def without_lone_vertices(mesh, mask):
    clusters = connected_components(adjacency(mesh.edges[mask[mesh.edges].all(axis=1)], len(mask)))[
        1
    ]
    return mask & (np.bincount(clusters)[clusters] >= 2)


@pytest.mark.parametrize("p", [0.05, 0.01, 0.001])
def test_dice_matches_scipy_after_dropping_lone_vertices(ball, p):
    thin, thick = np.random.default_rng(1).normal(1, 2, (2, 600))
    thin[::17] = np.nan
    label = synthetic.cap(ball)
    found = measure_overlap(ball, as_map(ball.mesh, thin), as_map(ball.mesh, thick), label=label)
    a, b = (without_lone_vertices(ball.mesh, label & (x > -np.log10(p))) for x in (thin, thick))
    assert a.sum() < (label & (thin > -np.log10(p))).sum()
    row, areas = found.at(p), vertex_areas(ball.white, ball.mesh.faces)
    assert row.dice == pytest.approx(1 - dice(a, b))
    assert row.area_dice == pytest.approx(1 - dice(a, b, areas))
    assert row.thin_area_mm2 == pytest.approx(areas[a].sum())
    assert np.array_equal(found.classes(p), a + 2 * b)


def test_empty_maps_have_no_dice_rather_than_a_perfect_one(ball):
    negative = as_map(ball.mesh, np.full(600, -9))
    row = measure_overlap(ball, negative, negative).at(0.05)
    assert row.dice is None
    assert "says nothing" in row.sentence()


def test_maps_on_different_refinements(ball):
    one, two = subdivide(ball.mesh, 1), subdivide(ball.mesh, 2)
    full = [as_map(mesh, np.full(mesh.n_vertices, 5)) for mesh in (ball.mesh, one, two)]
    assert measure_overlap(ball, full[0], full[1]).at(0.01).both_vertices == one.n_vertices
    with pytest.raises(InputError, match="same refinement"):
        measure_overlap(ball, full[1], full[2])
