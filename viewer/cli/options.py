"""The options that commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from analysis.sampling.recipe import KERNELS, REFINEMENTS, REGIONS, Recipe, parse_depths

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
            self.fail(f"{value!r} is not {self._count or 'a list of'} numbers parted by commas")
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
    ANAT,
    file_option("--label", "Restrict to this region. Once for each hemisphere.", multiple=True),
)
RUN = together(
    file_option("--volume", "Functional volume, 3D or 4D."),
    file_option("--reg", "Its registration to the anatomy. Default: shared scanner space."),
)
MESH = together(
    choice("--refine", REFINEMENTS, "Levels of mesh refinement.", "0"),
    choice("--within", REGIONS, "Where to refine. Default: in the label if given, else whole."),
)
SAMPLING = together(
    click.option(
        "--depth",
        metavar="D",
        default="0",
        show_default=True,
        help="0.5, 0,0.1,0.2 or 0:1:0.1, averaged; 0 is white and 1 is pial.",
    ),
    choice("--interp", KERNELS, "Kernel at the surface.", "linear"),
)
OVERLAY = file_option("--overlay", "An overlay, annotation or label to show.", multiple=True)
PIPELINE = together(ANATOMY, RUN, MESH, SAMPLING)


def recipe_from(options: Options) -> Recipe:
    """The recipe that the options spell."""
    return Recipe(
        refine=int(options["refine"]),
        within=options["within"],
        depths=parse_depths(options["depth"]),
        interp=options["interp"],
    )
