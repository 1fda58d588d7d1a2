"""What travelling-wave runs say of the cycles, directions and delay that they were given with."""

from collections.abc import Sequence

import numpy as np

from analysis.geometry.maps import SurfaceMap
from analysis.stats.fit import usable_vertices
from analysis.types import Array

LONGEST_DELAY_S = 12.0
_DELAY_ERROR_S = 0.5
_CLEAR_PEAK, _CLEAR_AGREEMENT, _CLEAR_LEAD = 2.0, 0.5, 0.1
_SAMPLE, _FEWEST, _LEAST_SHARE = 5000, 20, 0.02
_STEPS, _RESPONDS, _ONE_SIDE = np.linspace(-0.7, 0.7, 141), 20, 0.8
_HARMFUL_CYCLES = 0.05  # turns every phase by 9°


def cycle_fault(runs: Sequence[SurfaceMap], shares: Array, cycles: int, dropped: int) -> str:
    """Why the runs do not hold ``cycles`` whole cycles, and what to do; empty if nothing shows.

    ``shares`` (frequencies,) is the vertices' summed share of power.
    """
    peak, frames = _peak(shares, cycles), len(runs[0].values) - dropped
    offsets = np.concatenate([_offsets(run.values[dropped:], peak) for run in runs])
    offset = float(np.median(offsets)) if len(offsets) else 0.0
    if abs(offset) > _HARMFUL_CYCLES and (offsets * offset > 0).mean() >= _ONE_SIDE:
        held = peak + offset
        drop = dropped + round(frames * (1 - int(held) / held))
        remedy = (
            f"drop the first {drop} frames and give {int(held)} cycles"
            if drop > dropped and held > 2
            else "check that the stimulus kept time with the scanner"
        )
        return (
            f"its response makes {held:.2f} cycles, not {cycles}, so the phases are wrong; {remedy}"
        )
    if peak != cycles:
        return (
            f"its spectrum peaks at {peak} cycles, not at {cycles}; check the number of cycles "
            "and of dropped frames"
        )
    return ""


def _peak(shares: Array, cycles: int) -> int:
    """``cycles``, unless the ``shares`` of power clearly peak somewhere else."""
    inner = np.arange(2, len(shares) - 1)
    heights = np.zeros(len(shares))
    heights[inner] = shares[inner] / np.maximum(shares[inner - 1], shares[inner + 1]).clip(1e-12)
    peaks = np.where(heights > _CLEAR_PEAK, shares, 0)
    clear = peaks.max() > _CLEAR_PEAK * shares[cycles] and shares.sum() > 30
    return int(peaks.argmax()) if clear else cycles


def _offsets(series: Array, cycles: int) -> Array:
    """How far from ``cycles`` the best sinusoid lies, at those of some vertices of ``series``
    (frames, V) that clearly hold one. Empty if too few do."""
    if cycles < 3:  # slow noise passes for so slow a wave
        return np.zeros(0)
    columns = np.flatnonzero(np.isfinite(series[-1]))
    sample = series[:, columns[:: len(columns) // _SAMPLE + 1]]
    sample, frames = sample[:, usable_vertices(sample)].astype(float), len(series)
    time = np.arange(frames) / frames
    line = np.linalg.qr(np.vander(time, 2))[0]
    sample -= line @ (line.T @ sample)
    turns = 2 * np.pi * np.outer(cycles + _STEPS, time)
    waves = np.stack([np.cos(turns), np.sin(turns)], axis=2)
    waves = np.linalg.qr(waves - line @ (line.T @ waves))[0]
    sizes = np.tensordot(waves, sample, (1, 0))
    best = (sizes**2).sum(axis=1).argmax(axis=0)
    fitted = np.einsum("ntk,nk->tn", waves[best], sizes[best, :, np.arange(len(best))])
    near = [n for n in range(max(cycles - 4, 1), min(cycles + 5, frames // 2 + 1)) if n != cycles]
    noise = 2 / frames * (np.abs(np.fft.rfft(sample - fitted, axis=0)[near]) ** 2).mean(axis=0)
    # Slow noise is fitted best at the slow end of the search, so the ends do not count.
    clear = ((fitted**2).sum(axis=0) > _RESPONDS * noise) & (best > 0) & (best < len(_STEPS) - 1)
    return np.asarray(_STEPS[best[clear]] if _enough(clear) else np.zeros(0))


def _enough(chosen: Array) -> bool:
    return bool(chosen.sum() >= max(_FEWEST, _LEAST_SHARE * len(chosen)))


def run_the_same_way(forward: Array, turned: Array, responds: Array) -> bool:
    """Whether the phases of the ``forward`` waves (N,) and of the reverse ones, which come
    ``turned`` round in time, rise together as they were acquired, where a vertex ``responds`` (N,).

    That cannot be told if all vertices have much the same phase.
    """
    if not _enough(responds):
        return False
    first, second = np.angle(forward[responds]), np.angle(turned[responds])
    alike, opposite = (abs(np.exp(1j * (first + way * second)).mean()) for way in (1, -1))
    return bool(alike > max(_CLEAR_AGREEMENT, opposite + _CLEAR_LEAD))


def agreeing_delays(forward: Array, turned: Array, delay: float, period: float) -> list[float]:
    """The delays in seconds at which the ``forward`` and the ``turned`` reverse waves (N,) agree,
    given that ``delay`` was taken out of both; empty if they do not clearly agree.

    They are half a ``period`` apart. All up to ``LONGEST_DELAY_S`` are given, or else the shortest.
    """
    # Over all vertices: choosing the coherent ones would favour whatever delay was assumed.
    apart = forward * np.conj(turned)
    if np.abs(apart.sum()) < _CLEAR_AGREEMENT * np.abs(apart).sum():
        return []
    found = delay - np.angle(apart.sum()) * period / (4 * np.pi)
    first = (found + _DELAY_ERROR_S) % (period / 2) - _DELAY_ERROR_S
    return [*np.arange(first, LONGEST_DELAY_S, period / 2).clip(0).tolist()] or [float(first)]


def delay_fault(delays: list[float], given: float, period: float) -> str:
    """Why the ``given`` delay may turn the map round, from the ``agreeing_delays``; or empty."""
    if len(delays) > 1:
        listed = " and ".join(f"{delay:.1f}" for delay in delays)
        return (
            f"the two directions agree equally at delays of {listed} s, and each step turns every "
            "phase by 180°; these runs cannot tell which is true, so check the map against a known "
            "part of the visual field"
        )
    if delays and delays[0] >= LONGEST_DELAY_S:
        return (
            f"the two directions agree at delays of {delays[0] - period / 2:.1f} and "
            f"{delays[0]:.1f} s, neither of which is haemodynamic; check the start time, and "
            "where in the cycle the reverse runs start"
        )
    if delays and abs(delays[0] - given) > period / 4:
        return (
            f"the given delay is over a quarter of a cycle from the measured one, which can turn "
            f"every phase by 180°; give a delay of {delays[0]:.1f} s"
        )
    return ""
