"""Phase and coherence from travelling-wave runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, silent
from analysis.types import Array

USUAL_COHERENCE = 0.4
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Retinotopy:
    """``maps``: ``phase``, how far into the forward cycle the response peaks, in degrees;
    ``coherence``, 0 to 1; and ``amplitude`` in the runs' units."""

    maps: dict[str, SurfaceMap]
    cycles: int
    both_directions: bool

    def phase_above(self, coherence: float) -> SurfaceMap:
        """The phase, NaN where coherence is lower."""
        phase = self.maps["phase"]
        return replace(
            phase, values=np.where(self.maps["coherence"].values >= coherence, phase.values, np.nan)
        )

    def summary(self) -> dict[str, Any]:
        """How much of the surface follows the stimulus."""
        coherence = self.maps["coherence"].values
        return {
            "cycles": self.cycles,
            "coherent_vertices": int((coherence >= USUAL_COHERENCE).sum()),
            "max_coherence": float(np.nanmax(coherence)),
            "delay_cancelled": self.both_directions,
        }

    def sentence(self) -> str:
        """What the result means."""
        text = (
            f"{self.summary()['coherent_vertices']:,} vertices follow the stimulus with coherence "
            f"over {USUAL_COHERENCE}. Area borders lie where the phase reverses."
        )
        return text + " With one direction only, phase depends on the assumed delay." * (
            not self.both_directions
        )


def _spectrum(series: Array, cycles: int) -> Array:
    """Of ``series`` (frames, N) without its linear trend, which is fitted beside the stimulus
    frequency: alone, a line would take a part of the sinusoid with it and turn its phase."""
    turn = 2 * np.pi * cycles * np.arange(len(series)) / len(series)
    model = np.column_stack([np.ones(len(turn)), turn, np.cos(turn), np.sin(turn)])
    return np.fft.rfft(series - model[:, :2] @ (np.linalg.pinv(model) @ series)[:2], axis=0)


def measure_retinotopy(
    forward: Sequence[SurfaceMap],
    reverse: Sequence[SurfaceMap] = (),
    *,
    cycles: int,
    delay: float = 5.0,
    progress: Progress = silent,
) -> Retinotopy:
    """Average runs of ``cycles`` whole cycles, each shifted back by ``delay`` seconds and the
    ``reverse`` ones turned round in time, which cancels what is left of the haemodynamic delay."""
    if not (runs := [*forward, *reverse]):
        raise InputError("give at least one run")
    frames, mesh = len(runs[0].values), runs[0].mesh
    for run in runs:
        if run.mesh is not mesh or len(run.values) != frames:
            raise InputError("has another mesh or number of frames than the first run", run.path)
        if delay and run.tr is None:
            raise InputError("has no TR, which the delay needs; give it", run.path)
    if not 2 <= cycles < frames / 2:
        raise InputError(f"{cycles} cycles do not suit a run of {frames} frames", runs[0].path)
    found = np.empty((3, 1, mesh.n_vertices), np.float32)
    for start in range(0, mesh.n_vertices, _CHUNK):
        progress(start / mesh.n_vertices, "Finding phases")
        columns, directions = slice(start, start + _CHUNK), []
        for group, turn in ((forward, np.asarray), (reverse, np.conj)):
            shifts = [
                np.exp(2j * np.pi * np.fft.rfftfreq(frames, run.tr or 1) * delay) for run in group
            ]
            spectra = [
                _spectrum(r.values[:, columns].astype(float), cycles) * s[:, None]
                for r, s in zip(group, shifts, strict=True)
            ]
            # Directions count equally, however many runs each has, or the delay would stay.
            directions += [turn(np.mean(spectra, axis=0))] if group else []
        spectrum = np.mean(directions, axis=0)
        power = np.sqrt((np.abs(spectrum[1:]) ** 2).sum(axis=0))
        wave = np.where(power > 1e-6 * np.abs(runs[0].values[0, columns]), spectrum[cycles], np.nan)
        found[:, 0, columns] = (
            np.degrees(-np.angle(wave)) % 360,
            np.abs(wave) / np.maximum(power, 1e-300),
            2 * np.abs(wave) / frames,
        )
    if np.isnan(found).all():
        raise InputError("varies at no vertex, so it has no phase", runs[0].path)
    maps = {"phase": SurfaceMap(mesh, found[0], period=360.0)}
    maps |= {"coherence": SurfaceMap(mesh, found[1]), "amplitude": SurfaceMap(mesh, found[2])}
    return Retinotopy(maps, cycles, bool(forward and reverse))
