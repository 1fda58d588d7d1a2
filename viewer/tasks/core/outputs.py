"""The files of a result, under the same names from the window and the command line."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from analysis.geometry.grid import Grid
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.history import History, written_by
from analysis.io.labels import save_annotation
from analysis.io.output import all_or_nothing, writing
from analysis.io.overlays import is_cifti_name, save_overlay
from analysis.io.sides import with_side
from analysis.io.tables import save_csv
from analysis.io.volumes import save_volume
from analysis.progress import Progress, part, silent
from analysis.types import Array
from viewer.model.charts import Chart
from viewer.render.plots import plot_bytes


def file_name(name: str) -> str:
    """``name`` without what no file name may hold."""
    return re.sub(r'[\\/:*?"<>|\s]', "_", name)


def distinct_file_names(names: Iterable[str]) -> dict[str, str]:
    """The ``file_name`` of each, with a number where two would be the same."""
    found: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: name != file_name(name)):
        tries = chain([file_name(name)], (f"{file_name(name)}_{n}" for n in count(2)))
        found[name] = next(own for own in tries if own not in found.values())
    return found


def map_name(name: str) -> str:
    """The file that ``Outputs.named`` writes the map of this name in."""
    return f"{file_name(name)}.func.gii"


class Outputs:
    """Collects files to write, then writes them all or none, and never over one of ``inputs``.

    With two ``sides``, names gain ``lh.`` and ``rh.``. Each file keeps the ``history``. Drawing
    that is done while files are collected reports to ``drawing``.
    """

    def __init__(
        self,
        sides: Iterable[str],
        inputs: Iterable[Path | None],
        history: History | None = None,
        simulated: bool = False,
        drawing: Progress = silent,
    ) -> None:
        self._prefixed = len(list(sides)) > 1
        self.inputs, self.history = list(inputs), history
        self.simulated, self.drawing = simulated, drawing
        self._files: list[tuple[Path, Callable[..., object]]] = []
        self._weights: list[float] = []

    def of_sides(self, sides: Iterable[str]) -> "Outputs":
        """Adds to these very outputs, for a task that found its hemispheres itself."""
        other = copy.copy(self)
        other._prefixed = len(list(sides)) > 1
        return other

    def empty_copy(self) -> "Outputs":
        """For files that are collected and written while these are being written."""
        return Outputs((), self.inputs, self.history, self.simulated)

    def name(self, path: Path, side: str | None) -> Path:
        """Where ``side``'s part of ``path`` goes."""
        return with_side(path, side) if self._prefixed and side else path

    def add(self, path: Path, side: str | None, write: Callable[[Path], object]) -> "Outputs":
        """Any file."""
        return self.add_long(self.name(path, side), lambda target, progress: write(target))

    def add_long(self, path: Path, write: Callable[..., object], weight: float = 1) -> "Outputs":
        """A file whose ``write`` takes a ``progress`` too, and so can be cancelled. It takes as
        long as ``weight`` others."""
        self._files.append((path, write))
        self._weights.append(weight)
        return self

    def write(self, progress: Progress) -> list[Path]:
        """Write everything. A failure or a cancel leaves nothing behind."""
        ends = np.cumsum([0, *self._weights]) / max(sum(self._weights), 1)
        with all_or_nothing(self.inputs), written_by(self._history_kept()):
            for n, (path, write) in enumerate(self._files):
                step = part(progress, float(ends[n]), float(ends[n + 1]))
                step(0, f"Writing {path.name}")
                write(path, progress=step)
                step(1, f"Writing {path.name}")
        return [path for path, _ in self._files]

    def _history_kept(self) -> History | None:
        """A label or a registration may be saved over the one that it was made from."""
        if self.history is None:
            return None
        words = {word for command in self.history.commands for word in command}
        replaced = [path for path, _ in self._files if str(path.absolute()) in words]
        gaps = [f"They need the earlier {path.name}, which this one replaced." for path in replaced]
        return replace(self.history, gaps=(*self.history.gaps, *gaps))

    def maps(self, path: Path, maps: Mapping[str, SurfaceMap]) -> "Outputs":
        """Values per vertex, by hemisphere."""
        if is_cifti_name(path):
            return self.add(path, None, partial(save_overlay, overlay=maps))
        for side, found in maps.items():
            self.add(path, side, partial(save_overlay, overlay=found, side=side or None))
        return self

    def named(self, folder: Path, by_side: Mapping[str, Mapping[str, SurfaceMap]]) -> "Outputs":
        """Each hemisphere's maps, each under its name."""
        for side, maps in by_side.items():
            for name, found in maps.items():
                self.maps(folder / map_name(name), {side: found})
        return self

    def regions(self, path: Path, regions: Mapping[str, Annotation]) -> "Outputs":
        """Named regions, by hemisphere."""
        for side, found in regions.items():
            self.add(path, side, partial(save_annotation, annotation=found, side=side or None))
        return self

    def arrays(self, folder: Path, named: Mapping[str, Array], grid: Grid | None) -> "Outputs":
        """Volumes (X, Y, Z) on ``grid``, or with none, values (V,) of a mesh that is not open."""
        for name, values in named.items():
            if grid is None:
                mesh = Mesh(np.zeros((0, 3), np.int32), len(values))
                self.maps(folder / map_name(name), {"": SurfaceMap(mesh, values[None])})
            else:
                write = partial(save_volume, data=values, grid=grid)
                self.add(folder / f"{name}.nii.gz", None, write)
        return self

    def table(
        self,
        path: Path,
        side: str | None,
        rows: Sequence[dict[str, Any]],
        columns: Sequence[str] | None = None,
    ) -> "Outputs":
        """A .csv."""
        return self.add(path, side, partial(save_csv, rows=rows, columns=columns))

    def chart(self, path: Path, side: str | None, *charts: Chart) -> "Outputs":
        """A plot, which is drawn now."""
        commands = self.history.script() if self.history else ""
        content = plot_bytes(charts, path, self.simulated, commands)

        def write(target: Path) -> None:
            with writing(target) as file:
                file.write(content)

        return self.add(path, side, write)
