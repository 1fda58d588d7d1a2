"""The keys that each table of a study file may hold, and their types."""

import difflib
from typing import Any

from analysis.errors import InputError
from analysis.sampling.recipe import Recipe
from analysis.sampling.run_files import RunFiles
from analysis.stats.model import Model
from analysis.study.plan import SIDED_FILES

VERSION = 3
FIRST_TO_ESTIMATE = 3
"""In earlier versions a run with no motion is still, and one with no registration is aligned."""
NUMBER = (int, float)

Kinds = dict[str, Any]
TIMING: Kinds = {"tr": NUMBER, "slice_timing": (str, list), "slice_direction": str}
TIMING |= {"start_time": NUMBER}
TOP: Kinds = {"version": int, "simulated": bool, **TIMING, "strategies": list, "p": list}
TOP |= {"estimate": list, "recipes": dict, "contrasts": dict, "glm": dict}
TOP |= {"anatomy": dict, "runs": list, "subjects": list}
ANATOMY: Kinds = dict.fromkeys(("subject", "anat", "hemi", "surface_frame"), str)
ANATOMY |= dict.fromkeys(SIDED_FILES, (str, dict)) | {"path": (list, dict)}
SUBJECT: Kinds = {"name": str, **ANATOMY, **TIMING, "runs": list}
GLM: Kinds = {name: type(value) for name, value in vars(Model()).items()}
GLM |= {"confound_columns": list}
RUN: Kinds = dict.fromkeys(("system", *vars(RunFiles()), "confounds"), str)
RUN |= {"events": (str, list, dict), **TIMING, "readout": NUMBER, "reg_invert": bool}
RUN |= {"motion_corrected": bool, "same_space": bool}
# A study always refines within its label, and its runs hold numbers.
RECIPE: Kinds = {
    name: type(value)
    for name, value in vars(Recipe()).items()
    if name not in ("within", "content", "depths")
}
RECIPE |= {"refine": (int, str), "depth": (*NUMBER, str, list)}


def checked(table: Any, kinds: Kinds, where: str, needed: tuple[str, ...] = ()) -> dict[str, Any]:
    """``table`` with its keys in lower case, if it has only ``kinds`` and all that are
    ``needed``."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table")
    found = {key.lower(): value for key, value in table.items()}
    for key, value in found.items():
        if key not in kinds:
            near = difflib.get_close_matches(key, kinds, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(kinds)}"
            raise InputError(f"unknown key {key!r} in {where}; {hint}")
        if not isinstance(value, kinds[key]) or (
            isinstance(value, bool) and kinds[key] is not bool
        ):
            raise InputError(f"{key} in {where} cannot be {value!r}")
    if missing := [key for key in needed if key not in found]:
        raise InputError(f"{where} lacks {missing[0]!r}")
    return found
