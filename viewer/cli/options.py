"""The options that commands share."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from analysis.distortion import PE_DIRECTIONS, WARP_FORMATS
from analysis.errors import warn
from analysis.io.formats import MOTION_FORMATS, REGISTRATION_FORMATS, SURFACE_FRAMES
from analysis.sampling.recipe import (
    CONTENTS,
    DEPTH_MODES,
    KERNELS,
    REFINEMENTS,
    REGIONS,
    STRATEGIES,
    UPSAMPLINGS,
    Recipe,
    parse_depths,
)
from analysis.sampling.slices import SLICE_DIRECTIONS, SLICE_ORDERS
from viewer.tasks.core.uses import RECIPE_OPTIONS, RUN_OPTIONS, SURFACE_OPTIONS

F = TypeVar("F", bound=Callable[..., Any])
Options = dict[str, Any]

# Readers say best what is wrong with a path, so click checks nothing.
PATH = click.Path(path_type=Path, readable=False)


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    """Several options as one decorator, in the order that help lists them."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def file_option(name: str, help: str, **more: Any) -> Callable[[F], F]:
    """An option that names a file."""
    return click.option(name, type=PATH, metavar="F", help=help, **more)


def output(metavar: str, help: str, required: bool = True) -> Callable[[F], F]:
    """``-o``."""
    return click.option("-o", "--out", type=PATH, metavar=metavar, required=required, help=help)


def choice(name: str, values: Any, help: str, default: str | None = None) -> Callable[[F], F]:
    """An option with a fixed set of values."""
    kind = click.Choice([str(value) for value in values])
    return click.option(name, type=kind, default=default, show_default=bool(default), help=help)


class Numbers(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Numbers with commas between them; ``count`` of them, if that is given."""

    name = "numbers"

    def __init__(self, count: int | None = None) -> None:
        self._count = count

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        try:
            numbers = [float(word) for word in str(value).split(",")]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)) or self._count not in (None, len(numbers)):
            self.fail(f"{value!r} is not {self._count or 'a list of'} numbers separated by commas")
        return numbers


JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
OVERLAY = file_option("--overlay", "An overlay, annotation or label to show.", multiple=True)
SHARED_NAMES = (*SURFACE_OPTIONS, "label", "volume", *RUN_OPTIONS, *RECIPE_OPTIONS)


def _file(help: str, multiple: bool = False) -> Options:
    return {"type": PATH, "metavar": "F", "help": help, "multiple": multiple}


def _one_of(values: Iterable[object], help: str) -> Options:
    return {"type": click.Choice([str(x) for x in values], case_sensitive=False), "help": help}


def _switch(help: str) -> Options:
    return {"is_flag": True, "help": help}


def _seconds(help: str) -> Options:
    return {"type": float, "metavar": "S", "help": help}


def _anatomy_options() -> dict[str, Options]:
    return {
        "subject": _file(
            "A FreeSurfer subject, or a .spec file; a name is looked up in $SUBJECTS_DIR."
        )
        | {"metavar": "DIR|NAME"},
        "hemi": _one_of(("lh", "rh", "both"), "Default: the hemispheres present."),
        "white": _file("The white surface, instead of a subject. Twice with --hemi both.", True),
        "pial": _file("The pial surface.", True),
        "inflated": _file("The inflated surface.", True),
        "flat": _file("A flat map: a FreeSurfer patch or a GIFTI surface."),
        "anat": _file("The anatomy (orig.mgz), for surfaces that lack its geometry."),
        "surface_frame": _one_of(
            SURFACE_FRAMES, "The RAS that the surfaces' points are in. Default: as their files say."
        ),
        "label": _file("The region of interest. Once for each hemisphere.", True),
    }


def _run_options(several: bool) -> dict[str, Options]:
    more = " Repeat for more runs." if several else ""
    each = " Once for all volumes, or once for each." if several else ""
    unclear = "If neither its content nor its name tells."
    return {
        "volume": _file(f"Functional volume, 3D or 4D.{more}", several),
        "reg": _file(
            f"Its registration to the anatomy. Default: shared scanner space.{each}", several
        ),
        "reg_format": _one_of(REGISTRATION_FORMATS, unclear),
        "reg_invert": _switch("The anatomy was the moving image."),
        "reg_target": _file("The anatomical image that FLIRT or AFNI was given."),
        "anat_reg": _file(
            "If the volume or --reg is in the space of another anatomy than the surface's, the ITK "
            "transform of that one to the surface's: fMRIPrep's from-T1w_to-fsnative."
        ),
        "warp_reg": _file(
            "The ITK transform of the volume to its field map, as fMRIPrep saves it."
        ),
        "same_space": _switch("It shares the surface's space, though it seems to be a template's."),
        "motion": _file(
            f"Head motion per frame, from FSL, AFNI, SPM, FS-FAST or fMRIPrep.{each}", several
        ),
        "motion_format": _one_of(MOTION_FORMATS, unclear),
        "motion_corrected": _switch(
            "The volume is realigned already: judge --motion, but do not apply it. "
            "A GLM fits it only with --motion-regressors."
        ),
        "warp": _file("Distortion: a displacement field, B0 field map or Siemens .grad."),
        "warp_format": _one_of(WARP_FORMATS, "If its header does not tell."),
        "readout": _seconds("Total readout time, for a field map."),
        "pe": _one_of(PE_DIRECTIONS, "Phase-encoding direction, for a field map."),
        "tr": _seconds("Default: the sidecar's or the header's."),
        "slice_timing": {
            "metavar": "ORDER|S,S,...",
            "help": f"{', '.join(SLICE_ORDERS)}, or each slice's seconds. Default: the sidecar's.",
        },
        "slice_direction": _one_of(
            SLICE_DIRECTIONS, "Default: the sidecar's or the header's, or k."
        ),
        "start_time": _seconds(
            "When the first frame starts, on the events' clock. It replaces the sidecar's "
            "StartTime, which is the default; without one, 0."
        ),
    }


def _recipe_options() -> dict[str, Options]:
    options = {
        "refine": _one_of(
            REFINEMENTS, "Levels of mesh refinement, or a vertex in each missed voxel."
        ),
        "within": _one_of(REGIONS, "Where to refine. Default: in the label if given, else whole."),
        "depth": {
            "metavar": "D",
            "help": "0.5, 0,0.1,0.2, 0:1:0.1 or intracortical, averaged; 0 is white and 1 is pial. "
            f"Default: {Recipe.depths[0]:g}.",
        },
        "depth_mode": _one_of(DEPTH_MODES, "What a depth means."),
        "ribbon": _switch("Weight voxels by their overlap with the cortex."),
        "interp": _one_of(KERNELS, "Kernel at the surface."),
        "strategy": _one_of(STRATEGIES, "One interpolation, or correct the volume first."),
        "motion_interp": _one_of(KERNELS, "Kernel of the sequential correction."),
        "upsample": _one_of(UPSAMPLINGS, "First split each voxel this many times a side."),
        "upsample_interp": _one_of(KERNELS, "Kernel of the upsampling."),
        "content": _one_of(
            CONTENTS,
            "What the values are. Labels are never averaged. Phases are averaged as angles.",
        ),
    }
    for name, option in options.items():
        if "type" in option and (default := getattr(Recipe, name)) is not None:
            option["help"] += f" Default: {default}."
    return options


def shared(
    names: Iterable[str] = SHARED_NAMES, several: bool = False, hidden: bool = False
) -> Callable[[F], F]:
    """These of the options that commands share. With ``several``, any number of volumes."""
    table = _anatomy_options() | _run_options(several) | _recipe_options()
    return together(
        *(
            click.option(f"--{name.replace('_', '-')}", **table[name], hidden=hidden)
            for name in names
        )
    )


def last_surfaces(options: Options) -> Options:
    """With one path for each surface, unless they are given for ``--hemi both``."""
    options = dict(options)
    for name in ("white", "pial", "inflated"):
        paths = options.get(name, ())
        if len(paths) > 1 and options["hemi"] == "both" and not options["subject"]:
            continue
        if len(paths) > 1:
            warn_of_repeat(f"--{name}", len(paths), paths[-1])
        options[name] = paths[-1] if paths else None
    return options


def recipe_from(options: Options) -> Recipe:
    """The recipe that the options spell."""
    given = {name: options[name] for name in RECIPE_OPTIONS if options.get(name)}
    if "depth" in given:
        given["depths"] = parse_depths(given.pop("depth"))
    for name in ("refine", "upsample"):
        if given.get(name, "").isdigit():
            given[name] = int(given[name])
    return Recipe(**given)


def run_options(options: Options) -> Options:
    """Those of the volume's options that were given."""
    values = {name: options.get(name) for name in RUN_OPTIONS}
    return {name: v for name, v in values.items() if v is not None and v is not False}


def warn_of_repeat(flag: str, times: int, last: object) -> None:
    """For an option that takes one value, and was given several."""
    warn(f"{flag} is given {times} times; only the last one, {last}, is used")
