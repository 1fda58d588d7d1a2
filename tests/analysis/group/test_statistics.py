from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import distance

from analysis import (
    InputError,
    correlate_maps,
    find_clusters,
    fit_parcels,
    group_overlap,
    group_ttest,
    smooth_surface,
    winner_take_all,
)
from analysis.geometry.maps import Annotation, SurfaceMap
from tests import synthetic


def noise(on, frames, seed=0, fwhm=0):
    values = np.random.default_rng(seed).standard_normal((frames, len(on.white)), "f4")
    return smooth_surface(on, SurfaceMap(on.mesh, values), fwhm)


def bands(count, parcels):
    names = tuple(map(str, range(parcels)))
    return Annotation(np.arange(count) * parcels // count, names, np.zeros((parcels, 3), "u1"))


def within_chance(hits, tries, rate):
    return stats.binomtest(int(hits), tries, rate).pvalue > 0.01


def test_overlap_maps_and_dice_by_parcel(ball):
    maps, other = noise(ball, 10), noise(ball, 4, 1)
    maps.values[0, :50], maps.values[:, 599] = np.nan, np.nan
    found = group_overlap(maps, 0.5, against=other, annotation=bands(600, 3))
    active, values = maps.values > 0.5, {k: m.values[0] for k, m in found.maps.items()}

    def dice(part):
        return 1 - distance.pdist(active[:, part], "dice").mean()

    assert found.summary()["mean_dice"] == pytest.approx(dice(slice(None)))
    assert found.parcels[1]["mean_dice"] == pytest.approx(dice(slice(200, 400)))
    np.testing.assert_array_equal(values["conjunction"], [*active.sum(axis=0)[:-1], np.nan])
    np.testing.assert_allclose(values["probability"], 10 * values["conjunction"])
    gap = values["probability"] - 25 * (other.values > 0.5).sum(axis=0)
    np.testing.assert_allclose(values["difference"], gap, atol=1e-5)
    np.testing.assert_array_equal(np.isfinite(values["difference_shown"]), np.abs(gap) > 5)
    peaks = np.bincount(np.nanargmax(maps.values, axis=1), minlength=600)
    np.testing.assert_array_equal(values["peak_count"][:-1], peaks[:-1])


def test_probability_is_shown_from_a_tenth_in_clusters_of_100(ball):
    values = np.zeros((10, 600), np.float32)
    values[0, :100], values[:, -99:] = 1, 1
    shown = group_overlap(SurfaceMap(ball.mesh, values), 0.5).maps["probability_shown"].values[0]
    np.testing.assert_array_equal(shown, np.where(np.arange(600) < 100, 10, np.nan))


def test_t_and_its_corrections_match_scipy(ball):
    maps = noise(ball, 9)
    maps.values[:, :80] += 2
    maps.values[:3, 100:200] = np.nan
    expected = stats.ttest_1samp(maps.values.astype(float), 0, nan_policy="omit")
    for correction, p in (
        ("none", expected.pvalue),
        ("bonferroni", np.minimum(600 * expected.pvalue, 1)),
        ("fdr", stats.false_discovery_control(expected.pvalue)),
    ):
        found = group_ttest(maps, correction)
        np.testing.assert_allclose(found.maps["t"].values[0], expected.statistic, 1e-5)
        np.testing.assert_allclose(10.0 ** -np.abs(found.maps["corrected"].values[0]), p, 1e-4)
        assert found.summary()["significant_vertices"] == (p <= 0.05).sum()


def test_a_second_hemisphere_doubles_family_wise_p(ball):
    maps = noise(ball, 9)
    maps.values[:, :80] += 3
    for correction in ("bonferroni", "cluster"):
        one, two = (
            group_ttest(maps, correction, hemisphere=ball, spaces=n).maps["corrected"].values.max()
            for n in (1, 2)
        )
        assert 10 ** (one - two) == pytest.approx(2, 1e-4)


def test_cluster_p_equals_a_plain_permutation_test(ball):
    maps = noise(ball, 6, fwhm=4)
    maps.values[:, :40] += 0.6
    critical = stats.t.isf(0.025, 5)

    def largest(values):
        t = SurfaceMap(ball.mesh, stats.ttest_1samp(values, 0).statistic[None])
        found = find_clusters(ball, t, critical) + find_clusters(ball, t, -critical)
        return max((cluster.area_mm2 for cluster in found), default=0)

    null = [
        largest(maps.values * np.where(np.isin(range(6), turned), -1, 1)[:, None])
        for count in range(7)
        for turned in combinations(range(6), count)
    ]
    found = group_ttest(maps, "cluster", hemisphere=ball, cluster_p=0.05).maps["corrected"]
    p = np.mean(np.array(null) >= null[0] - 1e-6)
    assert p < 0.5
    assert 10.0 ** -np.abs(found.values).max() == pytest.approx(p)


@pytest.mark.parametrize(
    ("correction", "tries"), [("fdr", 1500), ("bonferroni", 1500), ("cluster", 300)]
)
def test_null_cohorts_keep_the_error_rate(ball, correction, tries):
    values = noise(ball, 10 * tries, 1, 4 * (correction == "cluster")).values.reshape(tries, 10, -1)
    how = {"hemisphere": ball, "cluster_p": 0.02, "flips": 40}
    found = [
        group_ttest(SurfaceMap(ball.mesh, own), correction, seed=n, **how).summary()
        for n, own in enumerate(values)
    ]
    hits = sum(each["significant_vertices"] > 0 for each in found)
    print(correction, hits / tries)
    assert within_chance(hits, tries, 0.05)


def test_too_few_subjects_for_sign_flips_are_refused(ball):
    with pytest.raises(InputError, match="16 sign flips of 5 subjects cannot reach"):
        group_ttest(noise(ball, 5), "cluster", hemisphere=ball)


def test_planted_parcels_are_recovered(ball):
    shapes = [(1, 1, 1, 1), (1, 2, 3, 4), (4, 3, 2, 1), (1, 2, 2, 1), (2, 1, 1, 2)]
    parcels, task = bands(600, 5), noise(ball, 10)
    planted = np.transpose(shapes)[:, parcels.ids]
    # Only each subject's strongest vertices carry the shape.
    strong = (task.values > 1.2)[:, None]
    betas = np.where(strong, planted, 1) + 0.3 * noise(ball, 40, 1).values.reshape(10, 4, -1)
    found = fit_parcels(SurfaceMap(ball.mesh, betas.reshape(40, -1)), task, parcels)
    winners = [row["model"] for row in found.table()]
    assert winners == ["constant", "linear", "linear", "quadratic", "u-shaped"]
    assert list(found.annotation().ids[120::120]) == [1, 2, 3, 4]
    # The flat parcel passes FDR by chance, as one in ten may, but is given no shape.
    assert found.finding(0) == "trend, shape unclear"
    assert found.fits[1].curve == pytest.approx([0.25, 0], abs=0.04)


@pytest.mark.parametrize("slopes", [0, 0.2])
def test_null_parcels_keep_the_false_discovery_rate(ball, slopes):
    hits, tries = 0, 400
    for seed in range(tries):
        rng = np.random.default_rng(seed)
        own = 1 + rng.normal(0, slopes, (10, 1)) * np.linspace(-1, 1, 4)
        levels = (rng.uniform(1, 4, (10, 1)) * own).reshape(40, 1)
        betas = SurfaceMap(ball.mesh, noise(ball, 40, seed + tries).values + levels)
        hits += min(fit_parcels(betas, noise(ball, 10, seed), bands(600, 6)).q.values()) <= 0.1
    print("parcels", hits / tries)
    assert within_chance(hits, tries, 0.1)


def test_the_cluster_table_has_qubads_asymmetry(ball):
    values, old = np.zeros((2, 1, 600), np.float32)
    values[0, :161], values[0, -127:], values[0, 3], old[0, :140] = 3, 4, 9, 3
    top, bottom = find_clusters(
        ball, SurfaceMap(ball.mesh, values), 2, reference=SurfaceMap(ball.mesh, old)
    )
    assert top.against(bottom)["asymmetry"] == pytest.approx(11.8, abs=0.05)
    assert top.row()["size_change"] == pytest.approx(15)
    assert (top.peak, top.peak_vertex, bottom.before) == (9, 3, None)


def test_a_caps_area_and_centre_are_those_of_the_formula():
    from dataclasses import replace

    round_ = synthetic.hemisphere(20_000)
    round_ = replace(round_, white=round_.inflated)
    above = round_.white[None, :, 2] - synthetic.CENTRE[2] > 6
    (cap,) = find_clusters(round_, SurfaceMap(round_.mesh, -1.0 * above), -0.5)
    assert cap.area_mm2 == pytest.approx(2 * np.pi * 12 * 6, rel=0.005)
    assert cap.centre - synthetic.CENTRE == pytest.approx([0, 0, 9], abs=0.02)


def test_a_winner_needs_every_value_and_no_tie(ball):
    values = np.zeros((3, 600), np.float32)
    values[:, :5] = [[5, 1, 4, 9, 0], [3, 2, 4, np.nan, 0], [1, 7, 0, 0, 0.5]]
    found = winner_take_all(SurfaceMap(ball.mesh, values), threshold=1)
    assert list(found.ids[:6]) == [0, 2, -1, -1, -1, -1]


@pytest.mark.parametrize("in_cap", [False, True])
def test_correlation_keeps_its_error_rate_where_pearsons_does_not(in_cap):
    ball, tries = synthetic.hemisphere(1500), 150
    label = synthetic.cap(ball) if in_cap else np.ones(1500, bool)
    ours = plain = 0
    for pair in noise(ball, 2 * tries, 3, 3).values.reshape(tries, 2, 1, -1):
        found = correlate_maps(ball, *(SurfaceMap(ball.mesh, x) for x in pair), label=label)
        expected = stats.pearsonr(*pair[:, 0, label])
        assert found.r == pytest.approx(expected.statistic, abs=1e-5)
        ours, plain = ours + (found.p < 0.05), plain + (expected.pvalue < 0.05)
    print("correlation", ours / tries, plain / tries)
    assert within_chance(ours, tries, 0.05)
    assert plain > 0.3 * tries
    related = [SurfaceMap(ball.mesh, x) for x in (pair[0], pair[0] + pair[1])]
    assert correlate_maps(ball, *related, label=label).p < 0.01
