import numpy as np
import pytest
from scipy import signal

from analysis import load_run, measure_retinotopy, project
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from tests import timed

PERIOD = 18.0  # ten cycles in the run


def series(values, mesh=None):
    mesh = mesh or Mesh(np.zeros((0, 3), np.int32), values.shape[1])
    return SurfaceMap(mesh, np.float32(100 + values), 2.0)


def noise(rho, frames, count, seed=0):
    white = np.random.default_rng(seed).normal(size=(frames + 30, count))
    return signal.lfilter([1], [1, -rho], white, axis=0)[30:]


def wave(times):
    """Peaks 100° into the cycle, 5 s late."""
    return np.cos(2 * np.pi * (times - 5) / PERIOD - np.radians(100))


def test_phase_and_amplitude_do_not_depend_on_the_slice(tmp_path, ball):
    path = timed.write_run(tmp_path, timed.INTERLEAVED, signal=wave, SliceTiming=timed.INTERLEAVED)
    maps = measure_retinotopy([project(ball, load_run(path))], cycles=10).maps
    assert np.nanmax(np.abs(maps["phase"].values - 100)) < 0.2
    assert np.nanmax(np.abs(maps["amplitude"].values - 1)) < 0.005
    untimed = measure_retinotopy([project(ball, load_run(path, slice_timing="none"))], cycles=10)
    assert np.nanmax(np.abs(untimed.maps["phase"].values - 100)) > 30


def test_dropping_frames_leaves_the_phase_where_it_was(cli, tmp_path):
    import nibabel as nib

    def later(times):  # 57 frames hold nine cycles of 19 s
        return np.cos(2 * np.pi * (times - 5) / 19 - np.radians(100)) + 50 * (times < 9)

    path = timed.write_run(tmp_path, timed.ASCENDING, signal=later)
    options = ("--cycles", 9, "--drop-frames", 3, "--slice-timing", "ascending", "-o", tmp_path)
    facts = cli.json("retinotopy", "--subject", tmp_path / "bert", "--forward", path, *options)
    assert np.nanmax(np.abs(nib.load(tmp_path / "phase.func.gii").agg_data() - 100)) < 0.2
    assert "by 19° for each second" in facts["meaning"]
    assert "given slice timing" in facts["meaning"]


@pytest.mark.parametrize(("rho", "frames"), [(0, 48), (0.6, 96), (0.3, 256)])
def test_the_advised_threshold_keeps_noise_out_and_the_response_in(rho, frames):
    values = noise(rho, frames, 22_000)
    values[:, :2000] += 3 * np.cos(2 * np.pi * 8 * np.arange(frames) / frames)[:, None]
    found = measure_retinotopy([series(values)], cycles=8)
    facts, coherence = found.summary(), found.maps["coherence"].values[0]
    passes = coherence >= facts["noise_coherence"]
    assert 0.0001 < passes[2000:].mean() < 0.002
    assert passes[:2000].mean() > 0.99
    by_chance = (coherence[2000:] >= 0.4).sum()
    assert facts["chance_vertices"] == pytest.approx(by_chance, rel=0.35, abs=5)
    assert (by_chance > 200) == (frames < 100)


def test_taking_the_number_of_cycles_from_the_warning_finds_the_response(caplog):
    values = noise(0.5, 96, 2000)
    measure_retinotopy([series(values)], cycles=8)
    values[:, :300] += 3 * np.cos(2 * np.pi * 10 * np.arange(96) / 96)[:, None]
    right = measure_retinotopy([series(values)], cycles=10)
    assert not caplog.text
    wrong = measure_retinotopy([series(values)], cycles=8)
    assert "peaks at 10 cycles, not at 8" in caplog.text
    assert right.summary()["coherent_vertices"] > 300 > wrong.summary()["coherent_vertices"]


def test_the_measured_delay_restores_the_coherence():
    phase, times = np.linspace(0, 2 * np.pi, 600), np.arange(96)[:, None] * 2.0
    mesh = Mesh(np.zeros((0, 3), np.int32), 600)

    def measure(size, delay):
        runs = [
            [series(size * np.cos(np.pi * (times - 9) / 12 - way * phase) + noises, mesh)]
            for way, noises in ((1, noise(0.3, 96, 600)), (-1, noise(0.3, 96, 600, 1)))
        ]
        return measure_retinotopy(*runs, cycles=8, delay=delay)

    assumed = measure(1, 5)
    assert assumed.summary()["measured_delay_s"] == pytest.approx(9, abs=0.1)
    better = measure(1, assumed.summary()["measured_delay_s"])
    assert better.maps["coherence"].values.mean() > 1.4 * assumed.maps["coherence"].values.mean()
    assert measure(0, 5).summary()["measured_delay_s"] is None
