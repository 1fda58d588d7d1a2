"""What is said of simulated noise that went through known pipelines."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from analysis import measure_noise
from tests import synthetic

SIZE = np.array([1.0, 1.1, 1.3])


@pytest.fixture
def measure(tmp_path):
    def call(frames, **options):
        run = synthetic.run_of(np.zeros(synthetic.SHAPE))
        return measure_noise(synthetic.write_volume(tmp_path / "n.nii", frames), run, **options)

    return call


def blurred(frames):
    return gaussian_filter(frames, (*(2 / 2.35482 / SIZE), 0), mode="wrap")


def stated(found):
    return float(re.search(r"Gaussian of ([\d.]+) mm", found.sentence())[1])


@pytest.mark.parametrize("frames", [3, 10, 100])
def test_untouched_noise_has_no_blur_and_smoothed_noise_its_width(measure, frames):
    noise = synthetic.noise(frames)
    assert "as strong as it went in" in measure(noise).sentence()
    assert stated(measure(blurred(noise))) == pytest.approx(2, abs=0.04)


def test_slice_timing_correction_is_not_taken_for_blur(measure, caplog):
    noise = blurred(synthetic.noise(41))
    found = measure((noise[..., 1:] + noise[..., :-1]) / 2)
    assert found.summary()["fwhm"]["median"] > 2.4
    assert found.sentence().startswith("No blur can be read")
    assert "turn off slice timing correction" in caplog.text
    assert stated(measure(noise)) == pytest.approx(2, abs=0.04)


@pytest.mark.parametrize("scale", [0.2, 10])
def test_rescaled_noise_is_not_taken_for_blur_until_its_deviation_is_given(measure, scale):
    noise = scale * synthetic.noise(30)
    assert "another standard deviation" in measure(noise).sentence()
    assert "as strong as it went in" in measure(noise, sd=scale).sentence()


def test_a_real_run_is_not_taken_for_processed_noise(data):
    found = measure_noise(data / "volumes/nibabel/functional.nii")
    assert "is not the noise" in found.sentence()
