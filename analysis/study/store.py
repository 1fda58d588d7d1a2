"""What is kept of a finished run, so that a study can resume."""

import hashlib
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.code_version import code_version
from analysis.errors import InputError, warn
from analysis.io.output import writing
from analysis.sampling.run import Run, Volume
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.types import Array


class Store:
    """The entries in ``folder`` that follow from a ``volume``, which is known by its size and time
    stamps, and from ``arrays``. With no folder, nothing is kept.

    An entry is some named arrays, under a key whose ``repr`` says how they were made.
    """

    def __init__(self, folder: Path | None, volume: Volume, arrays: Sequence[Array | None]) -> None:
        self._folder, self._digest = folder, hashlib.sha256()
        for array in arrays:
            self._digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        stats = [path.stat() for path in volume.stored_in]
        stamps = [(s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for s in stats]
        self._digest.update(repr((code_version("analysis"), volume.slice_axis, stamps)).encode())

    @classmethod
    def of_run(cls, folder: Path | None, run: Run, arrays: Sequence[Array | None]) -> "Store":
        """Entries that follow from the run's registration, motion and warp too."""
        own = [run.anatomy_to_voxel, run.frame_matrices]
        own += [run.warp.displacement, run.warp.grid.voxel_to_scanner] if run.warp else []
        return cls(folder, run.volume, [*own, *arrays])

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


def run_store(
    folder: Path | None, study: ReadyStudy, ready: ReadyRun, noise: str, more: Sequence[Array] = ()
) -> Store:
    """For a run's fits, under all that they depend on."""
    hemisphere, timing = study.hemisphere, ready.run.volume.timing
    arrays = [hemisphere.white, hemisphere.pial, hemisphere.mesh.faces, study.label]
    arrays += [hemisphere.thickness, ready.contrast, ready.design.responses, ready.design.nuisance]
    arrays += [timing.weights if timing else None, np.frombuffer(noise.encode(), np.uint8)]
    return Store.of_run(folder, ready.run, [*arrays, *more])
