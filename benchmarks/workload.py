"""The files that every contender is given, and how a process is timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import ndimage

from analysis import load_subject, save_motion, save_surface
from analysis.io.volumes import save_frames
from analysis.phantom.slab import REFERENCE_SLAB
from analysis.sampling.motion import simulated_drift

FRAMES = 100
PROGRAM = (sys.executable, str(Path(__file__).parent.parent / "main.py"))
Row = tuple[str, str, str, bool]
"""The work, what was measured, the goal, and whether it is met."""
Rows = Iterator[Row]


@dataclass(frozen=True)
class Workload:
    """A subject, and a folder with its surfaces as GIFTI, simulated runs and their motion."""

    subject: Path
    folder: Path

    def run(self, frames: int = FRAMES) -> Path:
        """A noisy int16 run on the reference slab, made on first use."""
        path = self.folder / f"run-{frames}.nii.gz"
        if not path.exists():
            rng, grid = np.random.default_rng(0), REFERENCE_SLAB
            texture = ndimage.gaussian_filter(rng.standard_normal(grid.shape), 2)
            still = 1000 + 100 * texture / texture.std()
            noisy = (still + 30 * rng.standard_normal(grid.shape, "f4") for _ in range(frames))
            if frames == FRAMES:  # the one that is raced is zipped as other programs do it
                data = np.stack([frame.astype(np.int16) for frame in noisy], axis=-1)
                nib.save(nib.Nifti1Image(data, grid.voxel_to_scanner), path)
            else:
                save_frames(path, noisy, frames, grid, dtype=np.int16)
        return path

    def prepare(self) -> None:
        """Write what is not there yet."""
        self.folder.mkdir(parents=True, exist_ok=True)
        hemisphere = load_subject(self.subject, "lh")["lh"]
        for name in ("white", "pial"):
            save_surface(self.folder / f"{name}.surf.gii", hemisphere, surface=name)
        save_motion(self.folder / "motion.txt", simulated_drift(FRAMES, REFERENCE_SLAB.centre))
        self.run()

    def project(self, *more: object, frames: int = FRAMES) -> list[object]:
        """Our command, from the run's file to a .func.gii."""
        inputs = ("--subject", self.subject, "--hemi", "lh", "--volume", self.run(frames))
        return [*PROGRAM, "project", *inputs, "-o", self.folder / "ours.func.gii", *more]


def process(command: Sequence[object], tries: int = 3) -> tuple[float, float]:
    """The best wall time of a command in seconds, and its peak memory in GB."""
    # A child's peak starts at its parent's, so a small process stands between.
    watch = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - start, "
        "resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024e-9)"
    )
    words = [sys.executable, "-c", watch, *map(str, command)]
    found = [subprocess.check_output(words, env=os.environ).split() for _ in range(tries)]
    return min((float(seconds), float(peak)) for seconds, peak in found)


def best(work: Callable[[], object], tries: int = 3) -> float:
    """The best wall time of a call, in seconds."""
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def race(work: str, ours: float, peer: str, theirs: float, goal: float) -> Row:
    """A row for a goal of being ``goal`` times faster."""
    text = f"{ours:.2f} s; {peer} {theirs:.1f} s; **{theirs / ours:.1f}×**"
    return work, text, f"{goal:g}×", theirs / ours >= goal
