"""A small study on the ball, with stripes that are bands of latitude."""

import shutil
from pathlib import Path

import numpy as np
from scipy.stats import gamma

from tests import synthetic

SHAPE, TR, FRAMES = (30, 27, 24), 2.0, 40
STUDY = """
estimate = []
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


def write_run(path, system, seed, overlap=4):
    """Thin stripes fill the ball's back half and thick ones its front, with ``overlap`` in mm.
    Gives the text of its events."""
    voxels = np.moveaxis(np.indices(SHAPE), 0, -1)
    y = synthetic.apply(synthetic.slab(SHAPE), voxels)[..., 1:2] - synthetic.CENTRE[1]
    own, where = ("colour", y < overlap / 2) if system == "thin" else ("in depth", y > -overlap / 2)
    data = 100 + 3 * where * blocks((4, 52)) + synthetic.noise(FRAMES, SHAPE, seed)
    synthetic.write_volume(path, data, tr=TR)
    return f"onset\tduration\ttrial_type\n4\t12\t{own}\n28\t12\tflat\n52\t12\t{own}\n"


def write_v2(path, above=-4):
    return synthetic.write_label(
        path, synthetic.hemisphere().white[:, 2] > synthetic.CENTRE[2] + above
    )


def write_study(folder, runs_each=2):
    synthetic.write_subject(folder / "bert")
    write_v2(folder / "lh.V2.label")
    text = STUDY
    for n in range(2 * runs_each):
        system = "thin" if n % 2 else "thick"
        (folder / f"run{n}_events.tsv").write_text(write_run(folder / f"run{n}.nii", system, n))
        text += RUN.format(system=system, name=f"run{n}")
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def write_bids(folder, names=("01", "02", "03"), sides=("lh",)):
    """One run of each task for each subject. The stripes overlap more in each than in the last."""
    for n, name in enumerate(f"sub-{name}" for name in names):
        subject = synthetic.write_subject(folder / "derivatives" / "freesurfer" / name)
        (subject / "label").mkdir()
        write_v2(subject / "label" / "lh.V2.label")
        if "rh" in sides:  # in the same place, so that one small slab holds both
            for path in list(subject.glob("surf/lh.*")):
                shutil.copy(path, path.with_name(f"rh{path.suffix}"))
            write_v2(subject / "label" / "rh.V2.label", 2)
        (folder / name / "func").mkdir(parents=True)
        for k, (system, task) in enumerate((("thin", "colour"), ("thick", "depth"))):
            stem = folder / name / "func" / f"{name}_task-{task}"
            events = write_run(f"{stem}_bold.nii", system, 2 * n + k, 2 + 2 * n)
            Path(f"{stem}_events.tsv").write_text(events)
    (folder / "dataset_description.json").write_text('{"Name": "Balls"}')
    return folder
