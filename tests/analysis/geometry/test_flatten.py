from dataclasses import replace

import numpy as np
import pytest
from matplotlib.tri import Triangulation
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from analysis.errors import Cancelled, InputError
from analysis.geometry.flatten import flatten
from analysis.geometry.flattening.column import in_a_column
from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from tests import synthetic


def grid_faces(rows, columns, wrap_rows=False, wrap_columns=False):
    i, j = np.indices((rows - (not wrap_rows), columns - (not wrap_columns))).reshape(2, -1)
    a, b, c, d = (
        (i + down) % rows * columns + (j + across) % columns
        for down, across in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return np.r_[np.c_[a, b, c], np.c_[a, c, d]].astype(np.int32)


def surface(points, faces):
    return Hemisphere("lh", Mesh(faces, len(points)), np.array(points, float))


def rolled(size=24):
    """A square of 1 mm cells that is rolled up without stretching, and its true flat places."""
    i, j = np.indices((size, size)).reshape(2, -1)
    turn = 0.2
    radius = 0.5 / np.sin(turn / 2)
    points = np.c_[radius * np.cos(turn * i), radius * np.sin(turn * i), j]
    return surface(points, grid_faces(size, size)), np.c_[i, j].astype(float)


def tube(rings, around=24):
    i, j = np.indices((around, rings)).reshape(2, -1)
    angle, radius = 2 * np.pi * i / around, around / (2 * np.pi)
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle), j]
    return surface(points, grid_faces(around, rings, wrap_rows=True))


def everything(found):
    return np.ones(found.mesh.n_vertices, bool)


def edge_ratios(points, places, faces):
    edges = np.unique(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    flat, true = (np.linalg.norm(np.subtract(*x[edges.T]), axis=1) for x in (places, points))
    return flat / true


def assert_one_to_one(found, flat):
    """As a file would hold it: no face is flipped, and no face's centre is in another face."""
    faces = found.mesh.faces[flat.kept][:, :: 1 if found.winds_outward else -1]
    corners = (flat.points.astype(np.float32).astype(float) @ (1, 1j))[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    assert ((sides[:, 0].conj() * sides[:, 1]).imag > 0).all()
    centres = corners.mean(axis=1)
    places = np.c_[centres.real, centres.imag]
    near = cKDTree(places).query(places, min(12, len(faces)))[1].reshape(len(faces), -1)[:, 1:]
    inside = ((sides[near].conj() * (centres[:, None, None] - corners[near])).imag > 0).all(axis=2)
    assert not inside.any()
    # matplotlib's search structure refuses a triangulation whose edges cross.
    Triangulation(*flat.points.T, faces).get_trifinder()


def assert_whole(found, label, result):
    assert np.array_equal(result.flat.kept, label[found.mesh.faces].all(axis=1))
    assert not result.cuts
    assert_one_to_one(found, result.flat)


def test_a_rolled_sheet_comes_back_as_it_was_and_upright():
    sheet, true = rolled()
    result = flatten(sheet, everything(sheet))
    assert result.distortion < 1e-3
    # Seen from outside with superior up, the way round the roll runs to the right.
    assert np.allclose(result.flat.points, true - true.mean(axis=0), atol=0.05)
    assert result.flat_area == pytest.approx(23**2, rel=1e-3)


def test_a_mesh_that_is_wound_inward_is_not_mirrored():
    sheet, _ = rolled(10)
    inward = surface(sheet.white, sheet.mesh.faces[:, ::-1].copy())
    one, other = (flatten(x, everything(x)).flat.points for x in (sheet, inward))
    assert np.allclose(one, other, atol=0.05)


def test_a_ring_with_an_island_keeps_its_shape_and_all_its_faces():
    sheet, true = rolled()
    radius = np.linalg.norm(true - 11.5, axis=1)
    ring, island = (radius > 7) & (radius < 11), radius < 4
    label = ring | island
    label[0] = True
    result = flatten(sheet, label)
    assert_whole(sheet, label, result)
    assert (result.pieces, result.holes, result.left_out) == (2, 1, 1)
    for part in (ring, island):
        assert np.allclose(pdist(result.flat.points[part]), pdist(true[part]), atol=0.05)
    assert "not to scale" in result.sentence()
    assert np.array_equal(np.isnan(result.distortion_map.values[0]), ~(ring | island))


@pytest.mark.parametrize("share", [0.6, 0.75, 0.9])
def test_labels_of_noise_with_pinched_and_lone_vertices(share):
    ball = synthetic.hemisphere()
    label = synthetic.cap(ball) & (np.random.default_rng(1).random(600) < share)
    assert_whole(ball, label, flatten(ball, label))


def test_a_spiral_ramp_does_not_cover_itself():
    i, j = np.indices((4, 60)).reshape(2, -1)
    angle = j * 2.6 * np.pi / 59
    ramp = surface(
        np.c_[(6 + i) * np.cos(angle), (6 + i) * np.sin(angle), angle / 4], grid_faces(4, 60)
    )
    assert_whole(ramp, everything(ramp), flatten(ramp, everything(ramp)))


def test_a_hemisphere_of_a_sphere_beats_the_equidistant_projection():
    unit, faces = synthetic.sphere(1500)
    ball, label = surface(20 * unit, faces), unit[:, 2] > 0
    result = flatten(ball, label)
    assert_whole(ball, label, result)
    kept = faces[result.flat.kept]
    ours = np.abs(edge_ratios(ball.white, result.flat.points, kept) - 1)
    assert result.distortion == pytest.approx(ours.mean())
    assert result.distortion_95 == pytest.approx(np.percentile(ours, 95))
    assert np.nanmean(result.distortion_map.values) == pytest.approx(100 * ours.mean(), rel=0.1)
    polar = 20 * np.arccos(unit[:, 2:]) * unit[:, :2] / np.hypot(*unit[:, :2].T)[:, None]
    assert result.distortion < np.abs(edge_ratios(ball.white, polar, kept) - 1).mean()


@pytest.mark.parametrize("rings", [16, 150])
def test_a_tube_is_slit_and_unrolled(rings):
    pipe = tube(rings)
    result = flatten(pipe, everything(pipe))
    assert_one_to_one(pipe, result.flat)
    assert result.cuts == {"curved": 1}
    assert result.distortion < 2e-3
    assert result.cut_faces <= 2 * rings
    assert "1 cut where it is too curved" in result.sentence()


def test_a_tube_stays_whole_on_request():
    pipe = tube(16)
    assert_whole(pipe, everything(pipe), flatten(pipe, everything(pipe), cut_above=10))


def test_a_closed_surface_and_a_handle_are_cut_open():
    i, j = 2 * np.pi * np.indices((30, 12)).reshape(2, -1) / [[30], [12]]
    radius = 8 + 2 * np.cos(j)
    points = np.c_[radius * np.cos(i), radius * np.sin(i), 2 * np.sin(j)]
    torus = surface(points, grid_faces(30, 12, True, True))
    for found, why in ((synthetic.hemisphere(), "closed"), (torus, "handle")):
        result = flatten(found, everything(found))
        assert_one_to_one(found, result.flat)
        assert result.cuts[why] == 1
        assert result.pieces == 1
        assert result.distortion < 0.2
        assert result.flat.kept.mean() > 0.85


def test_faces_without_area_and_doubled_faces():
    sheet, _ = rolled(10)
    points = sheet.white.copy()
    points[44] = points[45]
    faulty = surface(points, np.r_[sheet.mesh.faces, sheet.mesh.faces[70:71]])
    result = flatten(faulty, everything(faulty))
    assert_one_to_one(faulty, result.flat)
    assert result.cuts == {"faulty": 1}
    assert result.distortion < 0.01


def test_the_surface_that_it_is_true_to():
    sheet, _ = rolled(10)
    thick = replace(sheet, pial=sheet.white * 2)
    areas = [flatten(thick, everything(sheet), surface=x).flat_area for x in ("mid", "pial")]
    assert areas == pytest.approx([81 * 1.5**2, 81 * 4], rel=1e-3)
    with pytest.raises(InputError, match="needs the pial surface"):
        flatten(sheet, everything(sheet), surface="mid")


def test_labels_that_cannot_be_flattened_and_a_cancel():
    sheet, _ = rolled(10)
    with pytest.raises(InputError, match="no whole triangle"):
        flatten(sheet, np.arange(100) < 10)
    with pytest.raises(InputError, match="has 99 values"):
        flatten(sheet, np.ones(99, bool))

    def cancel(share, doing):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        flatten(sheet, everything(sheet), progress=cancel)


def test_a_real_occipital_pole_beats_the_published_flat_map(s1):
    distance = np.linalg.norm(s1.inflated - s1.inflated[s1.white[:, 1].argmin()], axis=1)
    label = distance < np.sort(distance)[8000]
    result = flatten(s1, label)
    assert_whole(s1, label, result)
    both = s1.mesh.faces[result.flat.kept & s1.flat.kept]
    ours, theirs = (edge_ratios(s1.white, x.points, both) for x in (result.flat, s1.flat))
    best = min(np.abs(scale * theirs - 1).mean() for scale in np.geomspace(0.5, 2, 200))
    assert np.abs(ours - 1).mean() < best

    # The scale bar gives the edges' error for longer distances too.
    faces, places, errors = s1.mesh.faces[result.flat.kept], result.flat.points, []
    for vertex in np.random.default_rng(0).choice(np.unique(faces), 40):
        true = geodesic_distance(s1.white, faces, [vertex], 12)
        ring = np.abs(true - 10) < 1
        errors += list(np.linalg.norm(places[ring] - places[vertex], axis=1) / true[ring] - 1)
    assert np.abs(errors).mean() == pytest.approx(result.distortion, rel=0.25)


def test_two_arms_stand_in_a_column_and_meet_where_they_do_in_the_brain():
    ball = synthetic.hemisphere(6000)
    x, y, z = (ball.white - synthetic.CENTRE).T
    band = (np.abs(x) < 2) & (y < 5)
    dorsal, ventral = band & (z > 1.5), band & (z < -1.5)
    found = flatten(ball, dorsal | ventral).flat
    column, faces = in_a_column(ball, found), ball.mesh.faces[found.kept]
    upper, lower = (np.intersect1d(faces, np.flatnonzero(arm)) for arm in (dorsal, ventral))
    height = column.points[:, 1]
    assert height[upper].min() > height[lower].max()
    assert np.corrcoef(height[upper], y[upper])[0, 1] > 0.9
    assert np.corrcoef(height[lower], y[lower])[0, 1] < -0.9
    before, after = (np.linalg.det(np.diff(own.points[faces], axis=1)) for own in (found, column))
    np.testing.assert_allclose(after, before, atol=1e-9)
