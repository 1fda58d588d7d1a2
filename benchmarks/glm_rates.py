"""How often the GLM rejects on simulated runs that hold no response; the tables of docs/glm.md."""

import sys
from collections.abc import Callable

import numpy as np
from scipy import signal
from scipy.spatial import ConvexHull

from analysis import fit_glm, smooth_surface
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.stats.design import Event
from analysis.types import Array

VERTICES, EXPERIMENTS = 60_000, 500
_SETTLING = 60
source = np.random.default_rng(0)


def autoregressive(rho: float, white: Array) -> Array:
    """(frames, N) AR(1) noise of unit variance, from white noise that is longer, to settle it."""
    return np.asarray(signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], white, axis=0)[_SETTLING:])


def noise(rho: float, frames: int, count: int = VERTICES) -> Array:
    """(frames, count) independent vertices."""
    return autoregressive(rho, source.standard_normal((frames + _SETTLING, count), np.float32))


def paradigm(kind: str, seconds: float) -> list[Event]:
    """Blocks of 16 s on and off, or 1 s events 4 to 12 s apart."""
    if kind == "blocks":
        return [Event("a", float(onset), 16) for onset in np.arange(8, seconds - 20, 32)]
    onsets = np.cumsum(np.random.default_rng(1).uniform(4, 12, 200))
    return [Event("a", onset, 1) for onset in onsets[onsets < seconds - 10]]


def vertex_rates() -> None:
    """Print the shares under 0.05 and 0.001, for blocks and events, in one run and in three."""
    few = int(0.15 * VERTICES)

    def mixed(frames: int) -> Array:
        return np.hstack([noise(0.6, frames, few), noise(0.1, frames, VERTICES - few)])

    cases: list[tuple[str, int, float, Callable[[int], Array], slice]] = [
        ("white", 64, 2, lambda n: noise(0, n), slice(None)),
        ("AR 0.5", 64, 2, lambda n: noise(0.5, n), slice(None)),
        ("15% AR 0.6, at those", 64, 2, mixed, slice(few)),
        ("15% AR 0.6, at the rest", 64, 2, mixed, slice(few, None)),
        ("AR 0.9 plus white", 400, 0.8, lambda n: 0.7 * noise(0.9, n) + noise(0, n), slice(None)),
        (
            "walk plus white",
            300,
            2,
            lambda n: 0.2 * noise(0, n).cumsum(0) + noise(0, n),
            slice(None),
        ),
    ]
    mesh = Mesh(np.zeros((0, 3), np.int32), VERTICES)
    for name, frames, tr, make, where in cases:
        runs = [SurfaceMap(mesh, (size * make(frames)).astype("f4"), tr) for size in (1, 1, 2)]
        cells = []
        for count in (1, 3):
            for kind in ("blocks", "events"):
                found = fit_glm(runs[:count], [paradigm(kind, frames * tr)] * count)
                p = 10 ** -np.abs(found.maps["a.sig"].values[0, where])
                cells.append(f"{(p < 0.05).mean():.3f}, {(p < 0.001).mean():.4f}")
        print(f"| {name} | {frames} × {tr} s | {' | '.join(cells)} |", flush=True)


def ball(count: int = 4000, radius: float = 20) -> Hemisphere:
    """Evenly spread vertices, about 1.2 mm apart."""
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    points = radius * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    return Hemisphere("lh", Mesh(ConvexHull(points).simplices.astype(np.int32), count), points)


def cluster_rates() -> None:
    """Print the share of experiments in which any cluster passes 0.05."""
    surface = ball()
    white = source.standard_normal((3000, surface.mesh.n_vertices), np.float32)
    pools = {0: white, 6: smooth_surface(surface, SurfaceMap(surface.mesh, white), 6).values}
    pools[6] /= pools[6].std()

    def field(fwhm: int, rho: float) -> Array:
        rows = source.choice(len(white), 150 + _SETTLING, replace=False)
        return autoregressive(rho, pools[fwhm][rows] * source.choice([-1, 1], (len(rows), 1)))

    finer, cap = subdivide(surface.mesh, 1), surface.white[:, 2] > 8
    cases: list[tuple[str, Mesh, int, Callable[[], Array]]] = [
        ("unsmoothed, on a refined mesh", finer, 1, lambda: field(0, 0.3)),
        ("6 mm FWHM", surface.mesh, 1, lambda: field(6, 0.3)),
        ("6 mm FWHM, three runs", surface.mesh, 3, lambda: field(6, 0.3)),
        ("a smooth cap", surface.mesh, 1, lambda: np.where(cap, field(6, 0.5), field(0, 0.1))),
        ("slow and smooth plus white", surface.mesh, 1, lambda: field(6, 0.8) + field(0, 0)),
    ]
    for name, mesh, count, make in cases:
        passed = 0
        for _ in range(EXPERIMENTS):
            runs = [SurfaceMap(surface.mesh, make().astype("f4"), 2).on(mesh) for _ in range(count)]
            events = [paradigm("blocks", 300)] * count
            found = fit_glm(runs, events, correction="cluster", hemisphere=surface)
            passed += np.abs(found.maps["a.corrected"].values).max() >= -np.log10(0.05)
        print(f"| {name} | {passed / EXPERIMENTS:.3f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["clusters"]:
        cluster_rates()
    else:
        vertex_rates()
