"""Phase and coherence from travelling-wave runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing, timing_sentence
from analysis.progress import Progress, silent
from analysis.stats.model import USUAL_DELAY_S, check_dropped
from analysis.stats.wave_checks import (
    LONGEST_DELAY_S,
    agreeing_delays,
    cycle_fault,
    delay_fault,
    run_the_same_way,
)
from analysis.types import Array

USUAL_COHERENCE = 0.4
_CHANCE = 0.001
_CHUNK = 20_000
_RESPONDS = 6  # times the power at the neighbouring frequencies


@dataclass(frozen=True, eq=False)
class Retinotopy:
    """``maps``: ``phase``, how far into the forward cycle the response peaks, in degrees;
    ``coherence``, 0 to 1; and ``amplitude`` in the runs' units.

    ``noise`` (K, N) is the coherence of the vertices that have one at K neighbouring frequencies,
    where there is no stimulus. ``period`` is the cycle's, and ``delays`` are those at which the
    two directions clearly agree; both in seconds. ``cautions`` says why the phases may be wrong.
    Without ``whole_cycles`` the response lies at the neighbouring frequencies too.
    """

    maps: dict[str, SurfaceMap]
    cycles: int
    both_directions: bool
    noise: Array
    period: float | None
    delays: list[float]
    timing: str
    cautions: list[str]
    whole_cycles: bool

    @property
    def measured_delay(self) -> float | None:
        """In seconds, if just one haemodynamic delay makes the two directions agree."""
        return (
            self.delays[0] if len(self.delays) == 1 and self.delays[0] < LONGEST_DELAY_S else None
        )

    def phase_above(self, coherence: float) -> SurfaceMap:
        """The phase, NaN where coherence is lower."""
        phase = self.maps["phase"]
        return replace(
            phase, values=np.where(self.maps["coherence"].values >= coherence, phase.values, np.nan)
        )

    @property
    def noise_coherence(self) -> float:
        """What noise reaches at one vertex in a thousand, rounded up to a hundredth."""
        # A small region holds too few values for that quantile. Normal noise follows a beta law.
        shape = max(1 / max(float(np.mean(self.noise**2)), 1e-12) - 1, 1e-3)
        level = max(np.sqrt(1 - _CHANCE ** (1 / shape)), np.quantile(self.noise, 1 - _CHANCE))
        return float(np.ceil(100 * level) / 100)

    def summary(self) -> dict[str, Any]:
        """How much of the surface follows the stimulus."""
        coherence = self.maps["coherence"].values
        return {
            "cycles": self.cycles,
            **self._counts(USUAL_COHERENCE),
            "noise_coherence": self.noise_coherence,
            "max_coherence": float(np.nanmax(coherence)),
            "delay_cancelled": self.both_directions,
            "measured_delay_s": self.measured_delay,
            "agreeing_delays_s": self.delays,
            "cautions": self.cautions,
            "meaning": self.sentence(),
        } | ({} if self.whole_cycles else {"chance_vertices": None, "noise_coherence": None})

    def _counts(self, coherence: float) -> dict[str, int]:
        return {
            "coherent_vertices": int((self.maps["coherence"].values >= coherence).sum()),
            "chance_vertices": round((self.noise >= coherence).sum() / len(self.noise)),
        }

    def sentence(self, coherence: float = USUAL_COHERENCE) -> str:
        """What the result means, if phase is shown from this ``coherence``."""
        counts = self._counts(coherence)
        chance = (
            f", and noise alone gives about {counts['chance_vertices']:,}. A threshold of "
            f"{self.noise_coherence:g} keeps noise to one vertex in a thousand."
        )
        parts = [
            *self.cautions,
            f"{counts['coherent_vertices']:,} of {self.noise.shape[1]:,} vertices have a coherence "
            f"of {coherence:g} or more{chance if self.whole_cycles else '.'}",
        ]
        if not self.both_directions:
            turn = f", by {360 / self.period:.0f}° for each second" if self.period else ""
            parts.append(f"With one direction only, phase depends on the assumed delay{turn}.")
        if self.measured_delay is not None:
            parts.append(
                f"The two directions agree best at a delay of {self.measured_delay:.1f} s."
            )
        return " ".join([*parts, self.timing])


def _spectrum(series: Array, cycles: int) -> Array:
    """Of ``series`` (frames, N) without its linear trend, which is fitted beside the stimulus
    frequency: alone, a line would take a part of the sinusoid with it and turn its phase."""
    turn = 2 * np.pi * cycles * np.arange(len(series)) / len(series)
    model = np.column_stack([np.ones(len(turn)), turn, np.cos(turn), np.sin(turn)])
    return np.fft.rfft(series - model[:, :2] @ (np.linalg.pinv(model) @ series)[:2], axis=0)


def _on_the_stimulus_clock(
    run: SurfaceMap, columns: slice, cycles: int, delay: float, dropped: int
) -> Array:
    """(frequencies, N) the spectrum of a run without the delay, as if every vertex had been
    acquired at once from the stimulus's start."""
    series, timing, tr = run.values[dropped:, columns], run.timing or Timing(), run.tr or 1
    mix = timing.mix(columns)
    speed = 2 * np.pi * cycles / (len(series) * tr)
    nodes = np.exp(1j * speed * (timing.times + dropped * tr - delay))
    # Only the stimulus frequency's phase is read. The rest is scaled alike, to keep the coherence.
    return _spectrum(series.astype(float), cycles) / (nodes if mix is None else nodes @ mix)


def measure_retinotopy(
    forward: Sequence[SurfaceMap],
    reverse: Sequence[SurfaceMap] = (),
    *,
    cycles: int,
    delay: float = USUAL_DELAY_S,
    drop_frames: int = 0,
    progress: Progress = silent,
) -> Retinotopy:
    """Average runs of ``cycles`` whole cycles, each shifted back by ``delay`` seconds and the
    ``reverse`` ones turned round in time, which cancels what is left of the haemodynamic delay.

    The cycles fill what is left after ``drop_frames``. Phase 0 stays at time 0 of the runs' timing.
    """
    runs = [*forward, *reverse]
    frames = _checked_frames(runs, cycles, delay, drop_frames)
    mesh, sides = runs[0].mesh, _neighbours(cycles, frames)
    found = np.empty((3 + len(sides), mesh.n_vertices), np.float32)
    shares, responds = np.zeros(frames // 2 + 1), np.zeros(mesh.n_vertices, bool)
    waves = np.zeros((2, mesh.n_vertices), complex)
    for start in range(0, mesh.n_vertices, _CHUNK):
        progress(start / mesh.n_vertices, "Finding phases")
        columns, directions = slice(start, start + _CHUNK), []
        for group, turn in ((forward, np.asarray), (reverse, np.conj)):
            spectra = [
                _on_the_stimulus_clock(r, columns, cycles, delay, drop_frames) for r in group
            ]
            # Directions count equally, however many runs each has, or the delay would stay.
            directions += [turn(np.mean(spectra, axis=0))] if group else []
        spectrum = np.mean(directions, axis=0)
        waves[:, columns] = directions[0][cycles], directions[-1][cycles]
        around = [(np.abs(own[sides]) ** 2).mean(axis=0) for own in (directions[0], directions[-1])]
        responds[columns] = (np.abs(waves[:, columns]) ** 2 > _RESPONDS * np.array(around)).all(0)
        powers = np.abs(spectrum) ** 2
        total = powers[1:].sum(axis=0)
        total[~(np.sqrt(total) > 1e-6 * np.abs(runs[0].values[-1, columns]))] = np.nan
        wave = np.where(np.isnan(total), np.nan, spectrum[cycles])
        without = np.maximum(total - powers[cycles] + powers[sides].mean(axis=0), 1e-12 * total)
        found[:, columns] = (
            np.degrees(-np.angle(wave)) % 360,
            np.abs(wave) / np.sqrt(total),
            2 * np.abs(wave) / frames,
            *np.sqrt(powers[sides] / without),
        )
        shares += np.nansum(powers / total, axis=1)
    tested = np.isfinite(found[1])
    if not tested.any():
        raise InputError("varies at no vertex, so it has no phase", runs[0].path)
    maps = {
        "phase": SurfaceMap(mesh, found[:1], period=360.0),
        "coherence": SurfaceMap(mesh, found[1:2]),
        "amplitude": SurfaceMap(mesh, found[2:3]),
    }
    period = runs[0].tr and runs[0].tr * frames / cycles
    timing = timing_sentence([run.timing for run in runs])
    both, (first, turned) = bool(forward and reverse), waves[:, tested]
    delays: list[float] = []
    fault = miscounted = cycle_fault(runs, shares, cycles, drop_frames)
    if both and not miscounted:
        if run_the_same_way(first, turned, responds[tested]):
            fault = (
                "the reverse runs' phases rise with the forward ones', as if the stimulus ran the "
                "same way in both, so the phases are wrong; check which runs are reversed"
            )
        elif period:
            delays = agreeing_delays(first, turned, delay, period)
            fault = delay_fault(delays, delay, period)
    if fault:
        warn(fault, runs[0].path)
    cautions, noise = [f"Caution: {fault}."] if fault else [], found[3:, tested]
    return Retinotopy(maps, cycles, both, noise, period, delays, timing, cautions, not miscounted)


def _checked_frames(runs: list[SurfaceMap], cycles: int, delay: float, dropped: int) -> int:
    """The number of frames that each run has left."""
    if not runs:
        raise InputError("give at least one run")
    check_dropped(dropped)
    for run in runs:
        if run.mesh is not runs[0].mesh or len(run.values) != len(runs[0].values):
            raise InputError("has another mesh or number of frames than the first run", run.path)
        timing = run.timing or Timing()
        if run.tr is None and (delay or timing.times.any()):
            raise InputError("has no TR, which the delay and the timing need; give it", run.path)
        if timing.doubt:
            warn(timing.doubt, run.path)
    frames = max(len(runs[0].values) - dropped, 0)
    if not 2 <= cycles < frames / 2:
        raise InputError(f"{cycles} cycles do not suit a run of {frames} frames", runs[0].path)
    return frames


def _neighbours(cycles: int, frames: int) -> list[int]:
    """Frequencies next to the stimulus's, as many on each side since noise falls with frequency."""
    steps = [n for n in (1, 2) if cycles - n >= n and cycles + n < frames / 2]
    return [cycles + sign * n for n in steps for sign in (-1, 1)] or [cycles - 1]
