"""Alignment of real subjects beside Spherical Demons', and recovery of a known warp.

    python -m benchmarks.alignment TEST_DATA/alignment/oasis

The measures here use nibabel and scipy alone, and only the spheres that are written.
"""

import shutil
import sys
import time
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from nibabel import freesurfer
from scipy.spatial import KDTree

from analysis import align_subjects
from analysis.geometry.triangles import unit
from analysis.phantom.folded import warped
from analysis.types import Array


def row(title: str, surfs: list[Path], spheres: list[Array]) -> None:
    """Agreement at 100,000 random directions, and the distortion of each subject's sphere."""
    directions = unit(np.random.default_rng(0).normal(size=(100_000, 3)))
    seen, areas, edges, folds = [], [], [], 0
    for surf, sphere in zip(surfs, spheres, strict=True):
        own, faces = freesurfer.read_geometry(surf / "lh.sphere")
        maps = [freesurfer.read_morph_data(surf / f"lh.{name}") for name in ("sulc", "curv")]
        table = np.column_stack([*maps, freesurfer.read_geometry(surf / "lh.white")[0]])
        seen.append(table[KDTree(sphere).query(directions)[1]])
        old, new = (np.linalg.det(points[faces]) for points in (unit(own), sphere))
        known = (old > 0) & (new > 0)
        areas.append(np.abs(np.log2(new[known] / old[known])).mean())
        folds += int(((old > 0) & (new < 0)).sum())
        old, new = (
            np.linalg.norm(x[faces[known, 0]] - x[faces[known, 1]], axis=1)
            for x in (unit(own), sphere)
        )
        edges.append(np.abs(np.log2(new / old)).mean())
    pairs = list(combinations(seen, 2))
    sulc, curv = (np.mean([np.corrcoef(a[:, n], b[:, n])[0, 1] for a, b in pairs]) for n in (0, 1))
    gaps = []
    for a, b in pairs:
        terms = np.column_stack([a[:, 2:], np.ones(len(a))])
        gaps.append(np.linalg.norm(terms @ np.linalg.lstsq(terms, b[:, 2:])[0] - b[:, 2:], axis=1))
    numbers = f"{sulc:.2f} | {curv:.2f} | {np.mean(gaps):.1f} mm | {np.mean(areas):.2f}"
    print(f"| {title} | {numbers} | {np.mean(edges):.2f} | {folds} |", flush=True)


def recovery(surf: Path, seed: int) -> Array:
    """(V,) mm on the sphere, from a copy that is turned by 35° and warped by 5 mm."""
    points, faces = freesurfer.read_geometry(surf / "lh.sphere")
    with TemporaryDirectory() as folder:
        copy = Path(
            shutil.copytree(surf, Path(folder, "moved", "surf"), copy_function=shutil.copyfile)
        )
        freesurfer.write_geometry(
            copy / "lh.sphere", 100 * warped(unit(points), 35, 5, seed), faces
        )
        found = align_subjects([copy.parent], "lh", to=surf.parent).subjects["moved"]
    return np.asarray(100 * np.linalg.norm(found.sphere - unit(points), axis=1))


def main(folder: Path) -> None:
    """Print the table of docs/alignment.md."""
    surfs = sorted(folder.glob("*/surf"))
    print("| spheres | sulc | curv | white surfaces apart | area | edges | new folds |")
    for title, name in (("unaligned", "lh.sphere"), ("Spherical Demons", "lh.sphere.SD.reg")):
        row(title, surfs, [unit(freesurfer.read_geometry(surf / name)[0]) for surf in surfs])
    for stiffness in (1, 4, 0.25):
        start = time.process_time()
        found = align_subjects([surf.parent for surf in surfs], "lh", stiffness=stiffness)
        title = f"stiffness {stiffness:g}, {time.process_time() - start:.0f} CPU s"
        row(title, surfs, [own.sphere for own in found.subjects.values()])
    for seed, surf in enumerate(surfs):
        errors = recovery(surf, seed)
        print(
            f"Known warp: mean {errors.mean():.2f} mm, 95% under {np.percentile(errors, 95):.2f} mm"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
