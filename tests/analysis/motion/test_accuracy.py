import json

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.motion import accuracy
from analysis.motion.accuracy import motion_accuracy
from analysis.motion.estimate import estimate_motion
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from scripts.claims.every_voxel import estimate_by_every_voxel
from tests import moving


@pytest.fixture(scope="module")
def volume(head):
    frames, affine, _ = head.run(np.zeros((1, 6)))
    return Volume.from_array(frames[..., 0], affine)


def test_each_size_in_both_orders(volume):
    found = motion_accuracy(volume, voxel_sizes=(1, 3), frames=2)
    rows = json.loads(json.dumps(found.summary()))["accuracy"]
    cases = [(row["voxel_mm"], row["resampled"]) for row in rows]
    assert cases == [(1, "after"), (1, "before"), (3, "after"), (3, "before")]
    for fine, coarse in zip(rows[:2], rows[2:], strict=True):
        assert fine["translation_rmse_mm"] < 0.05
        assert fine["rotation_rmse_deg"] < min(0.05, coarse["rotation_rmse_deg"])
    assert rows[2]["rmse"] != rows[3]["rmse"]
    assert f"{rows[2]['rotation_rmse_deg']:.2g}° at 3 mm" in found.sentence()
    assert "no noise added" in found.sentence()


def test_an_estimator_that_sees_nothing_errs_by_the_thinned_motion(volume, monkeypatch):
    still = Motion(np.tile(np.eye(4), (4, 1, 1)))
    monkeypatch.setattr(accuracy, "estimate_motion", lambda *_, **__: still)
    known = np.random.default_rng(1).uniform(-1, 1, (7, 6))
    motion = Motion.from_parameters(known, volume.grid.centre)
    row = motion_accuracy(volume, motion, voxel_sizes=(2,), frames=3).rows[0]
    expected = np.sqrt((known[::3] ** 2).mean(axis=0))
    assert row.rmse == pytest.approx(dict(zip(accuracy.PARAMETERS, expected, strict=True)))
    assert row.translation_rmse_mm == pytest.approx(np.sqrt((known[::3, :3] ** 2).mean()))
    assert row.rotation_rmse_deg == pytest.approx(np.sqrt((known[::3, 3:] ** 2).mean()))


def test_noise_costs_accuracy_and_a_seed_repeats(volume):
    def error(noise):
        found = motion_accuracy(volume, voxel_sizes=(1.2,), frames=2, noise=noise)
        return found.rows[1].rotation_rmse_deg

    noisy = error(0.2)
    assert noisy > error(0)
    assert noisy == pytest.approx(error(0.2), abs=1e-4)


def test_a_size_too_coarse_for_the_slab_is_left_out(volume, caplog):
    found = motion_accuracy(volume, voxel_sizes=(2, 5), frames=1)
    assert {row.voxel_mm for row in found.rows} == {2}
    assert "5 mm voxels are left out" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"voxel_sizes": (0.002,)}, "memory"),
        ({"voxel_sizes": (9,)}, "too thin"),
        ({"voxel_sizes": (0,)}, "above 0"),
        ({"frames": 0}, "at least one frame"),
        ({"noise": -1}, "0 or more"),
    ],
)
def test_refusals(volume, options, cause):
    with pytest.raises(InputError, match=cause):
        motion_accuracy(volume, **options)


def test_the_runs_own_noise_is_measured_and_foretells_its_error(head):
    known = np.random.default_rng(2).uniform(-0.2, 0.2, (5, 6))
    known[2] = 0
    frames, affine, centre = head.run(known)
    frames += np.random.default_rng(3).normal(0, 12, frames.shape)
    run = Volume.from_array(frames, affine)
    errors = estimate_motion(run).parameters(centre) - known
    real = np.sqrt((np.delete(errors, 2, axis=0)[:, :3] ** 2).mean())
    found = motion_accuracy(run, voxel_sizes=(3,), frames=4, noise=None)
    signal = frames[..., 2][frames[..., 2] > frames[..., 2].mean()].mean()
    assert found.noise == pytest.approx(12 / signal, rel=0.06)
    assert real / 2 < found.as_acquired.translation_rmse_mm < 2 * real


def test_the_claims_pages_estimator_finds_known_motion(head):
    known = np.array([np.zeros(6), [0.7, -0.4, 0.5, -0.8, 0.3, 0.9]])
    frames, affine, centre = head.run(known)
    found = estimate_by_every_voxel(Volume.from_array(frames, affine))
    np.testing.assert_allclose(found.parameters(centre), known, atol=0.05)


def test_the_command_says_which_options_it_leaves_unused(cli, tmp_path):
    run, motion = moving.write_run(tmp_path)
    assert cli("motion", "--volume", run, "--motion", motion, "--upsample", 2) == 0
    assert "no effect with --motion" in cli.err
    assert "needs --accuracy" in cli.refusal("motion", "--volume", run, "--noise", 0.1)
