"""The analyses, beside Workbench, nilearn, scipy and VTK."""

import sys

import nibabel as nib
import numpy as np
import pyvista
from scipy import ndimage

from analysis import Recipe, load_run, load_subject, measure_blur, measure_coverage, refine
from analysis.geometry.mesh import Mesh
from benchmarks.workload import FRAMES, PROGRAM, Rows, Workload, best, process, race

_NILEARN = """
import sys, nibabel, numpy
from nilearn.surface import vol_to_surf
run, white, out = sys.argv[1:]
values = vol_to_surf(run, white, kind="line", depth=[0.0], interpolation="linear")
arrays = [nibabel.gifti.GiftiDataArray(frame.astype("f4")) for frame in values.T]
nibabel.save(nibabel.GiftiImage(darrays=arrays), out)
"""
_NOISE_FRAMES, _TIMED_FRAMES = 1000, 20


def projection(load: Workload) -> Rows:
    """Whole processes, from file to file."""
    white, pial, out = (load.folder / n for n in ("white.surf.gii", "pial.surf.gii", "x.func.gii"))
    mapping = ["wb_command", "-volume-to-surface-mapping", load.run(), white, out]
    linear = process(load.project(), 5)[0]
    ours = np.array(nib.load(load.folder / "ours.func.gii").agg_data())
    for peer, command, goal in (
        ("Workbench", [*mapping, "-trilinear"], 2.5),
        ("nilearn", [sys.executable, "-Wignore", "-c", _NILEARN, load.run(), white, out], 4),
    ):
        yield race("`project`, linear", linear, peer, process(command, 2)[0], goal)
        theirs = np.array(nib.load(out).agg_data()).reshape(FRAMES, -1)
        gap = np.nanmedian(np.abs(ours.T - theirs))
        if not gap < 0.01:
            raise SystemExit(f"{peer} did other work than we did: the values differ by {gap}")
    ribbon = process([*mapping, "-ribbon-constrained", white, pial], 1)[0]
    yield race("`project --ribbon`", process(load.project("--ribbon"))[0], "Workbench", ribbon, 8)
    moved = process(load.project("--motion", load.folder / "motion.txt"), 5)[0]
    ratio = moved / linear
    yield "composed motion", f"{moved:.2f} s; **{ratio:.2f}** of the time", "1.3", ratio <= 1.3


def computing(load: Workload) -> Rows:
    """Functions, with their inputs in memory."""
    hemisphere = load_subject(load.subject, "lh")["lh"]
    run = load_run(load.run(), hemisphere, motion=load.folder / "motion.txt")
    points, rng = run.to_voxels(hemisphere.white), np.random.default_rng(0)
    points = points[run.grid.contains(points)].T

    def through_scipy() -> None:
        for matrix in run.frame_matrices[:_TIMED_FRAMES]:
            noise = rng.standard_normal(run.grid.shape, np.float32)
            corrected = ndimage.affine_transform(noise, matrix, order=1)
            ndimage.map_coordinates(corrected, points, order=1)

    exact = best(lambda: measure_blur(hemisphere, run, Recipe(strategy="sequential")))
    noise = best(through_scipy, 1) * _NOISE_FRAMES / _TIMED_FRAMES
    yield race("exact blur, sequential linear", exact, "scipy", noise, 30)

    table = best(lambda: measure_coverage(hemisphere, run))
    yield "coverage, levels 0 to 4", f"**{table:.2f} s**", "2 s", table <= 2

    def ours() -> None:
        fresh = Mesh(hemisphere.mesh.faces, hemisphere.mesh.n_vertices)  # no edges known yet
        refine(type(hemisphere)("lh", fresh, hemisphere.white), Recipe(refine=2)).carry(
            hemisphere.white
        )

    surface = pyvista.PolyData.from_regular_faces(hemisphere.white, hemisphere.mesh.faces)
    theirs = best(lambda: surface.subdivide(2, "linear"), 2)
    yield race("two levels of refinement", best(ours), "VTK", theirs, 5)


def memory(load: Workload) -> Rows:
    """Peaks of whole processes."""
    vertices = load_subject(load.subject, "lh")["lh"].mesh.n_vertices
    few, many = (process(load.project(frames=n), 2) for n in (40, 400))
    grown, output = 1000 * (many[1] - few[1]), 4e-6 * vertices * 360
    text = f"**{grown:.0f} MB** more; the output grows by {output:.0f} MB"
    yield "memory, 400 frames against 40", text, "only the output", grown <= 1.1 * output
    ratio = many[0] / few[0]
    yield "time, 400 frames against 40", f"**{ratio:.1f}** times", "10", ratio <= 10
    seconds, peak = process(load.project("--refine", 3, frames=20), 1)
    text = f"**{peak:.1f} GB**, {seconds:.1f} s"
    yield "`project --refine 3`, 20 frames", text, "3 GB", peak < 3
    seconds = process([*PROGRAM, "--help"], 5)[0]
    yield "`--help`", f"**{seconds:.2f} s**", "0.3 s", seconds <= 0.3
