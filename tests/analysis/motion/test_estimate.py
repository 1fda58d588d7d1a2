import dataclasses
import weakref

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis.errors import Cancelled, InputError
from analysis.geometry.grid import Grid
from analysis.motion.estimate import estimate_motion
from analysis.motion.regrid import resized, resized_grid
from analysis.sampling.run import Volume
from tests import synthetic

KNOWN = np.array([[0.7, -0.4, 0.9, 0.8, -1, 0.5], [0] * 6, [-1, 0.3, -0.6, -0.6, 0.4, -0.9]])


def assert_recovered(frames, affine, centre, known=KNOWN, **options):
    errors = (
        estimate_motion(Volume.from_array(frames, affine), **options).parameters(centre) - known
    )
    squares = errors[known.any(axis=1)] ** 2
    assert np.sqrt(squares[:, :3].mean()) < 0.05
    assert np.sqrt(squares[:, 3:].mean()) < 0.05
    assert np.abs(errors[~known.any(axis=1)]).max() < 1e-9


def test_motion_of_a_real_image_with_noise(data):
    image, shape = nib.load(data / "subject-s1/mri/orig.mgz"), (192, 192, 44)
    anatomy = image.get_fdata(dtype=np.float32)
    middle = synthetic.apply(image.affine, ndimage.center_of_mass(anatomy))
    affine = synthetic.slab(shape, (1, 1, 1), middle)
    spline, random = ndimage.spline_filter(anatomy, output=np.float32), np.random.default_rng(0)
    known = random.uniform(-1, 1, (5, 6))
    known[2] = 0
    frames = np.empty((*shape, 5), np.float32, order="F")
    for n, row in enumerate(known):
        back = np.linalg.inv(synthetic.rigid(row[3:], row[:3], middle) @ image.affine) @ affine
        frames[..., n] = ndimage.affine_transform(spline, back, 0, shape, prefilter=False)
    frames += random.normal(0, 0.05 * frames[frames > frames.mean()].mean(), frames.shape)
    assert_recovered(frames, affine, middle, known)


@pytest.mark.parametrize("upsample", [1, 2])
def test_motion_of_a_simulated_oblique_slab(head, upsample):
    assert_recovered(*head.run(KNOWN), upsample=upsample)


def test_eight_slices_are_enough(head):
    assert_recovered(*head.run(KNOWN, (90, 80, 8)))


def test_copies_of_a_small_image_have_not_moved(head):
    frames, affine, centre = head.run(np.zeros((3, 6)), (17, 16, 9))
    found = estimate_motion(Volume.from_array(frames, affine)).parameters(centre)
    assert np.abs(found).max() < 0.01


def test_a_jump_of_several_voxels(head):
    assert_recovered(*head.run(3 * KNOWN), known=3 * KNOWN)


def test_another_reference(head):
    assert_recovered(*head.run(KNOWN[[1, 0, 2]]), known=KNOWN[[1, 0, 2]], reference=0)


def test_a_left_handed_grid(head):
    frames, affine, centre = head.run(KNOWN)
    flip = np.diag([-1.0, 1, 1, 1])
    flip[0, 3] = len(frames) - 1
    assert_recovered(frames[::-1], affine @ flip, centre)


def test_drift_of_gain_and_offset(head):
    frames, affine, centre = head.run(KNOWN)
    assert_recovered(frames * (0.7, 1, 1.4) + (20, 0, -15), affine, centre)


@pytest.mark.parametrize("upsample", [1, 2])
def test_missing_voxels(head, upsample):
    frames, affine, centre = head.run(KNOWN)
    frames[np.random.default_rng(0).random(frames.shape) < 0.01] = np.nan
    frames[:8], frames[30:36, 20:26, :, 0], frames[20, 20, 10] = np.nan, np.nan, np.inf
    assert_recovered(frames, affine, centre, upsample=upsample)


def test_frames_are_not_kept(head):
    frames, affine, _ = head.run(np.tile(KNOWN, (3, 1)), synthetic.SHAPE)
    volume, seen, alive = Volume.from_array(frames, affine), [], []

    def stream():
        for frame in volume.frames():
            seen.append(weakref.ref(frame))
            alive.append(sum(ref() is not None for ref in seen))
            yield frame

    estimate_motion(dataclasses.replace(volume, frames=stream))
    assert len(seen) >= 9
    assert max(alive) <= 3


def test_progress_cancels(head):
    def cancel(share, doing):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        estimate_motion(Volume.from_array(*head.run(KNOWN)[:2]), progress=cancel)


def test_few_slices_are_warned_of(head, caplog):
    estimate_motion(Volume.from_array(*head.run(KNOWN / 4, (56, 50, 4))[:2]))
    assert "only 4 slices" in caplog.text


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda f: f[..., 0], {}, "needs a 4D run"),
        (lambda f: f[:, :, :3], {}, "at least 4 slices"),
        (lambda f: f * 0, {}, "too few features to"),
        (lambda f: f * 0 + 7, {"upsample": 2}, "too few features to"),
        (lambda f: f * np.nan, {}, "too few features to"),
        (lambda f: f * 0 + f[:, :1, :1], {}, "too few features to"),
        (lambda f: synthetic.noise(3, f.shape[:3]), {}, "frame 0 .* too few features"),
        (lambda f: f * (1, 1, 0), {}, "frame 2 .* too few features"),
        (lambda f: f, {"reference": 3}, "from 0 to 2"),
        (lambda f: f, {"upsample": 0}, "whole number"),
        (lambda f: f, {"upsample": 500}, "memory"),
    ],
)
def test_refusals(head, change, options, cause):
    frames, affine, _ = head.run(KNOWN)
    with pytest.raises(InputError, match=cause):
        estimate_motion(Volume.from_array(change(frames), affine), **options)


@pytest.mark.parametrize("step", [(0.5, 0.5, 0.5), (2, 1.7, 3)])
def test_resizing_keeps_a_ramp_in_place(step):
    old = Grid(synthetic.SHAPE, synthetic.slab())
    new = resized_grid(old, np.array(step))
    found = resized(synthetic.ramp(old.voxel_to_scanner), old, new)
    assert found == pytest.approx(synthetic.ramp(new.voxel_to_scanner, new.shape), abs=1e-3)
    assert new.fills_same_box(old) == (step[0] == 0.5)
