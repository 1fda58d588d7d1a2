import numpy as np
import pandas as pd
import pytest
from nilearn.glm import compute_contrast
from nilearn.glm.first_level import make_first_level_design_matrix, run_glm
from scipy import signal, special, stats

from analysis import InputError, Model, fit_glm, load_events, measure_retinotopy, stripe_profile
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.paths import edge_path, straight_path
from analysis.geometry.subdivide import subdivide
from analysis.stats.design import Event, make_design
from analysis.stats.fit import signed_log_p
from tests import studies, synthetic

EVENTS = [Event("ab"[n % 2], 8 + 24 * n, 12) for n in range(5)]


def series(values, mesh=None):
    return SurfaceMap(
        mesh or Mesh(np.zeros((0, 3), np.int32), values.shape[1]), np.float32(values), 2.0
    )


@pytest.mark.parametrize("rho", [0, 0.3, 0.5])
@pytest.mark.parametrize("runs", [1, 3])
def test_null_data_reject_at_the_stated_rate(rho, runs):
    noise = signal.lfilter(
        [1], [1, -rho], np.random.default_rng(0).normal(size=(runs, 114, 10_000)), axis=1
    )[:, 50:]
    first = series(noise[0])
    found = fit_glm([series(x, first.mesh) for x in noise], [EVENTS] * runs, {"c": "a - b"})
    assert 0.04 < (np.abs(found.maps["c.sig"].values) > -np.log10(0.05)).mean() < 0.06


def test_a_planted_response_drift_and_motion_are_told_apart():
    source = np.random.default_rng(0)
    motion = source.normal(size=(64, 6))
    clean = (
        500
        + 7 * studies.blocks((8, 56, 104), 64)
        + 2 * studies.blocks((32, 80), 64)
        + np.linspace(0, 3, 64) ** 2
    )
    data = (clean + 5 * motion[:, 2])[:, None] + source.normal(size=(64, 2000))
    data[:, 0], data[3, 1] = 9, np.nan
    maps = fit_glm(
        [series(data)], [EVENTS], {"c": "(a - b) / 2", "b": "b"}, confounds=[motion]
    ).maps
    assert np.isnan(maps["c.t"].values[0, :2]).all()
    assert np.nanmean(maps["c.beta"].values) == pytest.approx(2.5, abs=0.03)
    assert np.nanmean(maps["b.beta"].values) == pytest.approx(2, abs=0.05)
    assert np.nanmedian(maps["tsnr"].values) == pytest.approx(np.nanmean(data[:, 2:]), rel=0.02)


def test_white_noise_t_equals_nilearns_with_the_spm_response():
    data = np.random.default_rng(0).normal(size=(64, 50)).astype(np.float32)
    table = pd.DataFrame(
        [{"trial_type": e.trial_type, "onset": e.onset, "duration": e.duration} for e in EVENTS]
    )
    matrix = make_first_level_design_matrix(
        np.arange(64) * 2.0, table, "spm", "polynomial", drift_order=2
    ).to_numpy()
    theirs = compute_contrast(*run_glm(data, matrix, "ols"), np.array([1, -1, 0, 0, 0])).stat()
    ours = (
        fit_glm([series(data)], [EVENTS], {"c": "a-b"}, Model(hrf="spm", noise="white"))
        .maps["c.t"]
        .values[0]
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_significance_stays_finite_far_into_the_tail():
    np.testing.assert_allclose(
        signed_log_p(np.array([-3.0, 0]), 20), [np.log10(2 * stats.t.sf(3, 20)), 0], atol=1e-12
    )
    assert signed_log_p(np.array([60.0]), 1e9)[0] == pytest.approx(
        -(special.log_ndtr(-60) + np.log(2)) / np.log(10), rel=1e-4
    )


def test_contrasts_over_awkward_names():
    design = make_design(
        [Event(n, 10 + 20 * k, 8) for k, n in enumerate(["go", "no-go", "go left"])], 64, 2, Model()
    )
    assert list(design.contrast("2*no-go - go - go left")[:3]) == [-1, -1, 2]
    for text, message in (
        ("go - stop", "no trial type 'stop'"),
        ("go * go", "not a weighted sum"),
        ("go + 1", "not a weighted sum"),
    ):
        with pytest.raises(InputError, match=message):
            design.contrast(text)


def test_three_event_formats_give_the_same_timing(tmp_path):
    (tmp_path / "a.tsv").write_text(
        "Onset\tDuration\tTrial_Type\n4\t12.5\tface\n20\t3\tn/a\n30\t12\tface\n"
    )
    (tmp_path / "face.txt").write_text("4 12.5 1\n30 12 1\n")
    (tmp_path / "a.par").write_text("0 0 4 1 fixation\n4 1 12.5 1 face\n30 1 12 1 face\n")
    for name in ("a.tsv", "face.txt", "a.par"):
        assert [(e.trial_type, e.onset, e.duration) for e in load_events(tmp_path / name)] == [
            ("face", 4, 12.5),
            ("face", 30, 12),
        ]


def test_real_events_match_pandas(data):
    path = data / "events/sub-01_task-mixedgamblestask_run-01_events.tsv"
    assert [event.onset for event in load_events(path)] == list(pd.read_table(path).onset)


def test_opposite_directions_cancel_the_delay_and_phase_wraps(ball):
    phase, times = np.linspace(0, 360, 600, endpoint=False), np.arange(96)[:, None] * 2.0

    def run(direction):
        wave = np.cos(2 * np.pi * (times - 7) / 24 - direction * np.radians(phase))
        return series(100 + 3 * wave + times / 20, ball.mesh)

    def error(found):
        return (found.maps["phase"].values[0] - phase + 180) % 360 - 180

    both = measure_retinotopy([run(1), run(1)], [run(-1)], cycles=8)
    np.testing.assert_allclose(error(both), 0, atol=0.01)
    np.testing.assert_allclose(both.maps["coherence"].values, 1, atol=1e-4)
    np.testing.assert_allclose(
        error(measure_retinotopy([run(1)], cycles=8)), 360 * 2 / 24, atol=0.01
    )
    noise = series(np.random.default_rng(0).normal(size=(96, 600)), ball.mesh)
    assert (
        measure_retinotopy([noise], cycles=8).maps["coherence"].values ** 2
    ).mean() == pytest.approx(1 / 48, rel=0.15)


def test_phases_are_never_blended_as_plain_numbers(ball):
    from analysis import Recipe, project

    wrapped = np.random.default_rng(0).choice([355.0, 5.0], synthetic.SHAPE)
    found = project(ball, synthetic.run_of(wrapped), Recipe(content="degrees", depths=(0, 0.5)))
    for values in (found.values, found.on(subdivide(ball.mesh, 1)).values):
        assert np.nanmax(np.abs((values + 180) % 360 - 180)) < 5.001


def test_a_path_is_as_long_as_the_arc_and_its_chain_is_unbroken():
    points, faces = synthetic.sphere(4000)
    mesh = Mesh(faces, 4000)
    for a, b in ((10, 900), (2000, 2107), (3999, 1500)):
        length = straight_path(30 * points, mesh, [a, b]).distances(30 * points)[-1]
        assert length == pytest.approx(30 * np.arccos(points[a] @ points[b]), rel=0.004)
        chain = edge_path(30 * points, mesh, [a, b])
        assert set(map(tuple, np.sort([chain[:-1], chain[1:]], axis=0).T)) <= set(
            map(tuple, mesh.edges)
        )


def test_the_period_is_measured_on_the_folded_surface():
    points, faces = synthetic.sphere(12_000)
    found = Hemisphere("lh", Mesh(faces, len(points)), 30 * points, inflated=50 * points)
    arc = 30 * np.arccos(points[:, 2])
    thin, thick = (
        series(np.maximum(s * np.cos(2 * np.pi * arc / 7), 0)[None], found.mesh) for s in (1, -1)
    )
    assert stripe_profile(found, thin, thick, [0, 7000]).period == pytest.approx(7, abs=0.1)
    assert stripe_profile(found, thin, thick, [0, 200]).period is None
