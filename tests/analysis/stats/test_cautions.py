"""When the GLM and retinotopy say that they are wrong, and whether their advice mends it."""

import re

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage, signal

from analysis import Model, fit_glm, load_events, load_study, measure_retinotopy, run_study
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.stats.design import Event
from tests import studies, synthetic

COUNT = 2000
MESH = Mesh(np.zeros((0, 3), np.int32), COUNT)
BLOCKS = [Event("a", onset, 16) for onset in range(16, 400, 32)]
EVENTS = [Event("a", onset, 1) for onset in np.random.default_rng(0).uniform(0, 380, 40)]
PHASE = np.linspace(0, 2 * np.pi, COUNT)


def noise(rho, frames=200, seed=0):
    white = np.random.default_rng(seed).normal(size=(frames + 50, COUNT))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], white, axis=0)[50:]


def series(values):
    return SurfaceMap(MESH, np.float32(100 + values), 2.0)


def rate(found):
    return (np.abs(found.maps["a.sig"].values) > -np.log10(0.05)).mean()


def band_passed(values):
    return signal.filtfilt(*signal.butter(4, [0.01, 0.1], "band", fs=0.5), values, axis=0)


@pytest.mark.parametrize(
    "spoil", [band_passed, lambda values: ndimage.gaussian_filter1d(values, 1.5, axis=0)]
)
def test_a_filtered_run_is_warned_of_and_the_unfiltered_one_holds_its_rate(spoil, caplog):
    raw = noise(0.2, 400)
    advised = fit_glm([series(raw[100:300])], [BLOCKS], model=Model(drift="cosine"))
    assert not caplog.text
    assert rate(advised) < 0.065
    filtered = series(spoil(raw)[100:300])
    found = fit_glm([filtered], [BLOCKS])
    assert rate(found) > 0.08
    for text in (caplog.text, found.sentence()):
        assert re.search("too small.*fit the unfiltered run", text)
    assert "Chance alone" not in found.sentence()
    fast = fit_glm([filtered], [EVENTS])
    assert rate(fast) < 0.02
    assert "cannot be trusted" in fast.sentence()


def test_too_simple_a_noise_model_is_told_which_to_choose():
    run = series(noise(0.5))
    plain = fit_glm([run], [BLOCKS], model=Model(noise="white"))
    assert rate(plain) > 0.15
    assert "choose the noise model arma" in plain.sentence()
    assert rate(fit_glm([run], [BLOCKS], model=Model(noise="arma"))) < 0.065


def test_ordinary_noise_gets_no_caution_however_few_vertices_are_independent(caplog):
    mixed = np.where(np.arange(COUNT) < 300, noise(0.6), noise(0.1, seed=1))
    walk = 0.2 * noise(0).cumsum(axis=0) + noise(0, seed=1)
    shared = [np.repeat(noise(0.4, seed=n)[:, :n], COUNT // n, axis=1) for n in (1, 2, 5, 20)]
    for values in (noise(0), mixed, 0.7 * noise(0.9) + noise(0, seed=1), walk, *shared):
        for events in (BLOCKS, EVENTS):
            fit_glm([series(values)], [events])
    assert not caplog.text


def test_real_runs_get_no_caution(data):
    mesh = Mesh(np.zeros((0, 3), np.int32), 800)
    folders = sorted((data / "decoding/pymvpa-haxby").glob("run??"))
    values = [nib.load(f / "bold_1slice.nii.gz").get_fdata(dtype="f4") for f in folders]
    runs = [SurfaceMap(mesh, own.reshape(800, -1).T, 2.5) for own in values]
    assert len(runs) == 12
    assert fit_glm(runs, [load_events(f / "bold_events.tsv") for f in folders]).cautions == []


def test_a_confound_for_the_named_frame_mends_a_spike():
    values, events = noise(0, 120), [[Event("a", onset, 1) for onset in range(23, 240, 40)]]
    values[14] *= 8
    model = Model(drop_frames=2)
    found = fit_glm([series(values)], events, model=model)
    assert rate(found) > 0.3
    frame = int(re.search(r"\((\d+), counting from 1", found.sentence())[1])
    mended = fit_glm([series(values)], events, model=model, confounds=[np.eye(120)[:, [frame - 1]]])
    assert rate(mended) < 0.065
    assert not mended.cautions
    between = fit_glm([series(np.roll(values, 10, axis=0))], events)
    assert rate(between) < 0.065
    assert not between.cautions


@pytest.mark.usefixtures("less_effort")
def test_a_study_names_the_run_that_was_smoothed_in_time(tmp_path, caplog):
    study = studies.write_study(tmp_path, 1)
    smoothed = ndimage.gaussian_filter1d(nib.load(tmp_path / "run1.nii").get_fdata(), 1.5)
    synthetic.write_volume(tmp_path / "run1.nii", smoothed, tr=studies.TR)
    run_study(load_study(study))
    assert re.findall(r"(run\d).nii: .*unfiltered", caplog.text) == ["run1"]


def test_a_run_that_is_given_twice_is_named():
    first, second = series(noise(0)), series(noise(0, seed=1))
    assert not fit_glm([first, second], [BLOCKS] * 2).cautions
    twice = fit_glm([first, second, series(noise(0))], [BLOCKS] * 3)
    assert rate(twice) > 0.1
    assert "Caution for run 3: its values are those of run 1" in twice.sentence()


def wave(delay, cycles, way=1, frames=128, phase=PHASE, seed=0):
    turns = 2 * np.pi * cycles * (np.arange(frames)[:, None] - delay / 2) / frames
    return [series(2 * np.cos(turns - way * phase) + noise(0.3, frames, seed + way + 1))]


def phase_error(found):
    turned = np.exp(1j * (np.radians(found.maps["phase"].values[0]) - PHASE))
    return np.median(np.abs(np.angle(turned, deg=True)))


def test_a_delay_that_the_runs_cannot_tell_is_not_advised():
    runs = wave(9.5, 16), wave(9.5, 16, -1)
    found = measure_retinotopy(*runs, cycles=16)
    assert found.summary()["measured_delay_s"] is None
    assert found.delays == pytest.approx([1.5, 9.5], abs=0.05)
    assert "cannot tell which is true" in found.sentence()
    errors = [phase_error(measure_retinotopy(*runs, cycles=16, delay=x)) for x in found.delays]
    assert errors == pytest.approx([180, 0], abs=5)


def test_the_advised_delay_turns_a_map_the_right_way_round():
    runs = wave(6, 16), wave(6, 16, -1)
    found = measure_retinotopy(*runs, cycles=16, delay=0)
    assert phase_error(found) > 170
    assert "give a delay of 6.0 s" in found.sentence()
    mended = measure_retinotopy(*runs, cycles=16, delay=found.measured_delay)
    assert phase_error(mended) < 5
    assert not mended.cautions
    early = measure_retinotopy(wave(-3, 4), wave(-3, 4, -1), cycles=4)
    assert early.measured_delay is None
    assert "neither of which is haemodynamic" in early.sentence()


@pytest.mark.parametrize("frames", [132, 122])
def test_dropping_the_advised_frames_makes_the_cycles_whole(frames):
    run = wave(5, frames / 16, frames=frames)
    found = measure_retinotopy(run, cycles=8)
    assert phase_error(found) > 40
    assert "noise alone" not in found.sentence()
    assert found.summary()["chance_vertices"] is None
    drop, cycles = re.search(r"first (\d+) frames and give (\d+)", found.sentence()).groups()
    mended = measure_retinotopy(run, cycles=int(cycles), drop_frames=int(drop))
    assert phase_error(mended) < 5
    assert not mended.cautions


def test_a_forward_run_given_as_the_reverse_is_told_from_a_true_one():
    for phase in (PHASE, 1 + PHASE / 6):
        forward = wave(5, 8, phase=phase)
        wrong = measure_retinotopy(forward, wave(5, 8, phase=phase, seed=9), cycles=8)
        assert "same way in both" in wrong.sentence()
        assert wrong.measured_delay is None
        assert not measure_retinotopy(forward, wave(5, 8, -1, phase=phase), cycles=8).cautions


@pytest.mark.parametrize("cycles", [2, 3, 8])
def test_slow_noise_is_taken_for_no_response(cycles):
    for make in (lambda n: noise(0.9, 128, n), lambda n: noise(0, 128, n).cumsum(axis=0)):
        runs = [series(make(0))], [series(make(1))]
        assert not measure_retinotopy(*runs, cycles=cycles).cautions
