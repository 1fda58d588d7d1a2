"""Output that appears whole or not at all, and never in place of an input."""

import glob
import hashlib
import os
import secrets
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

import psutil
from isal import igzip

from analysis.errors import InputError
from analysis.io.files import as_path
from analysis.io.history import current_history, history_beside
from analysis.types import AnyPath


@dataclass
class _Batch:
    inputs: list[Path]
    staged: dict[Path, Path] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def all_or_nothing(inputs: Iterable[Path | None] = ()) -> Iterator[None]:
    """Hold back every file written in this block until it ends well, and protect ``inputs``."""
    protected = [path for path in inputs if path is not None]
    if (outer := _batch.get()) is not None:
        outer.inputs += protected
        yield
        return
    batch = _Batch(protected)
    token = _batch.set(batch)
    try:
        yield
        with _uninterrupted():
            for target, staged in batch.staged.items():
                with _explained(target):
                    staged.replace(target)
            batch.folders.clear()
    finally:
        _batch.reset(token)
        for staged in batch.staged.values():
            with suppress(OSError):
                staged.unlink()
        for folder in reversed(batch.folders):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and a plain kill, so that a set of files is not left half old and half new."""
    if threading.current_thread() is not threading.main_thread():
        yield  # signals reach only the main thread
        return
    caught: list[int] = []
    before = {
        stop: signal.signal(stop, lambda n, _: caught.append(n))
        for stop in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


def _sweep(target: Path) -> None:
    """Delete what a killed process left of an earlier try at ``target``."""
    for path in target.parent.glob(f".{glob.escape(target.name[:100])}.*.part"):
        owner = path.suffixes[-2][1:].partition("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            path.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from error


def check_target(path: Path) -> None:
    """Refuse a target that is a folder or an input, or cannot be reached. Call before long work."""
    batch = _batch.get()
    with _explained(path):
        if path.is_dir():
            raise InputError("is a folder; give a file name", path)
        if path.exists() and not path.is_file():
            raise InputError("is a device or a pipe; give a file name", path)
        inputs = batch.inputs if batch and path.exists() else []
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError("is one of the inputs; choose another name for the output", path)
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"cannot be written: {nearest} is not a folder", path)
        if not os.access(nearest, os.W_OK):
            raise InputError(f"cannot be written: {nearest} is read-only", path)


def _check_distinct(target: Path, batch: _Batch) -> None:
    """Refuse a second output of one name. On some disks, names that differ in case are one."""
    for other, staged in batch.staged.items():
        if other.name.casefold() != target.name.casefold():
            continue
        same_name = other.name == target.name or staged.with_name(staged.name.upper()).exists()
        if same_name and other.absolute().parent.samefile(target.absolute().parent):
            raise InputError("is the name of two outputs; give one of them another name", target)


@contextmanager
def writing(path: AnyPath) -> Iterator[BinaryIO]:
    """Open a file that takes the name ``path`` once complete; gzipped if that name says so."""
    target = as_path(path)
    with all_or_nothing(), _explained(target):
        batch = _batch.get()
        assert batch is not None
        check_target(target)
        for folder in reversed(target.absolute().parents):
            if not folder.exists():
                folder.mkdir(exist_ok=True)
                batch.folders.append(folder)
        _sweep(target)
        _check_distinct(target, batch)
        mark = f"{os.getpid()}-{secrets.token_hex(3)}"
        staged = batch.staged[target] = target.with_name(f".{target.name[:100]}.{mark}.part")
        with staged.open("wb") as file:
            if target.suffix.lower() in (".gz", ".mgz"):
                with igzip.IGzipFile("", "wb", 1, file, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            else:
                yield file
            file.flush()
            os.fsync(file.fileno())
        if (history := current_history()) and (beside := history_beside(target)):
            # The digest tells when another program has replaced the file.
            digest = hashlib.sha256(staged.read_bytes()).hexdigest()
            write_text(beside, history.encode(sha256=digest) + "\n")


def write_text(path: AnyPath, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with writing(path) as file:
        file.write(text.encode(errors="replace"))
