"""What a family of formats declares: how its files are recognised, and what is read from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Frame
from analysis.geometry.maps import Annotation
from analysis.io.files import plain_name, read_bytes
from analysis.io.text import Line, content_lines, decode
from analysis.progress import Progress
from analysis.sampling.run import Volume
from analysis.sampling.warp import Warp
from analysis.types import Array

_START_BYTES, _START_LINES = 2**18, 12
_MOST_VERTICES = 10**8


class Kind(Enum):
    """Each kind's value is how messages name it."""

    SUBJECT = "a FreeSurfer subject"
    FMRIPREP = "a folder of fMRIPrep's output"
    SPEC = "a Workbench or SUMA spec file"
    SURFACE = "a surface"
    PATCH = "a FreeSurfer patch"
    VOLUME = "a volume"
    OVERLAY = "an overlay"
    LABEL = "a label"
    ANNOTATION = "an annotation"
    LTA = "an LTA registration"
    REGISTER_DAT = "a register.dat registration"
    AFFINE = "a FLIRT, ITK or AFNI registration"
    MOTION = "a motion file"
    WARP = "a distortion field or gradient coefficient file"
    EVENTS = "an events file"
    STUDY = "a study file"
    SCENE = "a surfscope scene"
    UNKNOWN = "of no kind that surfscope reads"


@dataclass(frozen=True)
class Found:
    """What a file is. A registration or motion file has a ``format``, unless it is bare numbers."""

    kind: Kind
    format: str | None = None


class Probe:
    """The start of a file, to recognise it by. Make it within ``reading``."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, plain_name(path)
        self.ending = Path(self.name).suffix
        self.start = read_bytes(path, _START_BYTES)

    @property
    def is_longer(self) -> bool:
        """Whether the file goes on beyond ``start``."""
        return len(self.start) == _START_BYTES

    @cached_property
    def text(self) -> str:
        """Empty if the file is not text."""
        return decode(self.start) or ""

    @cached_property
    def lines(self) -> list[Line]:
        """The first few that have content."""
        return content_lines(self.text)[:_START_LINES]

    @cached_property
    def widths(self) -> list[int]:
        """``count_numbers`` of each of ``lines``."""
        return [count_numbers(line) for line in self.lines]

    @property
    def is_one_matrix(self) -> bool:
        """Whether it holds nothing but one affine, in a row or a block."""
        return self.widths in ([12], [4] * 3, [4] * 4)


def count_numbers(line: Line) -> int:
    """How many numbers ``line`` has; 0 if it has anything else."""
    try:
        return len(line.numbers())
    except InputError:
        return 0


@dataclass(frozen=True, eq=False)
class StoredSurface:
    """A surface as its file has it: ``points`` (V, 3) mm in the frame ``stored``, ``tkr`` or
    ``scanner`` for the reason ``why``, and the geometry of its anatomy if the file gives it.

    The file's own ``matrix`` (4, 4) comes first. A frame that is not sure is checked against the
    anatomy, and with none to check, a ``doubt`` is told to the user. A flat patch of ours names the
    surface that it is ``true_to``.
    """

    points: Array
    faces: Array
    stored: str
    anatomy: Grid | None
    why: str
    side: str | None = None
    matrix: Array | None = None
    is_sure: bool = True
    doubt: str = ""
    true_to: str = ""


@dataclass(frozen=True, eq=False)
class StoredValues:
    """``values`` (frames, N); and where the file has them, the TR in seconds, the hemisphere, and
    text that holds our ``notes``. The values may be of only some ``vertices`` (N,), of a surface
    whose ``size`` the file may give. The first frame is at ``start`` seconds. The frames
    may have ``names``."""

    values: Array
    tr: float | None = None
    side: str | None = None
    notes: str = ""
    vertices: Array | None = None
    size: int | None = None
    holds_ids: bool = False
    start: float = 0.0
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class StoredRegions:
    """As ``StoredValues``."""

    annotation: Annotation
    side: str | None = None
    vertices: Array | None = None
    size: int | None = None


Wanted = Mapping[str, int]
"""The hemispheres that a file is read for, each with its number of vertices, or 0 if unknown."""


def vertex_numbers(numbers: Array) -> Array:
    """As integers, if they can be the numbers of vertices."""
    if not ((numbers >= 0) & (numbers < _MOST_VERTICES) & (numbers % 1 == 0)).all():
        raise InputError("its vertex numbers must be whole, and from 0 up")
    return numbers.astype(np.int64)


@dataclass(frozen=True)
class WarpRequest:
    """The warp in ``path``, of a functional volume on ``grid``, with what the user says of it.
    ``fields`` are those of that volume's sidecars."""

    path: Path
    grid: Grid | None
    format: str | None
    readout: float | None
    pe: str | None
    fields: Callable[[], Mapping[str, Any]]
    progress: Progress

    def needed_grid(self, what: str) -> Grid:
        """The functional's, for a kind of warp that cannot do without."""
        if self.grid is None:
            raise InputError(f"the distortion of {what} needs the functional volume")
        return self.grid


@dataclass(frozen=True)
class WarpFormat:
    """``names`` are those of ``--warp-format`` that it reads. With none given, it reads a file that
    it ``claims``. A ``timed`` one needs the readout time and phase encoding."""

    names: tuple[str, ...]
    claims: Callable[[Probe], bool]
    read: Callable[[WarpRequest], Warp]
    timed: bool = False


@dataclass(frozen=True)
class MotionFormat:
    """``read`` gives (frames, 6) parameters or (frames, 4, 4) matrices, as stored. ``convert``
    turns them into (frames, 4, 4) reference to frame, in the volume's scanner RAS, and says what
    they were and what it assumed."""

    read: Callable[[Path], Array]
    convert: Callable[[Array, Volume, Progress], tuple[Array, str]]


def in_scanner(moves: Array, scanner_to_tool: Array) -> Array:
    """``moves`` (frames, 4, 4) in a tool's frame, as moves in scanner RAS."""
    return np.asarray(np.linalg.inv(scanner_to_tool) @ moves @ scanner_to_tool)


@dataclass(frozen=True)
class AffineFormat:
    """A registration that is a bare matrix in some tool's frame.

    ``read`` gives (count, 4, 4), and ``frame`` says between what. ``scanner_to_tool`` gives (4, 4)
    for an image's grid. If that ``depends`` on the grid, a clause says how; ``needs_grid`` then
    tells that nothing can be assumed. ``as_motion`` is its name as a format of motion.
    """

    read: Callable[[Path], Array]
    frame: str
    leads_from_moving: bool
    scanner_to_tool: Callable[[Grid], Array]
    depends: str = ""
    needs_grid: bool = False
    as_motion: str | None = None


ReadRegistration = Callable[[Path, Grid, Frame, bool], Array]
"""For a file that knows its geometry: (4, 4) anatomy's to functional scanner RAS, given the
functional grid, the surface's frame, and whether the user asks to invert it."""


@dataclass(frozen=True)
class Family:
    """``recognise`` gives None for a file that is not its own. ``endings`` claim a file that no
    family has recognised, so that its reader can say what is wrong with it. The readers of a
    ``surface``, ``values`` and ``regions`` give None for a file of the family that holds something
    else. That of a ``label`` gives (N,) vertex numbers and their points (N, 3) in mm."""

    recognise: Callable[[Probe], Found | None] = lambda _: None
    endings: Mapping[str, Found] = field(default_factory=dict)
    motion: Mapping[str, MotionFormat] = field(default_factory=dict)
    affines: Mapping[str, AffineFormat] = field(default_factory=dict)
    registrations: Mapping[str, ReadRegistration] = field(default_factory=dict)
    surface: Callable[[Path], StoredSurface | None] | None = None
    values: Callable[[Path, Wanted], StoredValues | None] | None = None
    regions: Callable[[Path, Wanted], StoredRegions | None] | None = None
    label: Callable[[Path], tuple[Array, Array]] | None = None
    warp: WarpFormat | None = None
