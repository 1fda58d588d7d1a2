"""When, within each frame, the values of a time series were acquired."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.types import Array

# A haemodynamic response is smooth enough to be interpolated between times this far apart.
_NODE_SPACING_S = 0.75
_MOST_NODES = 12


@dataclass(frozen=True, eq=False)
class Timing:
    """Frame n at place p holds the sum over k of ``weights[k, p]`` times the signal at
    ``start + n TR + offsets[k]``, in seconds on the events' clock.

    ``weights`` is (K, places), over a volume's slices or a map's vertices, and None if all places
    share one time. ``source`` says where the times came from, and is empty if none are known.
    ``doubt`` says what was assumed or could not be used.
    """

    start: float = 0.0
    offsets: tuple[float, ...] = (0.0,)
    weights: Array | None = None
    source: str = ""
    doubt: str = ""

    @classmethod
    def of_slices(cls, times: Array, start: float, source: str) -> "Timing":
        """From each slice's time (slices,) within the frame, in seconds.

        A few nodes stand for all the slices, each of which is a polynomial blend of them.
        """
        nodes = np.unique(times)
        if len(nodes) == 1:
            return cls(start, (float(nodes[0]),), None, source)
        span = nodes[-1] - nodes[0]
        count = min(int(np.ceil(span / _NODE_SPACING_S)) + 2, _MOST_NODES)
        if len(nodes) > count:
            nodes = nodes[0] + span * (np.polynomial.chebyshev.chebpts2(count) + 1) / 2
        weights = np.ones((len(nodes), len(times)))
        for k, node in enumerate(nodes):
            for other in np.delete(nodes, k):
                weights[k] *= (times - other) / (node - other)
        return cls(start, tuple(nodes.tolist()), weights, source)

    @property
    def times(self) -> Array:
        """(K,) the nodes in the first frame, in seconds on the events' clock."""
        return self.start + np.array(self.offsets)

    @property
    def says_anything(self) -> bool:
        """Whether this is more than "not known"."""
        return bool(self.source or self.doubt)

    def mix(self, places: Array | slice = slice(None)) -> Array | None:
        """(K, N) float64 weights that sum to 1. A place that has none takes the nodes' mean."""
        if self.weights is None:
            return None
        found = self.weights[:, places].astype(float)
        found[:, ~np.isfinite(found).all(axis=0)] = 1
        return np.asarray(found / found.sum(axis=0))

    def blended(self, blend: Callable[[Array], Array]) -> "Timing":
        """The timing of values that went through the linear ``blend`` of (rows, places) arrays."""
        if self.weights is None:
            return self
        return replace(self, weights=blend(self.weights.astype(np.float32)).astype(np.float16))

    def averaged(self) -> "Timing":
        """One time for all places, for values that no longer lie where they were timed."""
        doubt = "its slice timing was of another mesh, so all vertices are given its mean"
        if (mix := self.mix()) is None:
            return self
        mean = mix.mean(axis=1) @ self.offsets
        return replace(self, offsets=(float(mean),), weights=None, doubt=doubt)

    def sentence(self) -> str:
        """Which timing this is."""
        if not self.source:
            return "Slice timing is not known, so each frame is taken at the start of its TR."
        first, last = self.times.min(), self.times.max()
        if self.weights is None:
            return f"All slices of the first frame are taken at {first:.4g} s ({self.source})."
        return (
            f"Each slice has its own time, from {first:.4g} to {last:.4g} s in the first frame "
            f"({self.source})."
        )


def timing_sentence(timings: Sequence[Timing | None]) -> str:
    """Which timing some runs have, each kind said once."""
    runs: dict[str, list[str]] = {}
    for n, timing in enumerate(timings, 1):
        runs.setdefault((timing or Timing()).sentence(), []).append(str(n))
    if len(runs) == 1:
        return next(iter(runs))
    return " ".join(f"Run {', '.join(numbers)}: {text}" for text, numbers in runs.items())
