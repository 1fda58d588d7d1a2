"""What is said of stripes, tried on simulated noise and simulated stripes."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from analysis import measure_overlap
from analysis.geometry.maps import SurfaceMap
from analysis.stats.fit import signed_log_p
from analysis.stats.stripe_profile import _period
from tests import synthetic


def along(length, fwhm, rng):
    """Distances in mm, and two maps of unit noise of that smoothness."""
    x = np.arange(0, length, 0.2)
    noise = gaussian_filter1d(rng.standard_normal((2, len(x) + 400)), fwhm / 2.355 / 0.2)
    return x, (noise / noise.std())[:, 200:-200]


def stripes(x, phase=0.0):
    wave = np.cos(2 * np.pi * x / 8 + phase)
    return np.maximum([wave, -wave], 0)


def test_noise_of_any_smoothness_seldom_has_a_period():
    rng = np.random.default_rng(0)
    paths = [along(length, fwhm, rng) for length in (15, 40) for fwhm in (1, 2, 4) * 20]
    assert np.mean([_period(x, *maps) is not None for x, maps in paths]) < 0.05


@pytest.mark.parametrize(("height", "short", "long"), [(8, 1.5, 3), (2.5, 2, 10)])
def test_a_longer_path_finds_the_period_as_advised(height, short, long):
    def found(cycles):
        rng, hits = np.random.default_rng(1), 0
        for phase in range(10):
            x, noise = along(8 * cycles, 1.5, rng)
            hits += _period(x, *(height * stripes(x, phase) + noise)) == pytest.approx(8, abs=0.4)
        return hits

    assert found(short) <= 3
    assert found(long) >= 9


def test_a_gradient_or_an_empty_map_has_no_period():
    x = np.arange(0, 40, 0.2)
    assert _period(x, x, -x) is None
    assert _period(x, stripes(x)[0], 0 * x) is None


def significance(ball, z):
    return [SurfaceMap(ball.mesh, signed_log_p(each, np.array(1e6))[None]) for each in z]


def test_the_low_dice_of_noise_is_not_taken_for_sharp_stripes():
    ball = synthetic.hemisphere(6000)
    z = np.random.default_rng(0).standard_normal((2, 6000))
    found = measure_overlap(ball, *significance(ball, z))
    assert found.at(0.05).dice < 0.05
    assert "says little about stripes" in found.sentence(0.05)
    stated = float(re.search(r"up to about ([\d.]+) mm²", found.sentence(0.05))[1])
    assert stated == pytest.approx(found.areas[z[0] > 1.96].sum(), rel=0.2)
    found = measure_overlap(ball, *significance(ball, z + 6 * stripes(ball.white[:, 2])))
    assert "says little" not in found.sentence(0.05)


def test_maps_of_different_slabs_are_told_to_use_a_shared_label(ball):
    cap = synthetic.cap(ball)
    whole, part = (SurfaceMap(ball.mesh, np.where(x, 5.0, np.nan)[None]) for x in (cap | True, cap))
    found = measure_overlap(ball, whole, part)
    assert f"{1 - cap.mean():.0%} of the active vertices have no value" in found.sentence(0.01)
    found = measure_overlap(ball, whole, part, label=cap)
    assert found.at(0.01).dice == 1
    assert "no value" not in found.sentence(0.01)
