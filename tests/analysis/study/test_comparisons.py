"""What a study says about its strategies, on data whose answer is known."""

import re
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial import Delaunay

from analysis import (
    Recipe,
    fit_glm,
    load_events,
    load_run,
    load_study,
    measure_overlap,
    project,
    run_study,
    save_motion,
    smooth_surface,
)
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.formats.images import Image as StoredImage
from analysis.sampling.motion import simulated_drift
from analysis.study.noise_free import column_ways, noise_free_overlap
from analysis.study.ranking import Estimate, ranking
from analysis.study.strategies import strategy_recipes
from tests import studies, synthetic
from viewer.render.plots import as_figure
from viewer.tasks.stripes.charts import comparison_charts

pytestmark = pytest.mark.usefixtures("less_effort")
BASES = ["default", "composed", "upsampled"]
BLURRED = Recipe(strategy="sequential", upsample=2, upsample_interp="linear")


@pytest.fixture(scope="module")
def sheet():
    """Flat cortex through the middle of the oblique slab."""
    flat = np.random.default_rng(0).uniform(-9, 9, (4000, 2))
    white = synthetic.CENTRE + np.column_stack([flat, np.full(len(flat), 2.0)])
    mesh = Mesh(Delaunay(flat).simplices.astype(np.int32), len(flat))
    return Hemisphere("lh", mesh, white, white + np.array([0, 0, 2.0]))


def drifting(data):
    return synthetic.run_of(data, motion=simulated_drift(data.shape[3], synthetic.CENTRE, 1))


def exact_dice(sheet, recipe, period=6):
    run = drifting(np.zeros((*studies.SHAPE, 5)))
    return noise_free_overlap(sheet, column_ways(sheet), [[run], [run]], recipe, period)


def drawn_columns(angle, period=6):
    """A moving run in which each voxel holds the share of it that lies in a thin column."""
    run = drifting(np.zeros((*studies.SHAPE, 5)))
    across = np.array([np.cos(angle), np.sin(angle), 0, 0])
    within = np.random.default_rng(0).permuted(
        np.tile(np.linspace(-0.495, 0.495, 100), (3, 1)), axis=1
    )
    frames = []
    for moved in run.motion.reference_to_frame:
        steps = (across @ np.linalg.inv(moved) @ run.grid.voxel_to_scanner) / period
        centres = np.tensordot(steps[:3], np.indices(studies.SHAPE), 1) + steps[3]
        frames.append(((centres[..., None] + steps[:3] @ within) % 1 < 0.5).mean(axis=3))
    return drifting(np.stack(frames, axis=3))


def test_dice_without_noise_is_that_of_columns_drawn_into_voxels_and_projected(sheet):
    runs = [drawn_columns(angle) for angle in np.arange(6) * np.pi / 6 + 0.2]
    recipes = [*strategy_recipes(["composed", "default+intracortical"]).values(), BLURRED]
    for recipe in recipes:
        thin = np.array([project(sheet, run, recipe).values.mean(axis=0) for run in runs])
        a, b = thin > 0.25, 1 - thin > 0.25
        drawn = 2 * (a & b).sum() / (a.sum() + b.sum())
        assert exact_dice(sheet, recipe).dice == pytest.approx(drawn, abs=0.012)


@pytest.mark.parametrize(
    ("recipe", "added"),
    [
        (Recipe(interp="sinc"), {"interp": "linear"}),
        (Recipe(), {"strategy": "sequential"}),
        (Recipe(), {"upsample": 2, "upsample_interp": "linear"}),
        (Recipe(strategy="sequential", upsample=2), {"upsample_interp": "linear"}),
    ],
)
def test_added_blur_makes_dice_without_noise_worse(sheet, recipe, added):
    sharp, blurred = exact_dice(sheet, recipe), exact_dice(sheet, replace(recipe, **added))
    assert sharp.dice + sharp.margin < blurred.dice - blurred.margin


def moving_study(folder, runs_each=2):
    study = load_study(studies.write_study(folder, runs_each))
    runs = []
    for n, run in enumerate(study.runs):
        save_motion(folder / f"hmc{n}.txt", simulated_drift(studies.FRAMES, synthetic.CENTRE, n))
        files = replace(run.files, motion=folder / f"hmc{n}.txt", slice_timing="interleaved")
        runs.append(replace(run, files=files))
    return replace(study, runs=tuple(runs))


def rewrite(study, change):
    for n, run in enumerate(study.runs):
        data = nib.load(run.files.volume, mmap=False).get_fdata()
        synthetic.write_volume(run.files.volume, change(n, data), tr=studies.TR)


def test_smoothing_by_the_reported_width_gives_the_reported_tsnr_and_maps(tmp_path):
    study = moving_study(tmp_path, 1)
    result = run_study(study, ["composed+refined", "default"])
    own, quietest = result.strategies.values()
    assert quietest.matched.fwhm == 0
    assert own.tsnr < 0.8 * quietest.tsnr
    ball, label, maps, tsnr = result.hemisphere, result.label, {}, []
    for run in study.runs:
        opened = load_run(run.files.volume, motion=run.files.motion, slice_timing="interleaved")
        series = smooth_surface(ball, project(ball, opened, label=label), own.matched.fwhm)
        events = load_events(run.events[0][1])
        found = fit_glm([series], [events], {"c": study.contrasts[run.system]}).maps
        maps[run.system] = found["c.sig"]
        tsnr.append(np.nanmedian(found["tsnr"].values))
    assert np.mean(tsnr) == pytest.approx(quietest.tsnr, rel=0.02)
    by_hand = measure_overlap(ball, maps["thin"], maps["thick"], label=label).at(0.01)
    row = result.rows("composed+refined")[1]
    assert row["matched_dice"] == pytest.approx(by_hand.dice, abs=0.01)
    assert row["matched_thin_area_mm2"] == pytest.approx(by_hand.thin_area_mm2, rel=0.02)
    # One run of each system gives no interval.
    assert result.findings().count("a ranking needs two runs of each system") == 2


def test_other_strategies_and_periods_come_from_the_store(tmp_path, monkeypatch):
    study, store = moving_study(tmp_path, 1), tmp_path / "store"
    fresh = run_study(study, BASES[1:], period=5)
    run_study(study, BASES, store=store)
    monkeypatch.setattr(StoredImage, "frames", lambda _: pytest.fail("a run was read"))
    again = run_study(study, BASES[1:], store=store, period=5)
    assert again.reused_runs == 2
    assert again.table() == fresh.table()
    assert again.strategies["composed"].matched.fwhm == 0


def test_pure_noise_ranks_nothing_but_still_gives_the_blur(tmp_path):
    study = moving_study(tmp_path)
    rewrite(study, lambda n, data: 100 + synthetic.noise(studies.FRAMES, studies.SHAPE, n))
    result = run_study(study, BASES[:2])
    measured, _, simulated = result.findings().partition("Without noise")
    assert measured.count("ranks nothing") == 2
    assert "lowest" not in measured
    default, composed = (
        np.mean([np.nanmedian(found.values[f"{system}.tsnr"]) for system in ("thin", "thick")])
        for found in result.strategies.values()
    )
    price = re.search(
        r"lowest under composed\. That costs tSNR: it is at most (\d+)% of the highest", simulated
    )
    assert int(price[1]) == pytest.approx(100 * composed / default, abs=2)


@pytest.mark.parametrize("change", [lambda n, x: x - 100, lambda n, x: np.full_like(x, 100)])
def test_runs_without_a_tsnr_are_not_matched(tmp_path, change):
    path = studies.write_study(tmp_path, 1)
    rewrite(load_study(path), change)
    facts = run_study(load_study(path), BASES[1:]).summary()
    assert "tSNR could not be matched" in facts["meaning"]
    assert facts["strategies"][1]["overlap"][1]["matched_dice"] is None
    labels = as_figure(comparison_charts(facts)[0]).axes[0].get_xticklabels()
    assert labels[1].get_text() == "upsampled\nno match"


def test_maps_that_never_meet_do_not_have_a_certain_dice(tmp_path):
    study = load_study(studies.write_study(tmp_path))
    grid = np.moveaxis(np.indices(studies.SHAPE), 0, -1)
    y = synthetic.apply(synthetic.slab(studies.SHAPE), grid)[..., 1:2] - synthetic.CENTRE[1]
    # Each system lowers the signal outside its own end of the ball.
    rewrite(study, lambda n, x: x - 9 * ((y if n % 2 else -y) > -5) * studies.blocks((4, 52)))
    result = run_study(study, ["composed"])
    row = result.rows("composed")[1]
    assert row["dice"] == 0
    assert row["dice_high"] == pytest.approx(6 / (row["thin_vertices"] + row["thick_vertices"]))


def test_a_map_that_cannot_fill_an_area_has_no_dice_at_it(ball):
    upper = SurfaceMap(ball.mesh, np.float32(ball.white[:, 2] - synthetic.CENTRE[2])[None])
    overlap = measure_overlap(ball, upper, upper)
    whole = overlap.areas.sum()
    assert overlap.dice_at_areas(0.3 * whole, 0.3 * whole) == 1
    assert overlap.dice_at_areas(0.6 * whole, 0.6 * whole) is None


@pytest.mark.parametrize(
    ("dice", "ending"),
    [
        ((0.1, 0.1, 0.1, 0.1, 0.5), "highest under e, and no strategy is clearly lowest"),
        ((0.1, 0.3, 0.31), "is lowest under a"),
        ((0.11, 0.1, 0.3), "is lowest under b or a"),
        ((0.1, 0.13, 0.16), "and no strategy is clearly lowest"),
        ((0.1, 0.1, 0.1), "is 0.100 under each strategy"),
    ],
)
def test_a_winner_needs_an_interval_below_all_others(dice, ending):
    estimates = {k: Estimate(x, x - 0.02, x + 0.02) for k, x in zip("abcde", dice, strict=False)}
    assert ranking(estimates).endswith(ending)
