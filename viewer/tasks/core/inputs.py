"""What an analysis runs on, for the window and the command line alike."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from analysis.errors import InputError, OutsideVolume, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, each
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.layers import RegionLayer
from viewer.model.origin import Origins, Step
from viewer.system import cache_folder

if TYPE_CHECKING:
    from viewer.model.scene import Scene

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A fixed copy of what all analyses share, safe to read on a worker thread.

    ``label`` is on every hemisphere, and is a copy of the layer ``chosen_label``. ``unplaced``
    names the hemispheres of maps that came without a surface. ``open`` has those that the window
    shows. Long work may keep what it has finished in ``store``. ``step`` is the command of the task
    that is running.
    """

    hemispheres: dict[str, Hemisphere]
    run: Run | None = None
    recipe: Recipe = field(default_factory=Recipe)
    label: RegionLayer | None = None
    _: KW_ONLY
    chosen_label: RegionLayer | None = None
    unplaced: tuple[str, ...] = ()
    other_files: tuple[Path, ...] = ()
    open: tuple[Hemisphere, ...] = ()
    origins: Origins = field(default_factory=Origins)
    simulated: bool = False
    store: Path | None = None
    step: Step = field(default_factory=lambda: Step(()))

    @classmethod
    def of(cls, scene: "Scene") -> "Inputs":
        """The present choices."""
        whole = cls(
            scene.hemispheres,
            scene.run,
            scene.recipe,
            other_files=tuple(scene.files),
            open=tuple(scene.hemispheres.values()),
            origins=scene.origins,
            simulated=scene.simulated,
            store=cache_folder() / "study-runs",
        )
        return whole.within(scene.label)

    def within(self, label: RegionLayer | None) -> "Inputs":
        """These inputs on the hemispheres of ``label``, and restricted to it as it is now."""
        if label is None:
            return replace(self, label=None, chosen_label=None)
        return replace(self.on(label.meshes), label=copy.copy(label), chosen_label=label)

    def on(self, sides: Iterable[str]) -> "Inputs":
        """These inputs on some of their hemispheres."""
        wanted = list(sides)
        return replace(self, hemispheres={s: h for s, h in self.hemispheres.items() if s in wanted})

    @property
    def sides(self) -> list[str]:
        """The hemispheres to analyse. One that nothing names is the empty string."""
        return [*self.hemispheres, *self.unplaced]

    @cached_property
    def labels(self) -> dict[str, Array]:
        """A (V0,) bool mask for every hemisphere, or none."""
        masks = self.label.masks() if self.label else {}
        return {side: mask for side, mask in masks.items() if side in self.hemispheres}

    @property
    def volume(self) -> Run:
        """The run of a task that cannot do without one."""
        assert self.run is not None
        return self.run

    @property
    def files(self) -> list[Path | None]:
        """The files that these came from."""
        surfaces = [path for found in self.hemispheres.values() for path in found.files.values()]
        label = self.label.files if self.label else ()
        return [*surfaces, *(self.run.files if self.run else []), *label, *self.other_files]

    def same_as(self, other: "Inputs", with_run: bool = True, with_recipe: bool = True) -> bool:
        """Whether an analysis of either would give the same."""
        regions = [x.label.regions if x.label else None for x in (self, other)]
        same_run = self.run.same_as(other.run) if self.run else other.run is None
        return (
            self.hemispheres == other.hemispheres
            and regions[0] == regions[1]
            and (same_run or not with_run)
            and (self.recipe == other.recipe or not with_recipe)
        )

    def reusing(self, hemisphere: Hemisphere) -> Hemisphere:
        """A hemisphere that a task has read, or the window's own if that is the same."""
        return next((other for other in self.open if other.same_as(hemisphere)), hemisphere)

    def only_side(self, option: str) -> str:
        """The hemisphere, for an ``option`` that names vertices of one."""
        if len(self.sides) > 1:
            raise InputError(f"{option} needs --hemi")
        return self.sides[0]

    def keyed(self, facts: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """Facts by hemisphere if there are two, else as they are."""
        return dict(facts if len(self.sides) > 1 else next(iter(facts.values()), {}))

    def explained(self, found: Mapping[str, Any]) -> dict[str, Any]:
        """The facts of an analysis's results by hemisphere: each ``summary`` and ``sentence``."""
        return self.keyed({s: {**x.summary(), "meaning": x.sentence()} for s, x in found.items()})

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
