import nibabel as nib
import numpy as np
import pytest
from nibabel import freesurfer
from scipy.optimize import approx_fprime
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from analysis import InputError, align_subjects, load_subject
from analysis.geometry.triangles import unit
from analysis.group.alignment import elastic
from analysis.group.alignment.globe import Picture, globe
from analysis.phantom.anatomy import fsaverage5_file
from tests import cohorts, synthetic


def write(folder, white, sphere, faces, **measures):
    (surf := folder / "surf").mkdir(parents=True)
    freesurfer.write_geometry(surf / "lh.white", white, faces)
    freesurfer.write_geometry(surf / "lh.sphere", 100 * sphere, faces)
    for name, values in measures.items():
        freesurfer.write_morph_data(surf / f"lh.{name}", values)
    return folder


def coarse_copy(surf, folder, points, faces):
    """A real subject at these directions of its sphere, and which of its vertices those are."""
    nearest = KDTree(unit(freesurfer.read_geometry(surf / "lh.sphere")[0])).query(points)[1]
    measures = {x: freesurfer.read_morph_data(surf / f"lh.{x}")[nearest] for x in ("sulc", "curv")}
    white = freesurfer.read_geometry(surf / "lh.white")[0][nearest]
    return write(folder / surf.parent.name, white, points, faces, **measures), nearest


def test_real_subjects_agree_better_than_by_spherical_demons(data, cli, workbench, tmp_path):
    points, faces = nib.load(fsaverage5_file("sphere")).agg_data()
    points, theirs, subjects = unit(points.astype(float)), [], []
    for surf in sorted(data.glob("alignment/oasis/*/surf")):
        subject, nearest = coarse_copy(surf, tmp_path / "fs", points, faces)
        subjects.append(subject)
        theirs.append(unit(freesurfer.read_geometry(surf / "lh.sphere.SD.reg")[0][nearest]))
    out = tmp_path / "out"
    facts = cli.json("group", "align", tmp_path / "fs", "-o", out)
    ours = [freesurfer.read_geometry(out / x.name / "lh.sphere.reg")[0] / 100 for x in subjects]

    def agreement(spheres):
        sulcs = [freesurfer.read_morph_data(x / "surf/lh.sulc") for x in subjects]
        seen = [x[KDTree(own).query(points)[1]] for x, own in zip(sulcs, spheres, strict=True)]
        return np.corrcoef(seen)[np.triu_indices(3, 1)].mean()

    assert agreement(ours) > agreement(theirs) + 0.05
    assert facts["depth_r"]["after"] == pytest.approx(agreement(ours), abs=0.04)
    ratios = np.array([np.linalg.det(x[faces]) / np.linalg.det(points[faces]) for x in ours])
    assert ratios.min() > 0
    assert facts["area_distortion"] == pytest.approx(np.abs(np.log2(ratios)).mean(), abs=1e-3)
    assert facts["area_distortion"] < 0.27
    assert facts["surfaces_apart_mm"]["after"] < 0.8 * facts["surfaces_apart_mm"]["before"]

    # Workbench and `group resample` carry each sulc to the average, whose own is their mean.
    average, carried = out / "average", []
    for subject in subjects:
        sulc = synthetic.write_overlay(
            tmp_path / "lh.sulc.func.gii", freesurfer.read_morph_data(subject / "surf/lh.sulc")
        )
        spheres = [x / "lh.sphere.reg.surf.gii" for x in (out / subject.name, average / "surf")]
        workbench("-metric-resample", sulc, *spheres, "BARYCENTRIC", tmp_path / "wb.func.gii")
        carried.append(nib.load(tmp_path / "wb.func.gii").agg_data())
    mean = freesurfer.read_morph_data(average / "surf/lh.sulc")
    np.testing.assert_allclose(np.mean(carried, axis=0), mean, atol=0.01 * mean.std())
    words = ("--subject", subject, "--sphere", out / subject.name / "lh.sphere.reg")
    cli.json("group", "resample", sulc, *words, "--to", average, "-o", tmp_path / "to")
    ours = nib.load(tmp_path / "to" / sulc.name).agg_data()
    np.testing.assert_allclose(ours, carried[-1], atol=0.01 * mean.std())
    folded = [load_subject(out / x)["lh"] for x in ("average", "average-unaligned")]
    assert folded[0].curvature.std() > 1.1 * folded[1].curvature.std()
    assert folded[0].inflated is not None


@pytest.mark.parametrize("measures", [("sulc", "curv"), ()])
def test_a_known_rotation_and_warp_are_recovered(tmp_path, measures):
    points, faces = nib.load(fsaverage5_file("sphere")).agg_data()
    points, white = unit(points.astype(float)), nib.load(fsaverage5_file("white")).agg_data()[0]
    shifts = np.sin(3 * points[:, [1, 2, 0]] + (0, 1, 2))
    shifts -= points * (shifts * points).sum(axis=1, keepdims=True)
    shifts *= 0.05 / np.linalg.norm(shifts, axis=1).mean()
    moved = Rotation.from_rotvec((20, -20, 20.6), degrees=True).apply(unit(points + shifts))
    folds = {name: nib.load(fsaverage5_file(name)).agg_data() for name in measures}
    target = write(tmp_path / "target", white, points, faces, **folds)
    found = align_subjects([write(tmp_path / "a", white, moved, faces, **folds)], "lh", to=target)
    assert 100 * np.linalg.norm(found.subjects["a"].sphere - points, axis=1).mean() < 2
    assert found.subjects["a"].rotation_deg == pytest.approx(35, abs=3)
    assert any("no sulc" in text for text in found.cautions()) == (not measures)


def test_the_strains_gradient_and_a_pictures_slopes():
    grid, random = globe(1), np.random.default_rng(0)
    sheet = elastic.Sheet(grid, 1)
    fixed = (grid.mesh.faces, sheet._areas, sheet._cotangents)
    fine = elastic.Sheet(globe(4), 1)
    at_rest = elastic._strain(globe(4).points, globe(4).mesh.faces, fine._areas, fine._cotangents)
    assert at_rest[0] == pytest.approx(0, abs=0.005)
    points = unit(grid.points + random.normal(0, 0.15, grid.points.shape))
    slopes = approx_fprime(points.ravel(), lambda x: elastic._strain(x.reshape(-1, 3), *fixed)[0])
    np.testing.assert_allclose(elastic._strain(points, *fixed)[1].ravel(), slopes, 1e-3, 1e-4)

    way = np.array([0.3, -0.5, 0.8])
    values, slopes = Picture((globe(4).points @ way)[:, None]).read_with_slopes(points)
    np.testing.assert_allclose(values[:, 0], points @ way, atol=2e-3)
    np.testing.assert_allclose(slopes[:, 0], way - points * values, atol=0.06)


def test_refusals(tmp_path):
    first, second = (cohorts.write_subject(tmp_path / name / "bert") for name in "ab")
    with pytest.raises(InputError, match="two subjects or more"):
        align_subjects([first], "lh")
    with pytest.raises(InputError, match="given twice"):
        align_subjects([first, first / "surf/.."], "lh")
    with pytest.raises(InputError, match="bert is taken"):
        align_subjects([first, second], "lh")
    with pytest.raises(InputError, match=r"lh\.sphere: does not exist"):
        align_subjects([first], "lh", to=second)


def test_mirror_images_and_copies_are_noticed(tmp_path):
    points, faces = globe(3).points, globe(3).mesh.faces
    bumps = np.sin(4 * points[:, 0] + 1) * np.cos(5 * points[:, 1]) + np.sin(6 * points[:, 2] ** 3)
    white, mirror = points * (20 + bumps)[:, None] - (30, 0, 0), (-1, 1, 1)
    first, copy = (write(tmp_path / name, white, points, faces) for name in ("first", "copy"))
    right = write(tmp_path / "right", white * mirror, points * mirror, faces[:, ::-1])
    said = " ".join(align_subjects([first, copy, right], "lh").cautions())
    assert "copy has the very sphere of first" in said
    assert "right lies across the midline" in said
    with pytest.raises(InputError, match="mirror image"):
        align_subjects([first, write(tmp_path / "odd", white, points * mirror, faces)], "lh")
