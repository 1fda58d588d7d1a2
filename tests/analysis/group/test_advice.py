"""What the group analyses say, tried on simulated data with a known answer."""

import re

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    correlate_maps,
    fit_parcels,
    group_overlap,
    group_ttest,
    load_subject,
    plan_resampling,
    smooth_surface,
)
from analysis.geometry.maps import Annotation, SurfaceMap
from tests import cohorts, synthetic


def noise(on, frames, seed=0):
    values = np.random.default_rng(seed).standard_normal((frames, len(on.white)), "f4")
    return SurfaceMap(on.mesh, values)


def fitted(ball, shapes, spread=0.3):
    count = len(shapes)
    ids = np.arange(600) * count // 600
    parcels = Annotation(ids, tuple(map(str, range(count))), np.zeros((count, 3), "u1"))
    betas = np.tile(np.transpose(shapes)[:, ids], (10, 1)) + spread * noise(ball, 40, 1).values
    return fit_parcels(SurfaceMap(ball.mesh, betas), noise(ball, 10), parcels)


def test_each_shape_of_response_is_called_what_it_is(ball):
    shapes = {
        (2, 1, 1, 2): ("u-shaped", "U-shaped"),
        (4, 1, 1, 2): ("u-shaped", "U-shaped"),
        (1, 1, 1, 4): ("curved", "curved, rising"),
        (8, 4, 2, 1): ("curved", "curved, falling"),
        (1, 2, 2, 1): ("quadratic", "quadratic"),
        (2, 2, 2, 2): ("constant", "no trend shown"),
    }
    found = fitted(ball, [*shapes, (-3, -3, -3, -3)])
    assert [(row["model"], row["finding"]) for row in found.table()] == list(shapes.values())
    assert found.table()[0]["lowest_bic"] == "quadratic"
    painted = found.annotation()
    assert [painted.names[n] for n in painted.ids[40:500:86]] == [x[1] for x in shapes.values()]
    assert "5 of 6 parcels: 2 curved upward, 1 inverted quadratic, 2 U-shaped." in found.sentence()
    assert "1 more could not be tested" in found.sentence()


def test_one_subject_who_hardly_responds_does_not_erase_a_trend(ball):
    rng = np.random.default_rng(0)
    responses = np.arange(1, 5) + rng.normal(0, 0.15, (12, 4))
    responses[0] = 0.1, -0.5, -1, -1.5
    betas = SurfaceMap(ball.mesh, np.repeat(responses.reshape(48, 1), 600, axis=1))
    whole = Annotation(np.zeros(600, int), ("all",), np.zeros((1, 3), "u1"))
    (row,) = fit_parcels(betas, noise(ball, 12), whole).table()
    assert (row["finding"], row["subjects"]) == ("linear, rising", 12)
    assert row["p"] < 0.02


def test_a_trend_lost_in_noise_is_not_called_constant(ball):
    found = fitted(ball, [(1, 1.01, 1.02, 1.03)] * 3, spread=2)
    assert {found.finding(n) for n in found.fits} == {"no trend shown"}
    assert "has not been shown to be constant" in found.sentence()


def test_unrelated_subjects_overlap_as_chance_says(ball):
    maps = noise(ball, 12)
    maps.values[:6, :200] = np.nan
    found = group_overlap(maps, 0)
    facts = found.summary()
    assert facts["mean_dice"] > 0.4
    assert facts["chance_dice"] == pytest.approx(facts["mean_dice"], abs=0.01)
    assert "At 33% of the vertices some subject has no value" in found.sentence()
    maps.values[:, 300:] += 3
    facts = group_overlap(maps, 2).summary()
    assert facts["mean_dice"] > facts["chance_dice"] + 0.2


def test_an_empty_map_has_no_peak_and_an_empty_picture_is_explained(ball):
    values = np.zeros((4, 600), np.float32)
    values[0, 77] = 5
    found = group_overlap(SurfaceMap(ball.mesh, values), 1)
    assert list(np.flatnonzero(found.maps["peak_count"].values[0])) == [77]
    assert "large enough to be shown" in found.sentence()


def test_a_t_test_claims_no_more_than_its_correction_allows(ball):
    maps = noise(ball, 10)
    uncorrected = group_ttest(maps, "none")
    assert "noise alone passes about 30" in uncorrected.sentence()
    assert uncorrected.summary()["significant_vertices"] == pytest.approx(30, abs=12)
    assert "does not show that there is no effect" in group_ttest(maps).sentence()
    maps.values[:, :80] += 3
    assert "not at each of its vertices" in group_ttest(maps, "cluster", hemisphere=ball).sentence()


@pytest.mark.parametrize(("alpha", "spaces"), [(0.05, 1), (0.05, 2), (0.01, 1)])
def test_the_advised_flips_and_subjects_are_enough_and_no_more(ball, alpha, spaces):
    def test(subjects, flips, effect=9):
        maps = SurfaceMap(ball.mesh, effect + noise(ball, subjects).values)
        how = {"alpha": alpha, "spaces": spaces, "flips": flips, "hemisphere": ball}
        return group_ttest(maps, "cluster", **how).summary()["significant_vertices"]

    with pytest.raises(InputError) as refusal:
        test(3, 1000)
    flips, subjects = map(int, re.findall(r"\d+", str(refusal.value))[-2:])
    assert test(subjects, 1000) > 0
    assert test(20, flips, effect=1) > 0
    for fewer in ((subjects - 1, 1000), (20, flips - 1)):
        with pytest.raises(InputError, match="cannot reach"):
            test(*fewer)


def test_a_small_region_of_smooth_maps_gets_no_p_and_a_larger_one_does(caplog):
    ball = synthetic.hemisphere(3000)
    first, other = smooth_surface(ball, noise(ball, 2), 3).values[:, None]
    pair = [SurfaceMap(ball.mesh, values) for values in (first, first + other)]
    small = correlate_maps(ball, *pair, label=np.arange(3000) < 80)
    assert "too few to trust a p value; use a larger region" in small.sentence()
    assert "p may be too small" in caplog.text
    whole = correlate_maps(ball, *pair)
    assert "too few" not in whole.sentence()
    assert whole.p < 0.001


def test_smoothing_by_the_advised_width_brings_in_the_unused_vertices(tmp_path):
    source, target = (
        load_subject(cohorts.write_subject(tmp_path / f"s{count}", count))["lh"]
        for count in (6000, 300)
    )
    plan = plan_resampling(source, target)
    width = float(re.search(r"smooth by about ([\d.]+) mm", plan.sentence())[1])
    spots = np.zeros((60, 6000), np.float32)
    spots[np.arange(60), np.arange(60) * 100] = 1
    plain = SurfaceMap(source.mesh, spots)
    before, after = (
        plan.map(each).values.sum(axis=1) * 20
        for each in (plain, smooth_surface(source, plain, width))
    )
    assert (before == 0).mean() == pytest.approx(plan.summary()["unused_share"], abs=0.1)
    assert 0.5 < after.min() < after.max() < 2


def test_region_numbers_are_warned_of_and_survive_as_labels(cli, tmp_path):
    source, target = (cohorts.write_subject(tmp_path / f"s{n}", n) for n in (900, 600))
    ids = synthetic.write_overlay(tmp_path / "lh.ids.func.gii", np.arange(900) // 300 * 5)
    given = ("group", "resample", ids, "--subject", source, "--to", target, "-o")
    assert cli(*given, tmp_path / "a") == 0
    assert "--content labels" in cli.err
    assert len(set(nib.load(tmp_path / "a" / ids.name).agg_data())) > 3
    assert cli(*given, tmp_path / "b", "--content", "labels") == 0
    assert cli.err == ""
    assert set(nib.load(tmp_path / "b" / ids.name).agg_data()) == {0, 5, 10}
