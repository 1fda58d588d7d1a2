"""Raw runs of the simulated subject, with head motion and noise, and their study file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.special import gammainc

from analysis.compute import read_ahead
from analysis.geometry.grid import coarse_to_fine
from analysis.io.motion import save_motion
from analysis.io.output import write_text
from analysis.io.volumes import save_frames
from analysis.phantom.build import NOTICE, SUBJECT, TRUTH, Phantom
from analysis.phantom.slab import FINE, fine_responses, mean_image
from analysis.progress import Progress, each, silent
from analysis.sampling.kernels import LINEAR
from analysis.sampling.motion import Motion, simulated_drift
from analysis.sampling.run_files import RunFiles
from analysis.sampling.sampler import Sampler
from analysis.sampling.upsampling import upsampling_of
from analysis.study.file import Study, StudyRun, save_study
from analysis.types import Array

FRAMES, TR = 64, 2.0
CONDITIONS = {"thin": ("colour", "luminance"), "thick": ("depth", "flat")}
_BLOCK_S, _ORDERS = 16, ("-AB-BA-A", "-BA-AB-B")
# Against grey matter's 1000: a 3% response, a tSNR of 33 and a 1% drift.
_RESPONSE, _NOISE, _RHO, _DRIFT = 30.0, 30.0, 0.3, 0.01


def _response(order: str, letter: str) -> Array:
    """(frames,) the blocks of one condition under the paper's response, in closed form."""

    def rise(since: Array) -> Array:
        return np.asarray(gammainc(3, ((since - 2.25) / 1.25).clip(0)))

    times = np.arange(FRAMES) * TR
    onsets = [n * _BLOCK_S for n, block in enumerate(order) if block == letter]
    return np.asarray(sum(rise(times - onset) - rise(times - onset - _BLOCK_S) for onset in onsets))


def _frames(
    fields: list[Array], heights: Array, to_head: Array, seed: list[int]
) -> Iterator[Array]:
    """Voxel means of the moved fine ``fields``, each times its ``heights`` (frames, fields)."""
    shape = tuple(size // FINE for size in fields[0].shape)
    centres = np.indices(shape[::-1]).reshape(3, -1)[::-1].T.astype(float).copy()
    sampler = Sampler(
        centres, LINEAR, coarse_to_fine(FINE) @ to_head, upsampling_of(fields[0].shape)
    )
    source = np.random.default_rng(seed)
    noise = source.standard_normal(len(centres), np.float32)
    for n in range(FRAMES):
        noise = _RHO * noise + np.float32(np.sqrt(1 - _RHO**2)) * source.standard_normal(
            len(centres), np.float32
        )
        image = sum(
            h * sampler.read_frame(field, n, silent)
            for field, h in zip(fields, heights[n], strict=True)
        )
        yield np.round(image + _NOISE * noise).reshape(shape, order="F")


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
    grid = epi.grid
    progress(0, "Simulating runs")
    # A mean over a voxel's extent, at every fine position: the head may then lie anywhere.
    fine = fine_responses(hemisphere, phantom.stripes, epi.anatomy_to_voxel, grid.shape)
    fine = {
        system: np.asfortranarray(ndimage.uniform_filter(x, FINE)) for system, x in fine.items()
    }
    still = mean_image(hemisphere, epi.anatomy_to_voxel, grid.shape).astype(np.float32)
    still = np.asfortranarray(
        ndimage.zoom(
            ndimage.gaussian_filter(still, 0.5), FINE, order=1, mode="nearest", grid_mode=True
        )
    )
    for (system, n), step in each(plan, progress):
        stream, run = [seed, plan.index((system, n))], task_run(folder, system, n)
        files = run.files
        assert files.volume is not None
        assert files.reg is not None
        assert files.motion is not None
        place = np.random.default_rng([*stream, 0]).uniform(-1, 1, (1, 6))
        settled = Motion.from_parameters(place, grid.centre).reference_to_frame[0]
        motion, order = simulated_drift(FRAMES, grid.centre, [*stream, 1]), _ORDERS[n % 2]
        to_head = (
            grid.scanner_to_voxel
            @ np.linalg.inv(motion.reference_to_frame @ settled)
            @ grid.voxel_to_scanner
        )
        # Its own stripes answer the first condition twice as strongly as the second.
        heights = np.column_stack(
            [
                1 + _DRIFT * np.linspace(-0.5, 0.5, FRAMES),
                _RESPONSE * (2 * _response(order, "A") + _response(order, "B")),
            ]
        )
        frames = _frames([still, fine[system]], heights, to_head, [*stream, 2])
        save_frames(files.volume, read_ahead(frames), FRAMES, grid, TR, NOTICE, np.int16, step)
        phantom.save_registration(files.reg, settled @ epi.anatomy_to_scanner)
        save_motion(files.motion, motion)
        blocks = [
            (k * _BLOCK_S, CONDITIONS[system]["AB".index(b)])
            for k, b in enumerate(order)
            if b != "-"
        ]
        write_text(
            run.events[0][1],
            "onset\tduration\ttrial_type\n"
            + "".join(f"{at}\t{_BLOCK_S}\t{name}\n" for at, name in blocks),
        )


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
