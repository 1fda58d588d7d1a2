"""Writing results, under the same names from the window and the command line."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.files import plain_name
from analysis.io.labels import save_annotation
from analysis.io.output import all_or_nothing
from analysis.io.overlays import save_overlay
from analysis.io.sides import with_side
from analysis.io.surfaces import save_surface
from analysis.io.volume_timing import timing_note
from analysis.io.volumes import save_frames, save_volume
from analysis.progress import Progress, each
from analysis.quality.blur import Blur
from analysis.quality.coverage import Coverage
from analysis.sampling.run import Run
from analysis.stats.overlap import Overlap
from analysis.types import Array

if TYPE_CHECKING:
    from analysis.distortion.voxel_size import Distortion


def _map_path(folder: Path, name: str) -> Path:
    return folder / (re.sub(r'[\\/:*?"<>|\s]', "_", name) + ".func.gii")


class Outputs:
    """Collects files to write, then writes them all or none, and never over one of ``inputs``.

    With two ``sides``, names gain ``lh.`` and ``rh.``.
    """

    def __init__(self, sides: Iterable[str], inputs: Iterable[Path | None]) -> None:
        self._prefixed = len(list(sides)) > 1
        self._inputs = list(inputs)
        self._files: list[tuple[Path, Callable[[Path], None]]] = []
        self._outdated: list[Path] = []

    def name(self, path: Path, side: str | None) -> Path:
        """Where ``side``'s part of ``path`` goes."""
        return with_side(path, side) if self._prefixed and side else path

    def add(self, path: Path, side: str | None, write: Callable[[Path], None]) -> "Outputs":
        """Any file."""
        self._files.append((self.name(path, side), write))
        return self

    def write(self, progress: Progress) -> list[Path]:
        """Write everything. A failure or a cancel leaves nothing behind."""
        with all_or_nothing(self._inputs):
            for (path, write), step in each(self._files, progress):
                step(0, f"Writing {path.name}")
                write(path)
                step(1, f"Writing {path.name}")
        for path in filter(Path.exists, self._outdated):
            warn("is of an earlier fit, not of the maps beside it; remove or rename it", path)
        return [path for path, _ in self._files]

    def maps(self, path: Path, maps: dict[str, SurfaceMap]) -> "Outputs":
        """Values per vertex."""
        for side, found in maps.items():
            self.add(path, side, partial(save_overlay, overlay=found, side=side))
        return self

    def surfaces(
        self, path: Path, hemispheres: dict[str, Hemisphere], meshes: dict[str, Mesh], surface: str
    ) -> "Outputs":
        """One surface of each hemisphere, on its mesh."""
        for side, mesh in meshes.items():
            write = partial(save_surface, hemisphere=hemispheres[side], mesh=mesh, surface=surface)
            self.add(path, side, write)
        return self

    def run(self, path: Path, run: Run) -> "Outputs":
        """Every frame of a volume, as it is made, and its timing."""
        volume = run.volume

        def write(to: Path) -> None:
            note = timing_note(volume)
            save_frames(to, volume.frames(), volume.n_frames, run.grid, volume.tr, note=note)

        return self.add(path, None, write)

    def coverage(self, folder: Path, coverages: dict[str, Coverage], run: Run) -> "Outputs":
        """The masks and hit counts on the acquired grid, and missed voxels per vertex."""

        def write_map(path: Path, side: str) -> None:
            save_overlay(path, coverages[side].vertex_map(), side)

        for side, found in coverages.items():
            volumes = {"missed": found.missed, "crossed": found.crossed, "hits": found.hits}
            for name, data in volumes.items():
                write = partial(save_volume, data=data, grid=run.grid)
                self.add(folder / f"{name}.nii.gz", side, write)
            self.add(folder / "missed.func.gii", side, partial(write_map, side=side))
        return self

    def blur(self, folder: Path, blurs: dict[str, Blur]) -> "Outputs":
        """One file per measure."""
        return self.named(folder, {side: blur.maps for side, blur in blurs.items()})

    def named(self, folder: Path, by_side: dict[str, dict[str, SurfaceMap]]) -> "Outputs":
        """Each map under its name, less what no file name may hold."""
        for side, maps in by_side.items():
            for name, found in maps.items():
                self.maps(_map_path(folder, name), {side: found})
        return self

    def glm(self, folder: Path, by_side: dict[str, dict[str, SurfaceMap]]) -> "Outputs":
        """A GLM's maps. A corrected map that an earlier fit left among them is warned of."""
        for side, maps in by_side.items():
            for name in (name.removesuffix(".sig") for name in maps if name.endswith(".sig")):
                if f"{name}.corrected" not in maps:
                    self._outdated.append(self.name(_map_path(folder, f"{name}.corrected"), side))
        return self.named(folder, by_side)

    def arrays(self, folder: Path, named: dict[str, Array], grid: Grid | None) -> "Outputs":
        """Volumes (X, Y, Z) on ``grid``, or with none, values (V,) of a mesh that is not open."""
        for name, values in named.items():
            if grid is None:
                mesh = Mesh(np.zeros((0, 3), np.int32), len(values))
                self.add(
                    folder / f"{name}.func.gii",
                    None,
                    partial(save_overlay, overlay=SurfaceMap(mesh, values[None])),
                )
            else:
                self.add(
                    folder / f"{name}.nii.gz", None, partial(save_volume, data=values, grid=grid)
                )
        return self

    def distortion(self, folder: Path, found: dict[str, "Distortion"]) -> "Outputs":
        """True voxel size as a volume, and on each surface."""
        first = next(iter(found.values()))
        maps = {side: each.surface for side, each in found.items() if each.surface is not None}
        return self.arrays(folder, {"voxel_size": first.volume}, first.grid).maps(
            folder / "voxel_size.func.gii", maps
        )

    def overlap(self, path: Path, overlaps: dict[str, Overlap], p_values: list[float]) -> "Outputs":
        """A ``.label.gii`` at the first threshold, or else classes with a frame per threshold."""
        for side, found in overlaps.items():
            if plain_name(path).endswith(".label.gii"):
                regions = found.annotation(p_values[0])
                self.add(path, side, partial(save_annotation, annotation=regions, side=side))
            else:
                classes = np.array([found.classes(p) for p in p_values], np.float32)
                self.maps(path, {side: SurfaceMap(found.mesh, classes)})
        return self
