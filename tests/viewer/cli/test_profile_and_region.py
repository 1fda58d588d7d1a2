"""What the profile and region commands say, on simulated data."""

import numpy as np
import pytest

from tests import synthetic


def test_a_profile_says_when_it_is_flat_or_finer_than_the_voxels(cli, subject, tmp_path):
    def profile(size, slope):
        shape = (int(32 / size),) * 3
        affine = synthetic.slab(shape, (size,) * 3)
        points = synthetic.apply(affine, np.moveaxis(np.indices(shape), 0, -1))
        values = 7 + slope * np.linalg.norm(points - synthetic.CENTRE, axis=-1)
        path = synthetic.write_volume(tmp_path / "v.nii", values, affine)
        return cli.json("profile", "--subject", subject, "--volume", path)

    assert profile(2, 0)["meaning"].endswith("is 7 at every depth.")
    coarse, fine = profile(2, 1), profile(0.8, 1)
    assert (coarse["span_voxels"], fine["span_voxels"]) == pytest.approx((1.25, 3.125), abs=1e-3)
    assert "does not resolve layers" in coarse["meaning"]
    assert "does not resolve layers" not in fine["meaning"]
    assert "highest at depth 1" in fine["meaning"]


def test_a_region_grows_only_within_the_label(cli, subject, ball, tmp_path):
    cap = synthetic.cap(ball)
    overlay = synthetic.write_overlay(tmp_path / "lh.a.func.gii", np.ones((2, 600)))
    given = ("region", "--subject", subject, "--overlay", overlay, "--threshold", 1)
    assert cli.json(*given, "--grow", 0)["vertices"] == 600
    assert "only the first is used" in cli.err
    given += ("--label", synthetic.write_label(tmp_path / "lh.cap.label", cap))
    assert cli.json(*given, "--grow", 0)["vertices"] == cap.sum()
    assert "outside the label" in cli.refusal(*given, "--grow", 599)
