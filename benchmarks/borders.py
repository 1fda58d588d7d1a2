"""``python -m benchmarks.borders DATA [--template DIR]``: the tables of docs/borders.md.

DATA is the folder of test data. DIR holds neuropythy's ``lh.benson14_*.v4_0.mgz`` for fsaverage.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.io.overlays import read_values
from analysis.io.subject import load_subject
from analysis.io.surfaces import read_surface
from analysis.phantom.anatomy import fsaverage5_file, make_hemisphere
from analysis.phantom.retinotopy import maps_of_waves, measured_maps, true_waves
from analysis.phantom.size import FULL
from analysis.phantom.wedge_dipole import TrueMaps, WedgeDipole, calcarine_sheet, wedge_dipole_maps
from analysis.types import Array
from analysis.visual.areas import find_visual_areas
from analysis.visual.parts import AREAS

# The back end of the cut along the calcarine in S1's own flat map, and a vertex further along it.
S1_CALCARINE = (5263, 27139)
Maps = dict[str, SurfaceMap]


def s1_truth(hemisphere: Hemisphere) -> TrueMaps:
    """The wedge-dipole map along S1's calcarine sulcus."""
    return wedge_dipole_maps(calcarine_sheet(hemisphere, *S1_CALCARINE), WedgeDipole())


def template_truth(data: Path, folder: Path) -> TrueMaps:
    """Benson's template on the demo's cortex, over the same eccentricities."""
    coarse = read_surface(fsaverage5_file("sphere"))
    sphere = subdivide(Mesh(coarse.faces, len(coarse.points)), FULL.levels).carry(coarse.points)
    fine = read_surface(data / "freesurfer/fsaverage/fsaverage.L.sphere.164k_fs_L.surf.gii")
    nearest = KDTree(fine.points).query(sphere)[1]
    angle, eccentricity, area = (
        read_values(folder / f"lh.benson14_{name}.v4_0.mgz")[0][0, nearest]
        for name in ("angle", "eccen", "varea")
    )
    low, high = WedgeDipole().stimulus
    responds = (area > 0) & (eccentricity >= low) & (eccentricity <= high)
    return TrueMaps(
        np.where(responds, 90 - angle, np.nan),
        np.where(responds, eccentricity, np.nan),
        np.where(responds & (area <= 3), area - 1, -1).astype(int),
    )


def through_voxels(
    hemisphere: Hemisphere, truth: TrueMaps, noise: float, size: float, seed: int
) -> Maps:
    """Each voxel of ``size`` mm has the mean response of the cortex in it, from either bank of a
    sulcus, and noise of its own. The voxels are then interpolated at mid depth."""
    random, white = np.random.default_rng(seed), hemisphere.white
    corner = white.min(axis=0) - 10 - size * random.random(3)
    shape = ((white.max(axis=0) + 10 - corner) / size).astype(int)
    depths = np.linspace(0.1, 0.9, 5)[:, None, None]
    places = (white + depths * (hemisphere.surface("pial") - white) - corner) / size
    voxels = np.ravel_multi_index(tuple(places.reshape(-1, 3).round().astype(int).T), tuple(shape))
    counts = np.maximum(np.bincount(voxels, minlength=shape.prod()), 1)
    spread, middle = float(np.radians(noise)), places[len(depths) // 2].T

    def sampled(values: Array) -> Array:
        means = np.bincount(voxels, np.tile(values, len(depths)), len(counts)) / counts
        image = (means + random.normal(0, spread, len(means))).reshape(shape)
        return np.asarray(ndimage.map_coordinates(image, middle, order=1))

    waves = [sampled(x.real) + 1j * sampled(x.imag) for x in true_waves(truth, hemisphere.side)]
    # On average, interpolation leaves 2/3 of the noise's variance along each axis.
    return maps_of_waves(hemisphere.mesh, np.array(waves), spread * (2 / 3) ** 1.5)


def dice(first: Array, second: Array) -> float:
    """Of two (V,) bool masks."""
    return float(2 * (first & second).sum() / (first.sum() + second.sum()))


def row(
    title: str,
    hemisphere: Hemisphere,
    truth: TrueMaps,
    simulate: Callable[..., Maps],
    seeds: range,
    **options: Any,
) -> None:
    """Print the mean Dice of the proposals, the worst of V2, and how many had a caution."""
    scores, doubted, coherences, seconds = [], [], [], []
    for seed in seeds:
        angle, eccentricity, coherence = simulate(seed=seed).values()
        start = time.process_time()
        coherences.append(np.median(coherence.values[0, truth.area >= 0]))
        try:
            found = find_visual_areas(hemisphere, angle, eccentricity, coherence, **options)
        except InputError:
            continue
        seconds.append(time.process_time() - start)
        scores.append([dice(found.annotation.ids == n, truth.area == n) for n in range(len(AREAS))])
        doubted.append(bool(found.cautions))
    cells = [title, f"{np.mean(coherences):.2f}", f"{len(scores)}", f"{sum(doubted)}"]
    if scores:
        v2 = np.array(scores)[:, 1]
        sure = v2[~np.array(doubted)]
        cells += [f"{x:.2f}" for x in (*np.mean(scores, axis=0), v2.min())]
        cells += [f"{sure.min():.2f}" if len(sure) else "–", f"{np.mean(seconds):.1f}"]
    print("|", " | ".join(cells), "|", flush=True)


def table(hemisphere: Hemisphere, truth: TrueMaps, seeds: range, **options: Any) -> None:
    """Past 10° of noise, coherence is under the usual threshold, so that is lowered."""
    print(
        "| noise | coherence | proposed | doubted | V1 | V2 | V3 | worst V2 | undoubted | CPU s |"
    )
    show = partial(row, hemisphere=hemisphere, truth=truth, seeds=seeds, **options)
    for fwhm, levels in ((0, (10, 20, 30)), (3, (5, 10, 20, 30)), (6, (10, 20))):
        for noise in levels:
            simulate = partial(measured_maps, hemisphere, truth, noise, noise_fwhm=fwhm)
            title = f"{noise}°, " + (f"smooth over {fwhm} mm" if fwhm else "independent")
            show(title=title, simulate=simulate, threshold=None if noise <= 10 else 0.2)
    for size in (1, 2, 3, 4):
        simulate = partial(through_voxels, hemisphere, truth, 10, size)
        show(title=f"10° in voxels of {size} mm", simulate=simulate)


def noise_alone(hemisphere: Hemisphere, truth: TrueMaps, seeds: range) -> None:
    """With no threshold, and with V1 sought, given by its true label, or given by a vertex."""
    v1 = truth.area == 0
    helps = {
        "sought": {},
        "label": {"v1_atlas": v1},
        "vertex": {"v1_vertex": np.flatnonzero(v1)[v1.sum() // 2]},
    }
    print("| noise alone, FWHM | V1 | proposed | doubted |")
    for fwhm in (0, 3, 6, 12):
        cautions: dict[str, list[bool]] = {name: [] for name in helps}
        for seed in seeds:
            maps = measured_maps(hemisphere, truth, 1e9, noise_fwhm=fwhm, seed=seed)
            for name, options in helps.items():
                try:
                    found = find_visual_areas(
                        hemisphere, maps["angle"], maps["eccentricity"], **options
                    )
                except InputError:
                    continue
                cautions[name].append(bool(found.cautions))
        for name, doubted in cautions.items():
            print(f"| {fwhm} mm | {name} | {len(doubted)} | {sum(doubted)} |", flush=True)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--template", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    seeds = range(100, 100 + given.seeds)
    hemisphere = load_subject(given.data / "subject-s1")["lh"]
    truth = s1_truth(hemisphere)
    table(hemisphere, truth, seeds)
    if given.template:
        table(make_hemisphere(), template_truth(given.data, given.template), seeds)
    noise_alone(hemisphere, truth, seeds)


if __name__ == "__main__":
    main()
