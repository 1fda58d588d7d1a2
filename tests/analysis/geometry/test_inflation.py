import numpy as np
import pytest
from scipy.spatial import Delaunay

from analysis import save_surface
from analysis.errors import Cancelled
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.inflation import inflate
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import face_normals, vertex_areas
from analysis.io.surfaces import read_surface
from analysis.phantom.anatomy import fsaverage5_file
from benchmarks.inflation import measure, read_white
from tests import synthetic

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def of(points, faces):
    faces = np.array(faces, np.int32).reshape(-1, 3)
    return Hemisphere("lh", Mesh(faces, len(points)), np.array(points, float))


@pytest.fixture(scope="module")
def fsaverage5():
    hemisphere = read_white(fsaverage5_file("white"))
    return hemisphere, inflate(hemisphere)


def test_the_figures_of_a_sphere_and_of_a_spheroid():
    points, faces = synthetic.sphere(4000)
    sphere = of(50 * points, faces)
    found = measure(7 * points, sphere)
    assert (found.sphericity, found.folding) == pytest.approx((1, 1), abs=0.002)
    assert (found.area_distortion, found.edge_distortion, found.creases) == pytest.approx((0, 0, 0))

    found = measure(points * (1, 1, 2), sphere)
    eccentricity = np.sqrt(3) / 2
    area = 2 * np.pi * (1 + 2 * np.arcsin(eccentricity) / eccentricity)
    curvature = 2 * np.pi * (2 + np.arctanh(eccentricity) / (2 * eccentricity))
    assert found.sphericity == pytest.approx(4 * np.pi * 2 ** (2 / 3) / area, abs=0.002)
    assert found.folding == pytest.approx(curvature / np.sqrt(4 * np.pi * area), abs=0.002)


def test_a_bumpy_ball_becomes_the_sphere_of_its_area_and_centre(ball):
    areas = vertex_areas(ball.white, ball.mesh.faces)
    radii = np.linalg.norm(inflate(ball) - np.average(ball.white, 0, areas), axis=1)
    assert radii == pytest.approx(np.sqrt(areas.sum() / (4 * np.pi)), rel=0.03)


def test_rounder_and_less_distorted_than_workbench(data, workbench, tmp_path):
    white = data / "functional/anatsearchlight/sub-02_space-32k_hemi-L_white.surf.gii"
    hemisphere = read_white(white)
    files = [tmp_path / f"{name}.surf.gii" for name in ("white", "inflated", "very")]
    save_surface(files[0], hemisphere)
    workbench("-surface-generate-inflated", *files)
    theirs = measure(read_surface(files[1]).points, hemisphere)
    ours = measure(inflate(hemisphere), hemisphere)
    assert ours.sphericity > theirs.sphericity
    assert ours.folding < theirs.folding
    assert ours.area_distortion < theirs.area_distortion / 3
    assert ours.edge_distortion < theirs.edge_distortion
    assert ours.creases == 0


def test_shaped_like_freesurfers_and_less_distorted(fsaverage5):
    hemisphere, points = fsaverage5
    stored = read_surface(fsaverage5_file("infl")).points
    ours, theirs = measure(points, hemisphere), measure(stored, hemisphere)
    assert ours.sphericity == pytest.approx(theirs.sphericity, abs=0.04)
    assert ours.area_distortion < theirs.area_distortion / 3
    for axis in range(3):
        assert np.corrcoef(points[:, axis], stored[:, axis])[0, 1] > 0.95


def test_a_native_mesh_with_spikes_is_left_without_creases(data):
    hemisphere = read_white(data / "alignment/oasis/OAS1_0001_MR1/surf/lh.white")
    found = measure(inflate(hemisphere), hemisphere)
    assert found.creases == 0
    # Workbench 1.5.0, with an iterations scale of 2.5, has 0.63 for both.
    assert found.sphericity > 0.63
    assert found.area_distortion < 0.63 / 3


@pytest.mark.parametrize(("levels", "behind"), [(1, np.inf), (2, -70)])
def test_the_shape_does_not_depend_on_the_density(fsaverage5, levels, behind):
    hemisphere, points = fsaverage5
    region = hemisphere.white[hemisphere.mesh.faces[:, 0], 1] < behind
    fine = subdivide(hemisphere.mesh, levels, region)
    found = inflate(of(fine.carry(hemisphere.white), fine.faces))
    apart = np.linalg.norm(found[: len(points)] - points, axis=1)
    assert apart.mean() < 0.5
    assert apart.max() < 3


def test_the_frame_and_the_winding_do_not_matter(ball):
    move = synthetic.rigid((20, -35, 50), (40, -7, 12)) @ np.diag([-1, 1, 1, 1])
    found = inflate(of(synthetic.apply(move, ball.white), ball.mesh.faces))
    assert found == pytest.approx(synthetic.apply(move, inflate(ball)), abs=1e-6)


def test_a_corrugated_sheet_is_flattened_and_keeps_its_areas():
    x, y = np.mgrid[:61, :51].reshape(2, -1).astype(float)
    faces = Delaunay(np.column_stack([x, y])).simplices
    sheet = of(np.column_stack([x, y, 3 * np.cos(x * np.pi / 6)]), faces)
    points = inflate(sheet)
    assert (
        np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[2] / np.sqrt(len(points))
        < 0.3
    )
    assert (face_normals(points, faces)[:, 2] > 0).all()
    ratios = vertex_areas(points, faces) / vertex_areas(sheet.white, faces)
    assert np.abs(np.log2(ratios)).mean() < 0.15


def test_a_patch_of_cortex_keeps_its_areas(fsaverage5):
    white, faces = fsaverage5[0].white, fsaverage5[0].mesh.faces
    faces = faces[(white[faces, 1] < -50).all(axis=1)]
    used = np.unique(faces)
    after = vertex_areas(inflate(of(white, faces)), faces)[used]
    assert np.abs(np.log2(after / vertex_areas(white, faces)[used])).mean() < 0.2


def test_pieces_and_unused_vertices_do_not_affect_each_other(ball):
    count, faces = len(ball.white), ball.mesh.faces
    small = of(ball.white / 3 + 100, faces)
    unused = [[1e4, 0, 0], [np.nan] * 3]
    both = of([*unused, *ball.white, *small.white], [*faces + 2, *faces + 2 + count])
    expected = np.vstack([unused, inflate(ball), inflate(small)])
    assert inflate(both) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_degenerate_triangles_barely_move_the_rest(fsaverage5):
    hemisphere, points = fsaverage5
    white, faces = hemisphere.white.copy(), hemisphere.mesh.faces
    white[faces[100]] = white[faces[100, 0]]
    white[faces[9000, 0]] = white[faces[9000, 1:]].mean(axis=0)
    found = inflate(of(white, [*faces, [5, 5, 9], [7, 7, 7], faces[3000]]))
    intact = (white == hemisphere.white).all(axis=1)
    assert np.linalg.norm(found - points, axis=1)[intact].max() < 2
    assert measure(found, hemisphere).creases == 0


@pytest.mark.parametrize(
    "faces",
    [[], [0, 1, 2], [0, 1, 4], [0, 1, 2, 0, 3, 1], [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]],
    ids=["nothing", "triangle", "line", "hinge", "tetrahedron"],
)
@pytest.mark.parametrize("size", [0.01, 1, 100])
def test_tiny_meshes_keep_their_area_and_size(faces, size):
    tiny = of(size * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [2, 0, 0]]), faces)
    points = inflate(tiny)
    before, after = (vertex_areas(each, tiny.mesh.faces).sum() for each in (tiny.white, points))
    assert after == pytest.approx(before, rel=1e-3)
    assert np.abs(points - tiny.white).max() < size


def test_progress_rises_and_can_cancel(ball):
    white, shares = ball.white.copy(), []
    inflate(ball, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares)
    assert 0 <= shares[0] < 0.9 < shares[-1] <= 1

    def cancel(share, _):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        inflate(ball, progress=cancel)
    assert np.array_equal(ball.white, white)
