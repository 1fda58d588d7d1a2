"""What a study is of, and how it is analysed."""

from dataclasses import dataclass, field
from pathlib import Path

from analysis.sampling.recipe import Recipe
from analysis.sampling.run_files import RunFiles
from analysis.stats.model import Model
from analysis.stats.overlap import P_VALUES
from analysis.study.strategies import STRATEGY_NAMES

SYSTEMS = ("thin", "thick")
ESTIMATES = ("motion", "reg")
SIDED_FILES = ("white", "pial", "inflated", "label", "truth")


@dataclass(frozen=True)
class StudyRun:
    """A run of the ``thin`` or ``thick`` experiment. ``events`` pairs each file with the trial type
    that it holds, or with None if it names its own."""

    system: str
    files: RunFiles
    events: tuple[tuple[str | None, Path], ...]
    tr: float | None = None
    confounds: Path | None = None


@dataclass(frozen=True)
class Study:
    """The study of one hemisphere. ``anatomy`` holds files by their keys in the study file.
    ``line`` is the original vertices of a path across the stripes. ``strategies`` may name the
    study's own ``recipes``. What a run lacks is estimated, if it is among ``estimate``."""

    anatomy: dict[str, Path]
    contrasts: dict[str, str]
    runs: tuple[StudyRun, ...]
    hemi: str | None = None
    model: Model = field(default_factory=Model)
    strategies: tuple[str, ...] = STRATEGY_NAMES
    p_values: tuple[float, ...] = P_VALUES
    line: tuple[int, ...] = ()
    simulated: bool = False
    path: Path | None = None
    confound_columns: tuple[str, ...] = ()
    surface_frame: str | None = None
    recipes: dict[str, Recipe] = field(default_factory=dict)
    estimate: tuple[str, ...] = ESTIMATES

    @property
    def first(self) -> "Study":
        """Itself, as ``GroupStudy`` has it."""
        return self

    @property
    def subjects(self) -> dict[str, tuple["Study", ...]]:
        """Its one subject, which has no name."""
        return {"": (self,)}

    @property
    def files(self) -> list[Path]:
        """Every file that it names, and its own."""
        paths = [self.path, *self.anatomy.values()]
        for run in self.runs:
            paths += [
                *(getattr(run.files, name) for name in ("volume", *RunFiles.PATHS)),
                *(p for _, p in run.events),
                run.confounds,
            ]
        return [path for path in paths if path is not None]


@dataclass(frozen=True)
class GroupStudy:
    """By subject, the study of each hemisphere. A subject's two share their runs, and all share
    everything but their anatomy and runs. The subject of a file's ``[anatomy]`` has no name."""

    subjects: dict[str, tuple[Study, ...]]

    @property
    def first(self) -> Study:
        """One that stands for what they share."""
        return next(iter(self.subjects.values()))[0]

    @property
    def runs(self) -> tuple[StudyRun, ...]:
        """Those of all subjects."""
        return tuple(run for sides in self.subjects.values() for run in sides[0].runs)

    @property
    def files(self) -> list[Path]:
        """Every file that it names, and its own."""
        found = (path for sides in self.subjects.values() for own in sides for path in own.files)
        return list(dict.fromkeys(found))


AnyStudy = Study | GroupStudy


def study_of(subjects: dict[str, tuple[Study, ...]]) -> AnyStudy:
    """A plain ``Study`` if it is one hemisphere of a subject with no name."""
    alone = subjects.get("", ())
    return alone[0] if len(alone) == 1 else GroupStudy(subjects)


def is_of_one_subject(study: AnyStudy) -> bool:
    """Whether its file has ``[anatomy]`` rather than ``[[subjects]]``."""
    return "" in study.subjects
