"""Time and peak memory of a study of the paper's size: ``python benchmarks/big_study.py DATA``.

Forty runs share one simulated volume on disk, each with its own motion, so each is read anew.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from analysis import load_subject, save_motion
from analysis.io.labels import save_label
from analysis.io.volumes import save_frames
from analysis.phantom.slab import REFERENCE_SLAB as SLAB
from analysis.sampling.motion import simulated_drift
from analysis.sampling.run import RunFiles
from analysis.study.files.saving import save_study
from analysis.study.plan import SYSTEMS, Study, StudyRun

RUNS, FRAMES, V2_VERTICES = 40, 80, 5000


def main(subject: Path, folder: Path) -> None:
    """Write the study, and run it as a process of its own."""
    hemisphere, source = load_subject(subject)["lh"], np.random.default_rng(0)
    inside = np.flatnonzero(
        SLAB.contains(
            hemisphere.white @ SLAB.scanner_to_voxel[:3, :3].T + SLAB.scanner_to_voxel[:3, 3]
        )
    )
    label = np.isin(
        np.arange(len(hemisphere.white)),
        inside[hemisphere.white[inside, 1].argsort()[:V2_VERTICES]],
    )
    save_label(folder / "lh.V2.label", hemisphere, label)
    frames = (source.integers(900, 1100, SLAB.shape[::-1], np.int16).T for _ in range(FRAMES))
    save_frames(folder / "run.nii.gz", frames, FRAMES, SLAB, 3.0, "simulated", np.int16)
    (folder / "on.txt").write_text("".join(f"{onset} 24 1\n" for onset in range(12, 220, 48)))
    runs = []
    for n in range(RUNS):
        save_motion(folder / f"hmc{n}.txt", simulated_drift(FRAMES, SLAB.centre, n))
        files = RunFiles(folder / "run.nii.gz", motion=folder / f"hmc{n}.txt")
        runs.append(StudyRun(SYSTEMS[n % 2], files, ((None, folder / "on.txt"),)))
    anatomy = {"subject": subject, "label": folder / "lh.V2.label"}
    save_study(
        folder / "study.toml",
        Study(anatomy, dict.fromkeys(SYSTEMS, "on"), tuple(runs), simulated=True),
    )
    program = [sys.executable, Path(__file__).parents[1] / "main.py"]
    for what in ("first pass", "again, from its finished runs"):
        start = time.time()
        subprocess.run(
            [*map(str, program), "stripes", str(folder / "study.toml"), "-o", str(folder / "out")],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
        print(f"{what}: {time.time() - start:.0f} s, peak {peak:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve() / "subject-s1", Path(scratch))
