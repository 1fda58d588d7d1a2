"""Simulated runs whose slices are each taken at their own time."""

import json

import numpy as np

from tests import synthetic

TR, FRAMES = 3.0, 60
ONSETS = np.cumsum(np.random.default_rng(0).uniform(8, 16, 13))
SLICES = synthetic.SHAPE[2]
ASCENDING = np.arange(SLICES) * TR / SLICES
INTERLEAVED = np.argsort(np.r_[0:SLICES:2, 1:SLICES:2]) * TR / SLICES


def response(times, onsets=ONSETS):
    """To 1 s events, by summing the paper's r² exp(-r) in fine steps."""
    since = np.asarray(times)[..., None, None] - onsets[:, None] - np.arange(0.01, 1, 0.02)
    r = ((since - 2.25) / 1.25).clip(0)
    return (r**2 * np.exp(-r)).sum(axis=(-2, -1)) * 0.02 / 2.5


def by_slice(signal, times, axis=2, frames=FRAMES, shape=synthetic.SHAPE, noise=0.002):
    """(X, Y, Z, frames) 100 plus ``signal`` of the time at which each slice is taken."""
    courses = signal(np.asarray(times)[:, None] + np.arange(frames) * TR)
    along = [-1 if n == axis else 1 for n in range(3)]
    return 100 + courses.reshape(*along, frames) + noise * synthetic.noise(frames, shape)


def write_run(folder, times, axis=2, signal=response, **sidecar):
    """A subject, ``events.tsv`` and ``bold.nii`` with a true beta of 1."""
    if not (folder / "bert").exists():
        synthetic.write_subject(folder / "bert")
    rows = "".join(f"{onset}\t1\ta\n" for onset in ONSETS)
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    if sidecar:
        (folder / "bold.json").write_text(json.dumps(sidecar, default=list))
    return synthetic.write_volume(folder / "bold.nii", by_slice(signal, times, axis), tr=TR)
