"""Opening any input: gzip by its content, and every failure as an error that names the file."""

import glob
import os
import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from traceback import walk_tb
from types import FrameType
from typing import Any, BinaryIO, cast
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from isal import igzip, isal_zlib
from nibabel.cifti2 import Cifti2HeaderError
from nibabel.filebasedimages import ImageFileError
from nibabel.freesurfer.mghformat import MGHError
from nibabel.spatialimages import HeaderDataError, ImageDataError
from nibabel.wrapstruct import WrapStructError

from analysis.errors import InputError, ReaderFailed
from analysis.io.links import STUB_MARKS, stub_target
from analysis.types import AnyPath

_ENDING = re.compile(
    r"(\.(func|shape|label|surf|[dp](scalar|tseries|label)))?"
    r"(\.(gii|nii|mgh|mgz|annot|hdr|img|head|brik|1d\.dset))?(\.gz)?$",
    re.I,
)
_POINTERS = {
    b"version https://git-lfs": "is a Git LFS pointer, not the data; run `git lfs pull`",
    b"/annex/objects/": "is a git-annex pointer, not the data; run `datalad get` on it",
}
_DAMAGED: tuple[Any, ...] = (zlib.error, isal_zlib.error, igzip.BadGzipFile)
# What only bad content raises.
_MALFORMED: tuple[type[Exception], ...] = (
    *(struct.error, ExpatError, ParseError, zipfile.BadZipFile, Cifti2HeaderError),
    TokenError,  # from numpy, on the header of an array
    *(ImageFileError, HeaderDataError, ImageDataError, WrapStructError, MGHError),
)
# How a library refuses a file. In our own reader, it is a check that is missing, or a bug.
_UNCHECKED = (ValueError, LookupError, ArithmeticError)
# A bad file can trip a library in these ways too. In our own code they are bugs.
_MISUSE = (TypeError, AttributeError, AssertionError, RuntimeError)
_PARSERS = ("nibabel", "h5py", "scipy.io", "json", "tomllib", "xml", "zipfile")
_LIBRARIES = (*_PARSERS, "numpy", "scipy")
# Our modules that meet a file's content before it is checked, besides the one that opened it.
_READS_UNCHECKED = ("analysis.io.", "analysis.geometry.grid", "viewer.model.stored_")
_records: list[set[Path]] = []


def as_path(path: AnyPath) -> Path:
    """A path with ``~`` expanded."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on ~unknown


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Each file, and for a pattern that no shell has expanded its matches, sorted."""
    found = []
    for path in paths:
        matches = [] if os.path.lexists(path) else sorted(glob.glob(str(path)))  # noqa: PTH207
        found += [Path(name) for name in matches] or [path]
    return found


def relative_to(path: Path, folder: Path) -> str:
    """How a file in ``folder`` should name ``path``, on any system."""
    try:
        return Path(
            os.path.relpath(path.absolute().parent.resolve() / path.name, folder.resolve())
        ).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def plain_name(path: Path) -> str:
    """The file's name in lower case, without ``.gz``."""
    return path.name.lower().removesuffix(".gz")


def bare_name(path: Path) -> str:
    """The file's name without the extensions of its format."""
    return _ENDING.sub("", path.name) or path.name


def check_readable(path: Path) -> None:
    """Refuse what is missing, empty, a folder, or a pointer to data that was never fetched."""
    if path.is_symlink() and not path.exists():
        target = str(path.readlink())
        if "annex/objects" in target:
            raise InputError(_POINTERS[b"/annex/objects/"], path)
        raise InputError(f"is a link to {target}, which does not exist", path)
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError("is a folder, not a file" if stat.S_ISDIR(mode) else "is not a file", path)
    with path.open("rb") as file:
        start = file.read(64)
    if not start:
        raise InputError("is empty", path)
    if start.startswith(STUB_MARKS) and (target_name := stub_target(path)) is not None:
        raise InputError(
            f"is a link that was copied as a file; give its target, {target_name}", path
        )
    for mark, cause in _POINTERS.items():
        if start.startswith(mark) or (mark in start and start.startswith((b"../", b".git/"))):
            raise InputError(cause, path)


@contextmanager
def recording_reads() -> Iterator[set[Path]]:
    """Collect every file that any thread tries to read meanwhile."""
    _records.append(set())
    try:
        yield _records[-1]
    finally:
        _records.pop()


@contextmanager
def reading(path: Path, what: str, any_types: bool = False) -> Iterator[None]:
    """Check ``path``, and turn what parsers raise on bad content into an ``InputError``.

    ``any_types`` is for JSON and TOML, where the file chooses the type of each value.
    """
    for record in _records:
        record.add(path.absolute())
    try:
        check_readable(path)
        yield
    except InputError as error:
        raise error if error.path else InputError(error.cause, path) from None
    except FileNotFoundError as error:
        other = error.filename and Path(error.filename) != path
        cause = f"needs {error.filename}, which does not exist" if other else "does not exist"
        raise InputError(cause, path) from error
    except EOFError as error:
        raise InputError("is cut off: the file ends before its data do", path) from error
    except _DAMAGED as error:
        raise InputError(f"its compressed data are damaged ({error})", path) from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from error
    except MemoryError as error:
        raise InputError("cannot be read, because there is not enough memory", path) from error
    except _MALFORMED as error:
        raise _invalid(path, what, error) from error
    except (*_UNCHECKED, *_MISUSE) as error:
        modules = _modules(error)  # ``reading`` itself, then the reader that called it
        last_own = [module for module in modules if module.startswith(("analysis.", "viewer."))][-1]
        if last_own not in modules[:2] and not last_own.startswith(_READS_UNCHECKED):
            raise
        depth = sum(module.startswith(_PARSERS) for module in modules)
        # A library that fails at its first step may have been called wrongly.
        if any_types or depth > 1 or (depth and isinstance(error, _UNCHECKED)):
            raise _invalid(path, what, error) from error
        if depth or isinstance(error, _UNCHECKED):
            raise _failed(path, what, error) from error
        raise


def _detail(error: Exception) -> str:
    text = "".join(letter for letter in " ".join(str(error).split())[:200] if letter.isprintable())
    return text or type(error).__name__


def _invalid(path: Path, what: str, error: Exception) -> InputError:
    return InputError(f"is not a valid {what} ({_detail(error)})", path)


def _failed(path: Path, what: str, error: Exception) -> ReaderFailed:
    frames = [x for x in walk_tb(error.__traceback__) if not _name(x[0]).startswith(_LIBRARIES)]
    frame, line = frames[-1]
    return ReaderFailed(
        f"surfscope failed while reading this {what} ({type(error).__name__}: {_detail(error)}, in "
        f"{_name(frame)} line {line}). If other programs can read it, that is a bug; report it",
        path,
    )


def _name(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", ""))


def _modules(error: Exception) -> list[str]:
    """Those that it passed through, from the outermost."""
    return [_name(frame) for frame, _ in walk_tb(error.__traceback__)]


def stamp_of(path: Path) -> tuple[int, int]:
    """Its size and modification time, which change when it is written again."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def is_gzipped(path: Path) -> bool:
    """By content, since names mislead."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_binary(path: Path) -> BinaryIO:
    """The file's content, unzipped if need be."""
    return cast(BinaryIO, igzip.open(path, "rb")) if is_gzipped(path) else path.open("rb")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first ``count`` bytes of the content, or all of it."""
    with open_binary(path) as file:
        return file.read(count)


def named_in(folder: Path, name: str) -> Path:
    """The file that a table or a study in ``folder`` names, perhaps with ``~`` or backslashes."""
    path = folder / as_path(name)
    return path if os.path.lexists(path) else folder / as_path(name.replace("\\", "/"))
