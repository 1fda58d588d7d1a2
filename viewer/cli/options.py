"""The options that commands share."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from analysis.distortion import PE_DIRECTIONS, WARP_FORMATS
from analysis.errors import warn
from analysis.io.formats import MOTION_FORMATS, REGISTRATION_FORMATS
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

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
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
ANAT = file_option("--anat", "The anatomy (orig.mgz), for surfaces that lack its geometry.")
ANATOMY = together(
    click.option(
        "--subject",
        type=PATH,
        metavar="DIR|NAME",
        help="A FreeSurfer subject; a name is looked up in $SUBJECTS_DIR.",
    ),
    choice("--hemi", ("lh", "rh", "both"), "Default: the hemispheres present."),
    file_option("--white", "The white surface, instead of a subject."),
    file_option("--pial", "The pial surface."),
    file_option("--inflated", "The inflated surface."),
    file_option("--flat", "A flat map: a FreeSurfer patch or a GIFTI surface."),
    ANAT,
    file_option("--label", "The region of interest. Once for each hemisphere.", multiple=True),
)
_MOTION_HELP = "Head motion per frame, from FSL, AFNI, SPM, FS-FAST or fMRIPrep."
_MOTION_FORMAT = choice(
    "--motion-format", MOTION_FORMATS, "If neither its content nor its name tells."
)
MOTION = together(file_option("--motion", _MOTION_HELP), _MOTION_FORMAT)
TIMING = together(
    click.option("--tr", type=float, metavar="S", help="Default: the sidecar's or the header's."),
    click.option(
        "--slice-timing",
        metavar="ORDER|S,S,...",
        help=f"{', '.join(SLICE_ORDERS)}, or each slice's seconds. Default: the sidecar's.",
    ),
    choice("--slice-direction", SLICE_DIRECTIONS, "Default: the sidecar's or the header's, or k."),
    click.option(
        "--start-time",
        type=float,
        metavar="S",
        help="When the first frame starts, on the events' clock. It replaces the sidecar's "
        "StartTime, which is the default; without one, 0.",
    ),
)


def _run(several: bool) -> Callable[[F], F]:
    """A volume and what goes with it; with ``several``, any number of them."""
    more = " Repeat for more runs." if several else ""
    each = " Once for all volumes, or once for each." if several else ""
    return together(
        file_option("--volume", f"Functional volume, 3D or 4D.{more}", multiple=several),
        file_option(
            "--reg",
            f"Its registration to the anatomy. Default: shared scanner space.{each}",
            multiple=several,
        ),
        choice("--reg-format", REGISTRATION_FORMATS, "If neither its content nor its name tells."),
        click.option("--reg-invert", is_flag=True, help="The anatomy was the moving image."),
        file_option("--reg-target", "The anatomical image that FLIRT or AFNI was given."),
        file_option("--motion", _MOTION_HELP + each, multiple=several),
        _MOTION_FORMAT,
        click.option(
            "--motion-corrected",
            is_flag=True,
            help="The volume is realigned already: judge --motion, but do not apply it. "
            "A GLM fits it only with --motion-regressors.",
        ),
        file_option("--warp", "Distortion: a displacement field, B0 field map or Siemens .grad."),
        choice("--warp-format", WARP_FORMATS, "If its header does not tell."),
        click.option(
            "--readout", type=float, metavar="S", help="Total readout time, for a field map."
        ),
        choice("--pe", PE_DIRECTIONS, "Phase-encoding direction, for a field map."),
        TIMING,
    )


RUN = _run(several=False)
RUN_OPTIONS = (
    *("reg", "reg_format", "reg_invert", "reg_target", "motion", "motion_format"),
    "motion_corrected",
    *("warp", "warp_format", "readout", "pe"),
    *("tr", "slice_timing", "slice_direction", "start_time"),
)
MESH = together(
    choice(
        "--refine", REFINEMENTS, "Levels of mesh refinement, or a vertex in each missed voxel.", "0"
    ),
    choice("--within", REGIONS, "Where to refine. Default: in the label if given, else whole."),
)
SAMPLING = together(
    click.option(
        "--depth",
        metavar="D",
        default="0",
        show_default=True,
        help="0.5, 0,0.1,0.2, 0:1:0.1 or intracortical, averaged; 0 is white and 1 is pial.",
    ),
    choice("--depth-mode", DEPTH_MODES, "What a depth means.", "linear"),
    click.option("--ribbon", is_flag=True, help="Weight voxels by their overlap with the cortex."),
    choice("--interp", KERNELS, "Kernel at the surface.", "linear"),
    choice("--strategy", STRATEGIES, "One interpolation, or correct the volume first.", "composed"),
    choice("--motion-interp", KERNELS, "Kernel of the sequential correction.", "linear"),
    choice("--upsample", UPSAMPLINGS, "First split each voxel this many times a side.", "1"),
    choice("--upsample-interp", KERNELS, "Kernel of the upsampling.", "nearest"),
    choice("--content", CONTENTS, "Labels are never blended; phases are, as directions.", "auto"),
)
MAP_CONTENT = choice("--content", CONTENTS[1:], "What the maps' values are.", "numbers")
DROP_FRAMES = click.option(
    "--drop-frames",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Leave out the first N frames. Time still counts from the first frame in the file.",
)
OVERLAY = file_option("--overlay", "An overlay, annotation or label to show.", multiple=True)
PIPELINE = together(ANATOMY, RUN, MESH, SAMPLING)
PIPELINE_OF_RUNS = together(ANATOMY, _run(several=True), MESH, SAMPLING)


def recipe_from(options: Options) -> Recipe:
    """The recipe that the options spell."""
    names = ("within", "depth_mode", "ribbon", "interp", "strategy", "motion_interp")
    return Recipe(
        refine="adaptive" if options["refine"] == "adaptive" else int(options["refine"]),
        depths=parse_depths(options["depth"]),
        upsample=int(options["upsample"]),
        **{name: options[name] for name in (*names, "upsample_interp", "content")},
    )


def run_options(options: Options) -> Options:
    """Those of the volume's options that were given."""
    values = {name: options.get(name) for name in RUN_OPTIONS}
    return {name: v for name, v in values.items() if v is not None and v is not False}


def for_each(name: str, values: Sequence[T], runs: int) -> list[T | None]:
    """One of ``values`` of the option ``name`` for each of ``runs``, or None if none is given."""
    if len(values) == runs:
        return list(values)
    if len(values) > 1:
        raise click.UsageError(
            f"--{name} is given {len(values)} times for {runs} runs; give it once for all of them, "
            "or once for each"
        )
    return [values[0] if values else None] * runs


def each_run(options: Options, volumes: Sequence[Path]) -> list[Options]:
    """From the options of ``PIPELINE_OF_RUNS``, those of ``PIPELINE`` for each of ``volumes``."""
    paired = {}
    for name in ("reg", "motion"):
        given = options[name]
        if len(given) > 1 and len(volumes) == 1:
            warn_of_repeat(f"--{name}", len(given), given[-1])
            given = given[-1:]
        paired[name] = for_each(name, given, len(volumes))
    if len(options["motion"]) == 1 and len(volumes) > 1:
        warn(f"is taken as the motion of all {len(volumes)} runs", options["motion"][0])
    return [
        options | {"volume": volume, "reg": reg, "motion": motion}
        for volume, reg, motion in zip(volumes, paired["reg"], paired["motion"], strict=True)
    ]


def warn_of_repeat(flag: str, times: int, last: object) -> None:
    """For an option that takes one value, and was given several."""
    warn(f"{flag} is given {times} times; only the last one, {last}, is used")
