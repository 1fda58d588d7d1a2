"""What is kept of a finished run, so that a study can resume."""

import hashlib
import zipfile
from pathlib import Path

import numpy as np

from analysis.code_version import code_version
from analysis.errors import InputError, warn
from analysis.io.output import writing
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.types import Array


class RunStore:
    """One run's entries in ``folder``. With no folder, nothing is kept.

    An entry is some named arrays, under a key whose ``repr`` says how they were made.
    """

    def __init__(self, folder: Path | None, study: ReadyStudy, ready: ReadyRun, noise: str) -> None:
        self._folder = folder
        self._digest = _fingerprint(study, ready, noise)

    def recall(self, key: object, *names: str) -> list[Array] | None:
        """The arrays ``names`` of an entry; None if it is missing or damaged."""
        if self._folder is None:
            return None
        try:
            with np.load(self._folder / self._file_name(key)) as stored:
                return [stored[name] for name in names]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def keep(self, key: object, **arrays: Array) -> None:
        """Write an entry, if there is a place for it."""
        if self._folder is None:
            return
        try:
            with writing(self._folder / self._file_name(key)) as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
        except InputError:
            warn("cannot be written, so finished runs are not kept for next time", self._folder)

    def _file_name(self, key: object) -> str:
        digest = self._digest.copy()
        digest.update(repr(key).encode())
        return f"{digest.hexdigest()[:32]}.npz"


def _fingerprint(study: ReadyStudy, ready: ReadyRun, noise: str) -> "hashlib._Hash":
    """Of all that a run's fits depend on. The volume is known by its size and time stamps."""
    run, hemisphere, digest = ready.run, study.hemisphere, hashlib.sha256()
    arrays = [hemisphere.white, hemisphere.pial, hemisphere.mesh.faces, study.label]
    arrays += [run.anatomy_to_voxel, run.frame_matrices, ready.contrast]
    arrays += [ready.design.responses, ready.design.nuisance]
    arrays += [run.volume.timing.weights] if run.volume.timing else []
    arrays += [run.warp.displacement, run.warp.grid.voxel_to_scanner] if run.warp else []
    for array in arrays:
        digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    stats = [path.stat() for path in run.volume.stored_in]
    stamps = [(s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for s in stats]
    digest.update(repr((code_version("analysis"), noise, run.volume.slice_axis, stamps)).encode())
    return digest
