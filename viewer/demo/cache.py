"""Folders of simulated files, each written once and kept for next time."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from analysis.code_version import code_version
from analysis.errors import InputError, warn
from analysis.io.output import write_text
from viewer.model.marks import mark_of
from viewer.system import cache_folder, temporary_folder

_LIST = "files.json"


def kept_folder(name: str, write: Callable[[Path], object]) -> Path:
    """A folder that ``write`` has filled, now or earlier. If the cache cannot take it, it lasts as
    long as this process."""
    home = cache_folder() / "simulated" / _key()
    lasting, passing = home / name, temporary_folder() / "simulated" / name
    with suppress(OSError):
        os.utime(home)  # so that it counts as lately used
    for folder in (lasting, passing):
        if _is_whole(folder):
            return folder
    try:
        _tidy(home)
        _fill(lasting, write)
    except (OSError, InputError):
        try:
            _fill(passing, write)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", passing) from error
        warn("cannot be written, so the simulated files are not kept for next time", cache_folder())
        return passing
    return lasting


def _key() -> str:
    """Of the simulators, the code that they call, and the package that holds their cortex."""
    made_by = code_version("analysis", "viewer/demo") + version("nilearn")
    return hashlib.sha256(made_by.encode()).hexdigest()[:12]


def _is_whole(folder: Path) -> bool:
    try:
        marks = dict(json.loads((folder / _LIST).read_text("utf-8")))
        return bool(marks) and all(mark_of(folder / name) == mark for name, mark in marks.items())
    except (OSError, ValueError, TypeError):
        return False


def _fill(folder: Path, write: Callable[[Path], object]) -> None:
    """The folder takes its name only once it is complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    staged = Path(tempfile.mkdtemp(".part", f".{os.getpid()}-", folder.parent))
    try:
        write(staged)
        files = (path for path in staged.rglob("*") if path.is_file())
        marks = {path.relative_to(staged).as_posix(): mark_of(path) for path in files}
        write_text(staged / _LIST, json.dumps(marks))
        if not _is_whole(folder):  # another window may have been quicker
            shutil.rmtree(folder, ignore_errors=True)
            staged.rename(folder)
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _tidy(home: Path) -> None:
    """Delete what killed processes left, and the files of other versions but the last one used,
    which may still be open or named by a saved scene."""
    others = [path for path in home.parent.glob("*") if path != home]
    unwanted = sorted(others, key=lambda path: path.stat().st_mtime)[:-1]
    for path in home.glob(".*.part"):
        owner = path.name[1:].partition("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            unwanted.append(path)
    for path in unwanted:
        shutil.rmtree(path, ignore_errors=True)
