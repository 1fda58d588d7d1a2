"""A small study on the ball, with stripes that are bands of latitude."""

import numpy as np
from scipy.stats import gamma

from tests import synthetic

SHAPE, TR, FRAMES = (30, 27, 24), 2.0, 40
STUDY = """
strategies = ["default", "composed+refined", "composed+intracortical"]

[anatomy]
subject = "bert"
label = "lh.V2.label"

[contrasts]
thin = "colour"
thick = "in depth - flat"
"""
RUN = '\n[[runs]]\nsystem = "{system}"\nvolume = "{name}.nii"\nevents = "{name}_events.tsv"\n'


def blocks(onsets, frames=FRAMES, duration=12):
    """Blocks under the paper's response, in closed form."""
    times, rise = np.arange(frames) * TR, gamma(3, 2.25, 1.25).cdf
    return sum(rise(times - onset) - rise(times - onset - duration) for onset in onsets)


def write_study(folder, runs_each=2):
    """Thin stripes fill the ball's back half and thick ones its front, overlapping by 4 mm."""
    ball = synthetic.hemisphere()
    synthetic.write_subject(folder / "bert")
    synthetic.write_label(folder / "lh.V2.label", ball.white[:, 2] > synthetic.CENTRE[2] - 4)
    y = (
        synthetic.apply(synthetic.slab(SHAPE), np.moveaxis(np.indices(SHAPE), 0, -1))[..., 1:2]
        - synthetic.CENTRE[1]
    )
    text = STUDY
    for n in range(2 * runs_each):
        system, own, where = ("thin", "colour", y < 2) if n % 2 else ("thick", "in depth", y > -2)
        data = 100 + 3 * where * blocks((4, 52)) + synthetic.noise(FRAMES, SHAPE, n)
        synthetic.write_volume(folder / f"run{n}.nii", data, tr=TR)
        (folder / f"run{n}_events.tsv").write_text(
            f"onset\tduration\ttrial_type\n4\t12\t{own}\n28\t12\tflat\n52\t12\t{own}\n"
        )
        text += RUN.format(system=system, name=f"run{n}")
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"
