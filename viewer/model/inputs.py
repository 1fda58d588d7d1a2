"""What an analysis runs on, for the window and the command line alike."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from analysis.errors import InputError, OutsideVolume, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, each
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A fixed copy of the choices, safe to read on a worker thread.

    ``labels`` has a (V0,) bool mask for every hemisphere, or is empty.
    """

    hemispheres: dict[str, Hemisphere]
    run: Run | None
    recipe: Recipe = field(default_factory=Recipe)
    labels: dict[str, Array] = field(default_factory=dict)
    other_files: tuple[Path, ...] = ()

    @property
    def files(self) -> list[Path | None]:
        """The files that these came from."""
        surfaces = [path for found in self.hemispheres.values() for path in found.files.values()]
        return [*surfaces, *(self.run.files if self.run else []), *self.other_files]

    def same_as(self, other: "Inputs") -> bool:
        """Whether an analysis of either would give the same."""
        return (
            (self.hemispheres, self.run, self.recipe)
            == (other.hemispheres, other.run, other.recipe)
            and self.labels.keys() == other.labels.keys()
            and all(np.array_equal(mask, other.labels[side]) for side, mask in self.labels.items())
        )

    def at_vertex(self, side: str, vertex: int) -> "Inputs":
        """These inputs, restricted to one original vertex."""
        hemisphere = self.hemispheres[side]
        if vertex >= hemisphere.mesh.n_vertices:
            raise InputError(f"has no vertex {vertex}", hemisphere.files.get("white"))
        mask = np.arange(hemisphere.mesh.n_vertices) == vertex
        return replace(self, hemispheres={side: hemisphere}, labels={side: mask})

    def analyse(self, function: Callable[..., T], progress: Progress) -> dict[str, T]:
        """Call an analysis on each hemisphere. A slab may reach only one of the two."""
        results, outside = {}, {}
        for side, step in each(list(self.hemispheres), progress):
            try:
                results[side] = function(
                    hemisphere=self.hemispheres[side],
                    run=self.run,
                    recipe=self.recipe,
                    label=self.labels.get(side),
                    progress=step,
                )
            except OutsideVolume as error:
                outside[side] = error
        for side, miss in outside.items():
            if not results:
                raise miss
            warn(f"holds no part of {side}, which is left out", miss.path)
        return results
