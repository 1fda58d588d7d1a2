"""Whether p values, corrections and advice hold on data with a known answer."""

import nibabel as nib
import numpy as np
import pytest
from scipy import linalg, signal, stats

from analysis import InputError, Model, fit_glm, load_events, smooth_surface
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.geometry.timing import Timing
from analysis.stats import correction
from analysis.stats.design import Event, make_design
from analysis.stats.fit import Fit, fixed_effects
from analysis.stats.glm import fit_hemispheres
from analysis.stats.least_squares import Estimator
from analysis.stats.model import Correction
from tests import studies, synthetic, timed


def autoregressive(rho, white):
    """Of unit variance, with the first 30 frames gone to settle it."""
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], white, axis=0)[30:]


def noise(rho, frames, count, seed=0):
    white = np.random.default_rng(seed).standard_normal((frames + 30, count), np.float32)
    return autoregressive(rho, white)


def paradigm(kind, seconds):
    if kind == "blocks":
        return [Event("a", onset, 16) for onset in np.arange(8, seconds - 20, 32)]
    onsets = np.cumsum(np.random.default_rng(1).uniform(4, 12, 100))
    return [Event("a", onset, 1) for onset in onsets[onsets < seconds - 10]]


def fit(runs, events, tr=2.0, timing=None, **options):
    mesh = Mesh(np.zeros((0, 3), np.int32), runs[0].shape[1])
    series = [SurfaceMap(mesh, np.float32(values), tr, timing=timing) for values in runs]
    return fit_glm(series, [events] * len(runs), **options)


def p_values(found):
    return 10 ** -np.abs(found.maps["a.sig"].values[0])


@pytest.mark.parametrize("kind", ["blocks", "events"])
@pytest.mark.parametrize("scales", [(1,), (1, 1, 2)])
def test_the_rate_holds_at_a_minority_of_more_autocorrelated_vertices(kind, scales):
    runs = [
        scale * np.hstack([noise(0.6, 64, 3000, 2 * n), noise(0.1, 64, 17_000, 2 * n + 1)])
        for n, scale in enumerate(scales)
    ]
    p = p_values(fit(runs, paradigm(kind, 128)))
    assert (p[:3000] < 0.05).mean() < 0.07
    assert 0.035 < (p < 0.05).mean() < 0.056
    assert 0.0002 < (p < 0.001).mean() < 0.0018


@pytest.mark.parametrize("kind", ["blocks", "events"])
def test_the_rate_holds_for_ar_plus_white_noise_at_a_short_tr(kind):
    runs = [0.7 * noise(0.9, 300, 15_000) + noise(0, 300, 15_000, 1)]
    p = p_values(fit(runs, paradigm(kind, 240), 0.8))
    assert 0.04 < (p < 0.05).mean() < 0.058
    assert 0.0002 < (p < 0.001).mean() < 0.002
    if kind == "blocks":  # which is why AR(1) is not the default
        ar1 = p_values(fit(runs, paradigm(kind, 240), 0.8, model=Model(noise="ar1")))
        assert (ar1 < 0.05).mean() > 0.09


def test_the_rate_holds_where_each_vertex_has_its_own_design():
    slices = Timing.of_slices(np.tile(timed.INTERLEAVED, 1000), 0, "simulated")
    events = [Event("abcdefgh"[n % 8], e.onset, 1) for n, e in enumerate(paradigm("events", 300))]
    for model in (Model(), Model(noise="white")):
        runs = [noise(0.3 * (model.noise != "white"), 100, 13_000)]
        found = fit(runs, events, 3.0, slices, model=model)
        p = 10 ** -np.abs([found.maps[f"{name}.sig"].values[0] for name in "abcdefgh"])
        assert 0.044 < (p < 0.05).mean() < 0.055
        assert 0.0006 < (p < 0.001).mean() < 0.0014


def test_made_up_events_in_real_runs_reject_at_the_stated_rate(data):
    folder, source, found = data / "decoding/pymvpa-haxby", np.random.default_rng(0), []
    paths = sorted(folder.glob("run*/bold_1slice.nii.gz"))
    runs = [nib.load(path).get_fdata().reshape(-1, 121).T for path in paths]
    inside = np.all([run.min(axis=0) > 0 for run in runs], axis=0)
    for path, run in list(zip(paths, runs, strict=True)) * 3:
        onsets = np.cumsum(source.uniform(4, 14, 60))
        real = [
            Event("b", e.onset, e.duration) for e in load_events(path.parent / "bold_events.tsv")
        ]
        made_up = [Event("a", onset, 1) for onset in onsets[onsets < 290]]
        found.append(p_values(fit([run[:, inside]], real + made_up, 2.5, contrasts={"a": "a"})))
    assert 0.035 < (np.array(found) < 0.05).mean() < 0.065
    assert (np.array(found) < 0.001).mean() < 0.0025


def test_each_vertexs_estimate_is_the_textbooks_generalised_one():
    slices = Timing.of_slices(timed.INTERLEAVED, 0, "simulated")
    events = [Event("ab"[n % 2], onset, 1) for n, onset in enumerate(timed.ONSETS)]
    design, values = make_design(events, 60, 3.0, Model(), timing=slices), noise(0.5, 60, 13)
    estimator, mix = Estimator(design, 0.5 ** np.arange(60)), slices.mix()
    covariance = estimator.covariance(mix)
    betas = estimator.betas(values, mix, covariance)
    precision = np.linalg.inv(linalg.toeplitz(0.5 ** np.arange(60)))
    for n in range(13):
        own = np.hstack([design.responses.transpose(0, 2, 1) @ mix[:, n], design.nuisance])
        inverse = np.linalg.inv(own.T @ precision @ own)
        expected = inverse @ own.T @ precision @ values[:, n]
        np.testing.assert_allclose(betas[:, n], expected[:2], atol=1e-6)
        np.testing.assert_allclose(covariance[n], inverse[:2, :2], atol=1e-6)


def test_a_noisy_run_no_longer_spoils_a_good_one():
    wave, events = studies.blocks((8, 40, 72, 104), 64, 16)[:, None], paradigm("blocks", 128)
    good, bad = wave + noise(0.3, 64, 3000), wave + 4 * noise(0.3, 64, 3000, 1)
    alone, both = fit([good], events).maps, fit([good, bad], events).maps
    # The best weights leave 16/17 of the variance; equal ones would leave 17/4.
    ratio = both["a.beta"].values.var() / alone["a.beta"].values.var()
    assert ratio == pytest.approx(16 / 17, abs=0.03)
    assert both["a.beta"].values.mean() == pytest.approx(1, abs=0.02)


def test_resamples_of_runs_equal_fits_of_those_runs():
    source = np.random.default_rng(0)
    fits = [Fit(source.normal(size=5), source.uniform(1, 3, 5), np.array(40)) for _ in range(3)]
    fits[0].effect[0] = np.nan
    left_out = fixed_effects(fits, 1 - np.eye(3))
    np.testing.assert_allclose(left_out.t[1], fixed_effects(fits[::2]).t)
    assert left_out.t[1, 0] == pytest.approx(fits[2].t[0])


def test_scaling_runs_alike_as_advised_recovers_the_second_runs_worth(caplog):
    wave, events = studies.blocks((8, 40, 72, 104), 64, 16)[:, None], paradigm("blocks", 128)
    runs = [100 + wave + noise(0, 64, 2000, seed) for seed in (0, 1)]
    unlike = fit([runs[0], 10 * runs[1]], events).maps["a.t"].values.mean()
    assert "10.0 times as bright" in caplog.text
    caplog.clear()
    assert fit(runs, events).maps["a.t"].values.mean() > 1.2 * unlike
    assert not caplog.text


def test_a_simpler_drift_as_advised_finds_a_slow_design_again(caplog):
    events = [Event("a", 90, 90), Event("a", 270, 90)]
    runs = [studies.blocks((90, 270), 180, 90)[:, None] + noise(0, 180, 1000)]
    filtered = fit(runs, events, model=Model(drift="cosine")).maps["a.t"].values.mean()
    assert "fit a simpler drift" in caplog.text
    caplog.clear()
    assert fit(runs, events).maps["a.t"].values.mean() > 2 * filtered
    assert not caplog.text


@pytest.mark.parametrize("hrf", ["gamma", "spm"])
@pytest.mark.parametrize("tr", [0.8, 3.0])
def test_an_impulse_has_the_beta_of_a_brief_event_of_its_area_at_any_tr(hrf, tr):
    impulse, brief = (
        make_design([event], 40, tr, Model(hrf=hrf)).matrix[:, 0]
        for event in (Event("a", 6, 0), Event("a", 5.5, 1))
    )
    np.testing.assert_allclose(impulse, brief, atol=0.02)


def test_the_sentences_chance_count_is_what_noise_gives():
    found = fit([noise(0.3, 64, 40_000)], paradigm("events", 128))
    row = found.summary()["contrasts"]["a"]
    assert "Chance alone gives 20.0 of each sign" in found.sentence()
    assert 20 < row["positive_vertices"] + row["negative_vertices"] < 60
    assert "tSNR" not in found.sentence()


@pytest.fixture(scope="module")
def globe():
    points, faces = synthetic.sphere(1500)
    return Hemisphere("lh", Mesh(faces, 1500), 15 * points)


@pytest.fixture(scope="module")
def fields(globe):
    """Draws (frames, V) of noise that is white in time, and 5 mm smooth or not at all."""
    source = np.random.default_rng(0)
    rough = source.standard_normal((1500, 1500), np.float32)
    smooth = smooth_surface(globe, SurfaceMap(globe.mesh, rough), 5).values
    pools = {False: rough, True: smooth / smooth.std()}

    def draw(frames, is_smooth):
        rows = source.choice(1500, frames, replace=False)
        return pools[is_smooth][rows] * source.choice([-1, 1], (frames, 1))

    return draw


def corrected(globe, sides, method, **options):
    series = {side: [SurfaceMap(mesh, np.float32(x), 2.0)] for side, (mesh, x) in sides.items()}
    found = fit_hemispheres(
        series,
        dict.fromkeys(sides, globe),
        [paradigm("blocks", 128)],
        None,
        Model(noise="ar1"),
        None,
        Correction(method=method, **options),
        lambda *_: None,
    )
    return list(found.values())


def test_clusters_hold_their_rate_over_two_unlike_hemispheres(globe, fields, monkeypatch):
    monkeypatch.setattr(correction, "DRAWS", 100)
    finer, least = subdivide(globe.mesh, 1), []
    for _ in range(60):
        left = autoregressive(0.3, fields(94, True))
        right = finer.carry(np.where(globe.white[:, 2] > -5, fields(64, True), fields(64, False)).T)
        sides = {"lh": (globe.mesh, left), "rh": (finer, right.T)}
        found = corrected(globe, sides, "cluster", cluster_p=0.01)
        least.append(min(10 ** -np.abs(glm.maps["a.corrected"].values).max() for glm in found))
    assert np.mean(np.array(least) <= 0.05) <= 0.1
    assert 0.3 < np.mean(np.array(least) <= 0.5) < 0.62


def test_corrections_find_a_planted_patch_and_little_else(globe, fields):
    patch, wave = globe.white[:, 2] > 12, studies.blocks((8, 40, 72, 104), 64, 16)[:, None]
    sides = {
        "lh": (globe.mesh, fields(64, False) - 1.3 * wave * patch),
        "rh": (globe.mesh, fields(64, False)),
    }
    for method in ("cluster", "fdr"):
        left, right = corrected(globe, sides, method)
        passes = left.maps["a.corrected"].values[0] <= np.log10(0.05)
        assert passes[patch].mean() > 0.7
        assert passes[~patch].sum() < 0.08 * passes.sum()
        assert left.summary()["contrasts"]["a"]["corrected_negative_vertices"] == passes.sum()
        assert "over both hemispheres" in right.sentence()
    q = 10 ** -np.abs([glm.maps["a.corrected"].values[0] for glm in (left, right)])
    p = np.concatenate([p_values(left), p_values(right)])
    np.testing.assert_allclose(q.ravel(), stats.false_discovery_control(p), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correction": "cluster"}, "needs the hemisphere"),
        ({"correction": "cluster", "alpha": 1e-4}, "cannot reach"),
        ({"correction": "fdr", "alpha": 5}, "between 0 and 1"),
        ({"confounds": [np.zeros((60, 2))]}, "60 rows, and the run has 64 frames"),
        ({"confounds": [np.full((64, 1), np.nan)]}, "not a finite number"),
        ({"model": Model(drop_frames=70)}, "less 70 dropped, is too short"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit([noise(0, 64, 5)], paradigm("blocks", 128), **options)
