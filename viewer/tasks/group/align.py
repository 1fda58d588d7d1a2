"""Aligning subjects by their folds."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.group.alignment.average import Average
from analysis.group.alignment.result import Alignment
from analysis.group.alignment.run import STIFFNESS_RANGE, align_subjects
from analysis.group.alignment.subjects import AVERAGE, UNALIGNED, subject_folders
from analysis.io.overlays import save_curv, save_overlay
from analysis.io.subject import subject_files
from analysis.io.surfaces import save_sphere, save_surface
from analysis.phantom import says_simulated
from analysis.progress import Progress, each
from analysis.types import Array
from analysis.words import listed
from viewer.model.findings import Table
from viewer.model.layers import Display, Layer
from viewer.model.new_layers import map_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Folders, Number, Subject
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.task import Output, Place, Task, default_of
from viewer.tasks.core.uses import Section

_LAYERS = {
    "area_distortion": ("Area distortion", "|log2|", 0.6),
    "variability_before": ("Variability of depth, before", "SD", 1.5),
    "variability": ("Variability of depth", "SD", 1.5),
}
_COLUMNS = {
    "Subject": "",
    "r before": "Of its depth with the target's, or with the others' mean",
    "r": "The same, once aligned",
    "log2 area": "The mean size of the log2 ratio of its triangles' areas, after to before",
}


@dataclass(frozen=True, kw_only=True)
class Align(Task):
    """Align subjects by their folds, to their own mean or to a target."""

    name = "group align"
    section = Section.STATISTICS
    place = Place("Groups and maps", "Align subjects", "Align", "Aligning subjects", rank=55)
    example = "sub-01 sub-02 sub-03 -o aligned"
    outputs = (
        Output(
            "Spheres and averages",
            "aligned",
            f"NAME/?h.sphere.reg for each subject, and the subjects {AVERAGE} and {UNALIGNED}.",
            required=True,
        ),
    )

    subjects: Annotated[
        tuple[Path, ...],
        Folders(
            "Subjects",
            "FreeSurfer subjects, or a folder of them.",
            positional=True,
            metavar="SUBJECTS...",
        ),
    ]
    to: Annotated[
        Path | None,
        Subject(
            "Target",
            "A subject to align to, such as fsaverage.",
            blank="their own mean",
            file=False,
            metavar="DIR|NAME",
        ),
    ] = None
    hemi: Annotated[
        str,
        Choice(
            "Sides", "The hemispheres; auto takes those that all have.", ("auto", *SIDES, "both")
        ),
    ] = "auto"
    stiffness: Annotated[
        float,
        Number(
            "Stiffness",
            "More distorts the spheres less, and matches the folds less closely.",
            low=STIFFNESS_RANGE[0],
            high=STIFFNESS_RANGE[1],
            rare=True,
        ),
    ] = default_of(align_subjects, "stiffness")

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = {
            side: align_subjects(
                self.subjects, side, to=self.to, stiffness=self.stiffness, progress=step
            )
            for side, step in each(self._sides(), progress)
        }
        is_sided, folders = len(found) > 1, subject_folders(self.subjects).values()
        facts = {side: own.summary() | {"meaning": own.sentence()} for side, own in found.items()}
        named = {side: f"{side}: " if is_sided else "" for side in found}
        cautions = [named[side] + text for side, own in found.items() for text in own.cautions()]
        rows = [
            [named[side] + name, *(f"{x:.2f}" for x in (own.r_before, own.r, own.distortion))]
            for side in found
            for name, own in found[side].subjects.items()
        ]

        def layers(progress: Progress) -> list[Layer]:
            made: list[Layer] = []
            for name, (title, unit, top) in _LAYERS.items():
                layer = map_layer(title, {side: _maps(x)[name] for side, x in found.items()}, unit)
                layer.display, layer.role = Display(colormap="viridis", range=(0, top)), name
                file = f"{name}.func.gii" if is_sided else f"{next(iter(found))}.{name}.func.gii"
                layer.origin = inputs.step.writes(file, sided=is_sided)
                made.append(layer)
            return made

        def write(outputs: Outputs, folder: Path) -> None:
            for side, own in found.items():
                _add_files(outputs, folder, side, own)
            _warn_of_earlier(folder, found)

        return Result(
            sentences_of(found),
            facts if is_sided else next(iter(facts.values())),
            cautions=cautions,
            alarms=[(text, None) for text in cautions],
            tables=[Table(rows, _COLUMNS)],
            layers=layers,
            files={"-o": write},
            subject={side: own.after.hemisphere for side, own in found.items()},
            simulated=any(says_simulated(own / "README.txt") for own in folders),
            value=found,
        )

    def _sides(self) -> list[str]:
        if self.hemi != "auto":
            return list(SIDES) if self.hemi == "both" else [self.hemi]
        folders = [*subject_folders(self.subjects).values(), *filter(None, [self.to])]
        if sides := [x for x in SIDES if all(x in subject_files(own) for own in folders)]:
            return sides
        raise InputError("the subjects have no hemisphere in common")


def _as_map(hemisphere: Hemisphere, values: Array) -> SurfaceMap:
    return SurfaceMap(hemisphere.mesh, values[None].astype(np.float32))


def _maps(found: Alignment) -> dict[str, SurfaceMap]:
    arrays = (found.area_distortion, found.before.variability, found.after.variability)
    return {x: _as_map(found.after.hemisphere, own) for x, own in zip(_LAYERS, arrays, strict=True)}


def _add_files(outputs: Outputs, folder: Path, side: str, found: Alignment) -> None:
    for own in filter(None, [found.target, *(x.subject for x in found.subjects.values())]):
        outputs.inputs += [own.sphere_file, *own.hemisphere.files.values()]
    for name, aligned in found.subjects.items():
        hemisphere = aligned.subject.hemisphere
        _add_spheres(outputs, folder / name / f"{side}.sphere.reg", hemisphere, aligned.sphere)
        write = partial(save_overlay, overlay=_as_map(hemisphere, aligned.area_ratio), side=side)
        outputs.add(folder / name / f"{side}.area_ratio.func.gii", None, write)
    for name, overlay in _maps(found).items():
        write = partial(save_overlay, overlay=overlay, side=side)
        outputs.add(folder / f"{side}.{name}.func.gii", None, write)
    _add_average(outputs, folder / AVERAGE / "surf", found.after)
    _add_average(outputs, folder / UNALIGNED / "surf", found.before)


def _warn_of_earlier(folder: Path, found: dict[str, Alignment]) -> None:
    own = {(name, side) for side in found for name in found[side].subjects}
    earlier = {(path.parent.name, path.name[:2]) for path in folder.glob("*/?h.sphere.reg")}
    if old := sorted(f"{name}/{side}" for name, side in earlier - own):
        warn(f"still holds {listed(old, 6)} of an earlier alignment, which is not this one", folder)


def _add_spheres(outputs: Outputs, path: Path, hemisphere: Hemisphere, sphere: Array) -> None:
    """In FreeSurfer's format, and as GIFTI for Workbench."""
    for target in (path, path.with_name(f"{path.name}.surf.gii")):
        outputs.add(target, None, partial(save_sphere, hemisphere=hemisphere, sphere=sphere))


def _add_average(outputs: Outputs, surf: Path, average: Average) -> None:
    own, side = average.hemisphere, average.hemisphere.side
    for name in own.surfaces:
        outputs.add(
            surf / f"{side}.{name}", None, partial(save_surface, hemisphere=own, surface=name)
        )
    _add_spheres(outputs, surf / f"{side}.sphere.reg", own, average.sphere)
    for name, values in (("curv", own.shading), ("sulc", average.depth)):
        write = partial(save_curv, values=values, mesh=own.mesh)
        outputs.add(surf / f"{side}.{name}", None, write)
