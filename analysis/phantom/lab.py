"""A simulated lab's BIDS data set: raw runs of several subjects, and nothing worked out yet."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.labels import save_label
from analysis.io.output import all_or_nothing, write_text
from analysis.io.overlays import save_curv
from analysis.io.surfaces import save_surface
from analysis.phantom import NOTICE
from analysis.phantom.anatomy import C_RAS, make_hemisphere
from analysis.phantom.retinotopy import true_waves
from analysis.phantom.runs import events_table, stripe_fields, task_heights
from analysis.phantom.scanner import FRAMES, RESPONSE, TR, Scanner, fine_field
from analysis.phantom.size import Size
from analysis.phantom.slab import make_slab, of_nearest_cortex
from analysis.phantom.stripes import Stripes, make_stripes
from analysis.phantom.visual_areas import demo_truth
from analysis.progress import Progress, each, part, silent
from analysis.sampling.run import Run, Volume
from analysis.stats.model import USUAL_DELAY_S
from analysis.types import Array

LAB = Size(shape=(100, 72, 44), centre=(0.0, -84.0, 6.0), runs_each=2)
HEAD_SIZES = (1.0, 0.94, 1.06)
"""Each subject is one cortex and its mirror image, scaled by this."""
TASKS = {"thin": "colour", "thick": "depth"}
CYCLES = 4
_APART_MM = 2.0  # fsaverage's pial surface crosses the midline
_README = f"""{NOTICE}

sub-*/func/   raw 1 mm runs with head motion and noise: colour and depth for the stripes, and a
    rotating wedge and an expanding ring for retinotopy, each with {CYCLES} cycles
derivatives/freesurfer/   each subject is FreeSurfer's fsaverage5 as shipped by nilearn, refined,
    mirrored and scaled
derivatives/truth/   where V2 really is
"""


def save_lab(
    folder: Path,
    progress: Progress = silent,
    size: Size = LAB,
    head_sizes: tuple[float, ...] = HEAD_SIZES,
) -> None:
    """Write the data set, whole or not at all."""
    progress(0, "Building the simulated cortex")
    left = make_hemisphere(size.levels)
    stripes, truth = make_stripes(left), demo_truth(left)
    waves = np.hstack([true_waves(truth, side) for side in SIDES])
    description = {"Name": NOTICE, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
    with all_or_nothing():
        write_text(folder / "README", _README)
        write_text(folder / "dataset_description.json", json.dumps(description, indent=2))
        for n, step in each(range(len(head_sizes)), part(progress, 0.05, 1)):
            name = f"sub-{n + 1:02}"
            step(0, f"Simulating {name}")
            sides = [_placed(left, side, head_sizes[n], size) for side in SIDES]
            for own in sides:
                _save_anatomy(folder / "derivatives", name, own, stripes)
            _save_runs(folder / name / "func", sides, stripes, waves, size, n, step)


def _placed(left: Hemisphere, side: str, scale: float, size: Size) -> Hemisphere:
    """Scaled about the middle of the slab. The right one is a mirror image."""
    centre = C_RAS + (0, *size.centre[1:])
    stretch = scale * np.array([1 if side == "lh" else -1, 1, 1])

    def place(points: Array) -> Array:
        return np.asarray(centre + stretch * (points - centre - (_APART_MM, 0, 0)))

    faces = left.mesh.faces if side == "lh" else left.mesh.faces[:, ::-1].copy()
    white, pial, inflated = map(place, left.surfaces.values())
    mesh = Mesh(faces, left.mesh.n_vertices)
    return Hemisphere(side, mesh, white, pial, inflated, left.curvature, left.frame)


def _save_anatomy(derivatives: Path, name: str, own: Hemisphere, stripes: Stripes) -> None:
    surf = derivatives / "freesurfer" / name / "surf"
    for surface in own.surfaces:
        save_surface(surf / f"{own.side}.{surface}", own, surface=surface)
    save_curv(surf / f"{own.side}.curv", own.shading, own.mesh)
    save_label(derivatives / "truth" / name / f"{own.side}.V2.label", own, stripes.v2, name)


def _as_one(left: Hemisphere, right: Hemisphere) -> Hemisphere:
    """One mesh of both, which is all that the scanner needs."""
    count = left.mesh.n_vertices
    mesh = Mesh(np.vstack([left.mesh.faces, right.mesh.faces + count]), 2 * count)
    white, pial = (
        np.vstack([x.surface(name) for x in (left, right)]) for name in ("white", "pial")
    )
    return Hemisphere("lh", mesh, white, pial)


def _travelling(brain: Hemisphere, epi: Run, wave: Array) -> list[tuple[Array, Array]]:
    """The two responses that add up to ``wave`` (V,), which is complex. A voxel in the cortex takes
    the phase of the nearest vertex."""
    image = of_nearest_cortex(brain, epi, wave, 0)
    turn = 2 * np.pi * CYCLES * (np.arange(FRAMES) - USUAL_DELAY_S / TR) / FRAMES
    return [
        (fine_field(image.real), RESPONSE * np.cos(turn)),
        (fine_field(image.imag), RESPONSE * np.sin(turn)),
    ]


def _save_runs(
    func: Path,
    sides: list[Hemisphere],
    stripes: Stripes,
    waves: Array,
    size: Size,
    seed: int,
    progress: Progress,
) -> None:
    """``waves`` (2, 2V) are the complex responses of both sides to the wedge and to the ring."""
    brain, (grid, moved) = _as_one(*sides), make_slab(size)
    epi = Run(Volume.from_array(np.zeros(grid.shape, np.float32), grid.voxel_to_scanner), moved)
    both = replace(stripes, v2=np.tile(stripes.v2, 2), along=np.tile(stripes.along, 2))
    fields, scanner = stripe_fields(brain, both, epi), Scanner(brain, epi)
    runs = {}
    for system, task in TASKS.items():
        for n in range(size.runs_each):
            stem = f"{func.parent.name}_task-{task}_run-{n + 1}"
            runs[stem] = [(fields[system], task_heights(n))]
            write_text(func / f"{stem}_events.tsv", events_table(system, n))
    for task, wave in zip(("wedge", "ring"), waves, strict=True):
        runs[f"{func.parent.name}_task-{task}"] = _travelling(brain, epi, wave)
    for k, step in each(range(len(runs)), progress):
        stem, responses = list(runs.items())[k]
        scanner.scan(func / f"{stem}_bold.nii.gz", responses, [seed, k], step)
        sidecar = {"RepetitionTime": TR, "TaskName": stem.split("_")[1].removeprefix("task-")}
        write_text(func / f"{stem}_bold.json", json.dumps(sidecar, indent=2))
