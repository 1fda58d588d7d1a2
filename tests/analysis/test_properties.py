"""What must hold for any grid, recipe and transform. Seeded, so that every run tries the same."""

import nibabel as nib
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from analysis import Recipe, load_run, load_subject, measure_blur, measure_coverage, project
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import vertex_areas
from analysis.io.tables import save_csv
from analysis.sampling.recipe import KERNELS, STRATEGIES
from tests import synthetic
from tests.analysis.geometry.test_subdivide import assert_closed
from tests.analysis.io.test_registrations import ANAT, lta_matrix
from tests.analysis.sampling import reference

seeded = settings(
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
SMALL = synthetic.hemisphere(120)
SHAPE = (24, 23, 8)
kernels = st.sampled_from(KERNELS)
recipes = st.builds(
    Recipe,
    refine=st.sampled_from([0, 1]),
    depths=st.sampled_from([(0,), (0.2, 0.9)]),
    interp=kernels,
    strategy=st.sampled_from(STRATEGIES),
    motion_interp=st.sampled_from(KERNELS[:4]),
    upsample=st.sampled_from([1, 2]),
    upsample_interp=kernels,
    content=st.just("numbers"),
)
triples = st.tuples(*[st.floats(-20, 20)] * 3)


@seeded
@given(recipes, st.permutations([0, 1, 2]), st.tuples(*[st.sampled_from([1, -1])] * 3))
def test_results_do_not_depend_on_voxel_orientation(recipe, order, flips):
    image = nib.Nifti1Image(synthetic.noise(2, SHAPE), synthetic.slab(SHAPE))
    results = []
    for stored in (image, image.as_reoriented(np.column_stack([order, flips]))):
        run = synthetic.run_of(
            np.asarray(stored.dataobj), stored.affine, motion=reference.wobble(2)
        )
        blur = measure_blur(SMALL, run, recipe).maps
        maps = [
            project(SMALL, run, recipe).values,
            *(blur[name].values for name in ("tstd", "psf_fwhm")),
        ]
        results.append((np.vstack(maps), measure_coverage(SMALL, run, recipe).summary()))
    np.testing.assert_allclose(results[0][0], results[1][0], atol=1e-4)
    assert results[0][1] == results[1][1]


@seeded
@given(recipes, st.booleans())
def test_weights_sum_to_one(recipe, ribbon):
    run = synthetic.run_of(np.ones((*SHAPE, 2)), motion=reference.wobble(2), warp=reference.bend())
    values = project(SMALL, run, Recipe(**{**vars(recipe), "ribbon": ribbon})).values
    np.testing.assert_allclose(values[np.isfinite(values)], 1, atol=1e-5)
    assert np.isfinite(values).any()


@seeded
@given(st.integers(1, 3), st.integers(0, 10**6), st.floats(0, 1))
def test_refinement_keeps_area_and_topology(levels, seed, share):
    mesh = subdivide(
        SMALL.mesh, levels, np.random.default_rng(seed).random(len(SMALL.mesh.faces)) < share
    )
    assert_closed(mesh)
    areas = [vertex_areas(m.carry(SMALL.white), m.faces).sum() for m in (mesh, SMALL.mesh)]
    np.testing.assert_allclose(*areas)


@seeded
@given(degrees=triples, shift=triples)
def test_a_result_does_not_depend_on_the_transforms_format(subject, tmp_path, degrees, shift):
    moved, found = synthetic.rigid(degrees, shift), load_subject(subject)["lh"]
    func, lps = (SHAPE, moved @ synthetic.slab(SHAPE)), np.diag([-1, -1, 1, 1])
    volume = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise(1, SHAPE), func[1])
    paths = [
        synthetic.write_lta(tmp_path / f"{k}.lta", k, lta_matrix(k, moved, ANAT, func), ANAT, func)
        for k in (0, 1, 14)
    ]
    itk = lps @ moved @ lps
    # FLIRT's frame is scaled voxels, with x flipped on this right-handed slab but not on the
    # anatomy.
    flirt = np.diag([-1.0, 1.1, 1.3, 1])
    flirt[0, 3] = SHAPE[0] - 1
    back = lta_matrix(14, np.linalg.inv(moved), func, ANAT)
    texts = {
        "a.dat": (f"bert\n1\n1.3\n0.15\n{synthetic.matrix_text(back)}\nround\n"),
        "a.mat": synthetic.matrix_text(
            np.linalg.inv(flirt @ np.linalg.inv(func[1]) @ moved @ ANAT[1])
        ),
        "a.tfm": "#Insight Transform File V1.0\nTransform: AffineTransform_double_3_3\nParameters: "
        + " ".join(map(str, [*itk[:3, :3].ravel(), *itk[:3, 3]]))
        + "\nFixedParameters: 0 0 0\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    expected = project(found, synthetic.run_of(synthetic.noise(1, SHAPE))).values
    for path in [*paths, *(tmp_path / name for name in texts)]:
        np.testing.assert_allclose(
            project(found, load_run(volume, found, reg=path)).values, expected, atol=2e-3
        )


def test_a_name_in_a_csv_is_never_a_formula(tmp_path):
    save_csv(tmp_path / "a.csv", [{"name": "=1+1", "other": 'a,"b"', "number": -2.0, "none": None}])
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == '\'=1+1,"a,""b""",-2,'


@pytest.mark.parametrize("factor", [1, 3])
def test_merging_nearest_reads_gives_the_weights_of_the_general_way(ball, factor):
    from analysis.geometry.grid import coarse_to_fine
    from analysis.sampling.ribbon import ribbon_reads
    from analysis.sampling.upsampling import upsampling_of

    run = synthetic.run_of(synthetic.noise())
    white, pial = run.to_voxels(ball.white), run.to_voxels(ball.pial)
    inside = np.flatnonzero(run.grid.contains((white + pial) / 2))
    reads = ribbon_reads(white, pial, ball.mesh.faces, inside, SHAPE, factor)
    grid = coarse_to_fine(factor), upsampling_of(tuple(factor * size for size in SHAPE))
    assert abs(reads.merged(SHAPE, factor).on_voxels(*grid) - reads.on_voxels(*grid)).max() < 1e-6
