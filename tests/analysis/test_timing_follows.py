"""Whatever blends a series' vertices or voxels must blend their slice times alike."""

from dataclasses import replace

import numpy as np

from analysis import fit_glm, load_events, load_run, project, smooth_surface, smooth_volume
from analysis.group.resample import Resampling
from tests import timed


def test_smoothed_and_resampled_series_keep_the_true_beta(tmp_path, ball):
    run = load_run(timed.write_run(tmp_path, timed.INTERLEAVED, SliceTiming=timed.INTERLEAVED))
    series, events = project(ball, run), [load_events(tmp_path / "events.tsv")]
    centres = Resampling(ball, ball, np.arange(600), np.full((600, 3), 1 / 3))

    def worst(found):
        return np.nanmax(np.abs(fit_glm([found], events).maps["a.beta"].values - 1))

    for blended in (
        smooth_surface(ball, series, 4),
        project(ball, smooth_volume(run, 3)),
        centres.map(series),
    ):
        assert worst(blended) < 0.025
        assert worst(replace(blended, timing=series.timing)) > 0.08
