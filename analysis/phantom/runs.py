"""Raw runs of the simulated subject, with head motion and noise, and their study file."""

from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.special import gammainc

from analysis.geometry.hemisphere import Hemisphere
from analysis.io.motion import save_motion
from analysis.io.output import write_text
from analysis.phantom.build import SUBJECT, TRUTH, Phantom
from analysis.phantom.scanner import FRAMES, RESPONSE, TR, Scanner
from analysis.phantom.slab import FINE, fine_responses
from analysis.phantom.stripes import Stripes
from analysis.progress import Progress, each, silent
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from analysis.study.files.saving import save_study
from analysis.study.plan import Study, StudyRun
from analysis.types import Array

CONDITIONS = {"thin": ("colour", "luminance"), "thick": ("depth", "flat")}
_BLOCK_S, _ORDERS = 16, ("-AB-BA-A", "-BA-AB-B")


def _response(order: str, letter: str) -> Array:
    """(frames,) the blocks of one condition under the paper's response, in closed form."""

    def rise(since: Array) -> Array:
        return np.asarray(gammainc(3, ((since - 2.25) / 1.25).clip(0)))

    times = np.arange(FRAMES) * TR
    onsets = [n * _BLOCK_S for n, block in enumerate(order) if block == letter]
    return np.asarray(sum(rise(times - onset) - rise(times - onset - _BLOCK_S) for onset in onsets))


def events_table(system: str, number: int) -> str:
    """The BIDS events of one system's run, which is counted from 0."""
    blocks = [(k * _BLOCK_S, letter) for k, letter in enumerate(_ORDERS[number % 2])]
    rows = [
        f"{at}\t{_BLOCK_S}\t{CONDITIONS[system]['AB'.index(letter)]}\n"
        for at, letter in blocks
        if letter != "-"
    ]
    return "onset\tduration\ttrial_type\n" + "".join(rows)


def task_heights(number: int) -> Array:
    """(frames,) a system's own stripes answer the first condition twice as much as the second."""
    order = _ORDERS[number % 2]
    return RESPONSE * (2 * _response(order, "A") + _response(order, "B"))


def stripe_fields(hemisphere: Hemisphere, stripes: Stripes, epi: Run) -> dict[str, Array]:
    """(3X, 3Y, 3Z) per system, its mean over a voxel's extent at every fine position, so that the
    head may lie anywhere."""
    fine = fine_responses(hemisphere, stripes, epi.anatomy_to_voxel, epi.grid.shape)
    return {
        system: np.asfortranarray(ndimage.uniform_filter(x, FINE)) for system, x in fine.items()
    }


def task_run(folder: Path, system: str, number: int) -> StudyRun:
    """The files of one system's run, which is counted from 0."""
    stem = f"simulated-{system}-{number + 1}"
    bold, reg, motion, events = (
        folder / "runs" / f"{stem}_{ending}"
        for ending in ("bold.nii.gz", "reg.lta", "hmc.txt", "events.tsv")
    )
    return StudyRun(system, RunFiles(bold, reg, motion=motion), ((None, events),))


def save_task_runs(
    folder: Path,
    phantom: Phantom,
    plan: list[tuple[str, int]],
    seed: int = 0,
    progress: Progress = silent,
) -> None:
    """Write the files of ``task_run`` for each system and number in ``plan``."""
    hemisphere, epi = phantom.hemisphere, phantom.runs["epi"]
    progress(0, "Simulating runs")
    fields, scanner = stripe_fields(hemisphere, phantom.stripes, epi), Scanner(hemisphere, epi)
    for (system, n), step in each(plan, progress):
        stream, run = [seed, plan.index((system, n))], task_run(folder, system, n)
        files = run.files
        assert files.volume is not None
        assert files.reg is not None
        assert files.motion is not None
        responses = [(fields[system], task_heights(n))]
        anatomy_to_scanner, motion = scanner.scan(files.volume, responses, stream, step)
        phantom.save_registration(files.reg, anatomy_to_scanner)
        save_motion(files.motion, motion)
        write_text(run.events[0][1], events_table(system, n))


def save_raw_study(
    folder: Path, phantom: Phantom, seed: int = 0, progress: Progress = silent
) -> Path:
    """Write the runs beside the phantom's other files, and return the study file's path."""
    plan = [(system, n) for system in CONDITIONS for n in range(phantom.size.runs_each)]
    save_task_runs(folder, phantom, plan, seed, progress)
    subject = folder / SUBJECT
    study = Study(
        {"subject": subject, "label": subject / "label" / "lh.V2.label", "truth": folder / TRUTH},
        {system: " - ".join(names) for system, names in CONDITIONS.items()},
        tuple(task_run(folder, system, n) for system, n in plan),
        "lh",
        line=phantom.stripes.midline,
        simulated=True,
    )
    save_study(folder / "study.toml", study)
    return folder / "study.toml"
