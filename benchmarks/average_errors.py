"""How often the standard errors of event-related averages cover the truth, on simulated noise.

python -m benchmarks.average_errors
"""

import logging

import numpy as np
from scipy import signal, stats

from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.stats.averaging.averages import event_averages
from analysis.stats.design import Event
from analysis.types import Array

EXPERIMENTS, RUNS, FRAMES, TR = 2000, 2, 150, 2.0
NOISES = {"white": 0.0, "AR 0.5": 0.5, "AR 0.9": 0.9}
# The least and greatest time between onsets, and the duration, in seconds.
DESIGNS = {
    "16 s blocks every 40 s": (40, 40, 16),
    "1 s events every 22 to 28 s": (22, 28, 1),
    "1 s events every 4 to 8 s": (4, 8, 1),
}
_ONE_VERTEX = Mesh(np.zeros((0, 3), np.int32), 1)


def covers(design: tuple[int, int, int], rho: float, source: np.random.Generator) -> Array:
    """(2,) whether t standard errors about the mean hold 0: the share of the curve's points after
    onset, and the mean response."""
    least, most, duration = design
    runs, events = [], []
    for _ in range(RUNS):
        noise = signal.lfilter([1], [1, -rho], source.standard_normal(2 * FRAMES))[FRAMES:]
        runs.append(SurfaceMap(_ONE_VERTEX, (1000 + noise[:, None]).astype(np.float32), TR))
        onsets = 10 + np.cumsum([0, *source.uniform(least, most, FRAMES)])
        events.append([Event("a", x, duration) for x in onsets if x < FRAMES * TR - 35])
    found = event_averages(runs, events)
    curve, row = found.curves["a"], found.conditions()[0]
    t = stats.t.ppf(0.975, len(curve.trials) - 1)
    points = (np.abs(curve.mean) < t * curve.error)[found.times > 0]
    return np.array([points.mean(), abs(row["response"]) < t * row["standard_error"]])


def main() -> None:
    """Print a row for each design."""
    logging.disable(logging.WARNING)
    source = np.random.default_rng(0)
    print("| design |", " | ".join(NOISES), "|")
    for name, design in DESIGNS.items():
        shares = [
            np.mean([covers(design, rho, source) for _ in range(EXPERIMENTS)], axis=0)
            for rho in NOISES.values()
        ]
        print(f"| {name} |", " | ".join(f"{a:.2f}, {b:.2f}" for a, b in shares), "|", flush=True)


if __name__ == "__main__":
    main()
