"""From the files of a ``group`` command to each hemisphere's cohort."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.maps import Annotation
from analysis.group.cohort import Cohort, check_files, load_cohort
from analysis.io.labels import read_annotation
from analysis.io.output import check_target
from analysis.io.sides import names_both_sides, side_of, split_by_side
from analysis.progress import Progress, silent
from viewer.cli.loading import load_inputs, per_side
from viewer.cli.options import Options
from viewer.model.inputs import Inputs
from viewer.model.saving import Outputs


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Each file, and for a pattern that no shell has expanded its matches, sorted."""
    return [
        Path(name)
        for path in paths
        for name in (not os.path.lexists(path) and sorted(glob.glob(str(path)))) or [str(path)]  # noqa: PTH207
    ]


@dataclass
class Group:
    """The template, if one was given, and the hemispheres that the maps are of.

    A side is empty where neither a surface nor the files' names tell it.
    """

    inputs: Inputs
    sides: list[str]
    files: list[Path]

    @classmethod
    def of(cls, paths: Sequence[Path], options: Options, out: Path | None = None) -> "Group":
        """Read the template. ``out`` is a folder to check first."""
        if out is not None:
            check_target(out / "probe")
        named = sorted({side for path in expanded(paths) if (side := side_of(path))})
        if options["subject"] and not options["hemi"] and len(named) == 1:
            options = options | {"hemi": named[0]}
        if options["hemi"] == "both" and len(named) < 2:
            raise InputError("--hemi both needs maps named for each hemisphere", paths[0])
        hemi = options["hemi"] if options["hemi"] != "both" else None
        inputs = load_inputs(options, silent, needs_volume=False, needs_surface=False)
        if len(inputs.hemispheres) > 1 and not named:
            raise InputError("could be of either hemisphere; give --hemi", paths[0])
        return cls(inputs, list(inputs.hemispheres) or ([hemi] if hemi else named) or [""], [])

    def files_of(self, files: list[Path], side: str) -> list[Path]:
        """All of them, unless two hemispheres are in play."""
        if len(self.sides) > 1 or names_both_sides(files):
            return split_by_side(files).get(side, [])
        return files

    def cohort(
        self,
        paths: Sequence[Path],
        side: str,
        progress: Progress = silent,
        subjects: int | None = None,
    ) -> Cohort:
        """Those of ``paths`` that are of ``side``. Only betas, of ``subjects``, have several frames
        in each file."""
        files = expanded(paths)
        self.files += files
        own = self.files_of(files, side)
        if not own:
            raise InputError(f"has no counterpart of {side}", files[0])
        files = own
        hemisphere, label = self.inputs.hemispheres.get(side), self.inputs.labels.get(side)
        if side and hemisphere is None:
            for path in files:
                if side_of(path) not in (None, side):
                    raise InputError(f"is of hemisphere {side_of(path)}, not {side}", path)
        found = load_cohort(files, hemisphere, label=label, progress=progress)
        check_files(files, len(found.names), subjects)
        return found

    def annotation(self, paths: Sequence[Path], side: str, count: int) -> Annotation | None:
        """The one of ``paths`` that is for ``side``, which has ``count`` original vertices."""
        if not paths:
            return None
        path = per_side(paths, self.sides).get(side)
        if path is None or (side and side_of(path) not in (None, side)):
            raise InputError(f"is not of hemisphere {side}", paths[0])
        self.files.append(path)
        found = read_annotation(path)
        if len(found.ids) != count:
            raise InputError(f"has {len(found.ids):,} vertices, but the maps have {count:,}", path)
        return found

    def outputs(self) -> Outputs:
        """For files that must not replace any that were read."""
        return Outputs(self.sides, [*self.inputs.files, *self.files])

    def keyed(self, facts: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
        """By hemisphere if there are two."""
        return facts if len(self.sides) > 1 else facts[self.sides[0]]
