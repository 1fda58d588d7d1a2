"""What all analyses share, and which of it a task takes. It loads quickly, for ``--help``."""

from dataclasses import dataclass, fields
from enum import Enum

from analysis.sampling.recipe import Recipe
from analysis.sampling.run_files import RunFiles

# The shared options, by their names with underscores.
SURFACE_OPTIONS = ("subject", "hemi", "white", "pial", "inflated", "flat", "anat", "surface_frame")
RUN_OPTIONS = tuple(x.name for x in fields(RunFiles) if x.name != "volume")
RECIPE_OPTIONS = tuple("depth" if x.name == "depths" else x.name for x in fields(Recipe))


class Section(Enum):
    """The headings of ``surfscope --help``."""

    LOOK = "Look"
    CHECK = "Check a run"
    SAMPLE = "Sample the cortex"
    LOSS = "See what is lost"
    STATISTICS = "Statistics"


class Need(Enum):
    """How much a task needs an input."""

    NO = 0
    OPTIONAL = 1
    YES = 2

    def __bool__(self) -> bool:
        return self is not Need.NO


@dataclass(frozen=True, kw_only=True)
class Uses:
    """surface: the hemispheres, and with ``label`` the region that it is restricted to. The window
        offers first a label whose name holds ``label_hint``.
    volume: the run, with these of its ``run_options``.
    recipe: the recipe.
    projects: a command takes a volume where the task takes a map, and projects it first.
    several: a command takes ``--volume`` more than once.
    template: the names of its files choose the hemispheres, as in the ``group`` commands.
    """

    surface: Need = Need.NO
    label: bool = True
    label_hint: str = ""
    volume: Need = Need.NO
    run_options: tuple[str, ...] = RUN_OPTIONS
    recipe: bool = False
    projects: bool = False
    several: bool = False
    template: bool = False

    @property
    def takes_label(self) -> bool:
        """Whether it can be restricted to a region."""
        return bool(self.surface) and self.label

    def options(self) -> list[str]:
        """The shared options that its command takes."""
        names = [*SURFACE_OPTIONS] if self.surface else []
        names += ["label"] if self.takes_label else []
        names += ["volume", *self.run_options] if self.volume or self.projects else []
        return names + ([*RECIPE_OPTIONS] if self.recipe or self.projects else [])


PIPELINE = Uses(surface=Need.YES, volume=Need.YES, recipe=True)
"""A volume on a surface, by a recipe."""
PLACED_RUN = Uses(surface=Need.YES, volume=Need.YES)
"""A volume and a surface, with no recipe."""
TEMPLATE = Uses(surface=Need.OPTIONAL, template=True)
"""Maps of one mesh, whose surface may be left out."""
A_RUN = "--subject bert --volume bold.nii.gz --reg bold.lta"
"""For examples."""
