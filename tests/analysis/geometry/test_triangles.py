import nibabel as nib
import numpy as np

from analysis import load_hemisphere
from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.triangles import sulcal_shading, vertex_areas
from analysis.io.overlays import read_values
from analysis.phantom.anatomy import fsaverage5_file
from tests import synthetic


def test_vertex_areas_match_workbench(data, s1):
    expected = nib.load(data / "subject-s1/expected/lh.white.area.func.gii").agg_data()
    np.testing.assert_allclose(vertex_areas(s1.white, s1.mesh.faces), expected, atol=1e-4)


def test_computed_shading_follows_freesurfers_curvature_whichever_way_faces_wind():
    found = load_hemisphere(fsaverage5_file("white"))
    curv = read_values(fsaverage5_file("curv"))[0][0]
    assert np.corrcoef(found.shading, curv)[0, 1] > 0.8
    mirrored = sulcal_shading(found.white * (-1, 1, 1), found.mesh.faces, found.mesh.edges)
    np.testing.assert_allclose(mirrored, found.shading, atol=1e-9)


def test_geodesic_distance_on_a_sphere_is_the_arc():
    points, faces = synthetic.sphere(4000)
    arc = np.arccos((points @ points[1234]).clip(-1, 1))
    np.testing.assert_allclose(geodesic_distance(points, faces, 1234), arc, rtol=0.015, atol=1e-6)


def test_geodesic_distance_is_just_under_workbenchs_paths_along_edges(data, s1):
    theirs = nib.load(data / "subject-s1/expected/lh.mid.geodesic_from_10000.func.gii").agg_data()
    ours = geodesic_distance((s1.white + s1.pial) / 2, s1.mesh.faces, 10000)
    low, high = np.percentile(ours[theirs > 5] / theirs[theirs > 5], [1, 99])
    assert 0.97 < low < high < 1.005
