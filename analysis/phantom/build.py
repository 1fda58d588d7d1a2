"""The whole simulated data set, in memory and on disk."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import log_ndtr

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.io.formats.lta import save_lta
from analysis.io.formats.patch import save_patch
from analysis.io.labels import save_annotation, save_label
from analysis.io.output import all_or_nothing, write_text
from analysis.io.overlays import save_curv, save_overlay
from analysis.io.surfaces import save_surface
from analysis.io.volumes import save_volume
from analysis.phantom import NOTICE
from analysis.phantom.anatomy import make_hemisphere
from analysis.phantom.size import FULL, Size
from analysis.phantom.slab import acquire, fine_responses, make_slab, mean_image
from analysis.phantom.stripes import Stripes, make_stripes
from analysis.progress import Progress, silent
from analysis.sampling.projection import project
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run, Volume
from analysis.stats.overlap import PALETTES
from analysis.types import Array

SUBJECT, TRUTH = "simulated-subject", "lh.simulated-truth.label.gii"
REGISTRATION = "simulated-epi-to-anat.lta"
_PEAK_Z = 10.0
_README = f"""{NOTICE}

simulated-subject/   FreeSurfer's fsaverage5 as shipped by nilearn, refined, with a V2-like label
simulated-epi.nii.gz   an oblique 1 mm occipital slab, aligned by simulated-epi-to-anat.lta
simulated-thin.nii.gz, simulated-thick.nii.gz   signed -log10 p in that slab
lh.simulated-thin.func.gii, lh.simulated-thick.func.gii   the same, projected at depth 0.5
lh.simulated-truth.label.gii   where the stripes really are
runs/, study.toml   raw runs with motion and noise: surfscope stripes study.toml -o results
cohort/   twelve subjects' t maps and betas on that cortex, with three foci that vary in place
"""


@dataclass(frozen=True, eq=False)
class Phantom:
    """``runs`` holds ``epi`` and the signed -log10 p volumes ``thin`` and ``thick``; ``maps``
    holds those two projected by ``recipe``."""

    hemisphere: Hemisphere
    stripes: Stripes
    runs: dict[str, Run]
    recipe: Recipe
    maps: dict[str, SurfaceMap]
    size: Size

    @property
    def truth(self) -> Annotation:
        """The stripes as they were drawn."""
        ids = self.stripes.truth("thin") + 2 * self.stripes.truth("thick") - 1
        return Annotation(ids, ("thin", "thick"), np.array(PALETTES["paper"][:2], np.uint8))

    def save_registration(self, path: Path, anatomy_to_scanner: Array | None = None) -> None:
        """Write an LTA for a volume on the slab's grid; by default the true one of ``epi``."""
        epi, anatomy = self.runs["epi"], self.hemisphere.frame.anatomy
        assert anatomy is not None
        matrix = epi.anatomy_to_scanner if anatomy_to_scanner is None else anatomy_to_scanner
        save_lta(path, np.linalg.inv(matrix), epi.grid, anatomy)


def make_phantom(seed: int = 0, progress: Progress = silent, size: Size = FULL) -> Phantom:
    """Simulate the demo's subject. ``seed`` changes the noise only."""
    progress(0, "Building the simulated cortex")
    hemisphere = make_hemisphere(size.levels)
    grid, moved = make_slab(size)
    anatomy_to_voxel = grid.scanner_to_voxel @ moved
    noise = np.random.default_rng(seed)
    with ThreadPoolExecutor(1) as beside:
        still = beside.submit(mean_image, hemisphere, anatomy_to_voxel, size.shape)
        progress(0.25, "Drawing simulated stripes")
        stripes = make_stripes(hemisphere)
        progress(0.55, "Simulating responses")
        responses = fine_responses(hemisphere, stripes, anatomy_to_voxel, size.shape)
    images = {"epi": still.result() + noise.normal(0, 15, size.shape)}
    for system, fine in responses.items():
        z = _PEAK_Z * acquire(fine) + noise.normal(size=size.shape)
        images[system] = -np.sign(z) * (np.log(2) + log_ndtr(-np.abs(z))) / np.log(10)
    runs = {}
    for name, image in images.items():
        volume = Volume.from_array(image.astype(np.float32), grid.voxel_to_scanner)
        runs[name] = Run(replace(volume, name=f"simulated {name}"), moved)
    progress(0.85, "Projecting")
    recipe = Recipe(depths=(0.5,))
    maps = {system: project(hemisphere, runs[system], recipe) for system in ("thin", "thick")}
    return Phantom(hemisphere, stripes, runs, recipe, maps, size)


def save_phantom(folder: Path, phantom: Phantom) -> None:
    """Write the phantom as files that every command reads."""
    hemisphere, subject = phantom.hemisphere, folder / SUBJECT
    with all_or_nothing():
        write_text(folder / "README.txt", _README)
        for name in hemisphere.surfaces:
            save_surface(subject / "surf" / f"lh.{name}", hemisphere, surface=name)
        save_curv(subject / "surf" / "lh.curv", hemisphere.shading, hemisphere.mesh)
        assert hemisphere.flat is not None
        save_patch(subject / "surf" / "lh.cortex.patch.flat", hemisphere.flat, hemisphere.mesh)
        save_label(subject / "label" / "lh.V2.label", hemisphere, phantom.stripes.v2, "simulated")
        for name, run in phantom.runs.items():
            image = next(run.volume.frames())
            save_volume(folder / f"simulated-{name}.nii.gz", image, run.grid, description=NOTICE)
        phantom.save_registration(folder / REGISTRATION)
        for system, found in phantom.maps.items():
            save_overlay(folder / f"lh.simulated-{system}.func.gii", found, "lh")
        save_annotation(folder / TRUTH, phantom.truth, "lh")
