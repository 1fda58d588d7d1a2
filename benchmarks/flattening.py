"""``python -m benchmarks.flattening SUBJECT``: the table of docs/flat.md."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import dijkstra

from analysis import flatten, load_subject
from analysis.geometry.flattening.measure import surface_points
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import adjacency, face_normals, relax
from analysis.types import Array

_VERTICES = 20_000


def _ranks(hemisphere: Hemisphere, vertex: int) -> Array:
    """(V,) each vertex's place in the order of distance from ``vertex``, along white edges."""
    white = hemisphere.white
    graph = adjacency(hemisphere.mesh.edges, len(white)).tocoo()
    graph.data = np.linalg.norm(white[graph.row] - white[graph.col], axis=1)
    return np.argsort(np.argsort(dijkstra(graph.tocsr(), indices=vertex)))


def _labels(hemisphere: Hemisphere) -> Iterator[tuple[str, Array]]:
    right, anterior, superior = hemisphere.white.T
    pole, lateral = (_ranks(hemisphere, int(x.argmin())) for x in (anterior, right))
    yield "occipital pole, 3,000 vertices", pole < 3000
    yield "occipital pole", pole < _VERTICES
    yield "frontal pole", _ranks(hemisphere, int(anterior.argmax())) < _VERTICES
    yield "ventral", _ranks(hemisphere, int(superior.argmin())) < _VERTICES
    lowest = hemisphere.smoothest[superior.argmin()]
    away = np.linalg.norm(hemisphere.smoothest - lowest, axis=1)
    yield "the tip of the temporal lobe", away < np.sort(away)[_VERTICES]
    yield "dorsal", _ranks(hemisphere, int(superior.argmax())) < _VERTICES
    yield "lateral", lateral < _VERTICES
    yield "a ring around the occipital pole", (pole >= 10_000) & (pole < 10_000 + _VERTICES)
    noise = relax(np.random.default_rng(0).normal(size=len(pole)), hemisphere.mesh.edges, 12)
    for name, around in (("with holes", 24_000), ("ragged", 38_000), ("specks", len(pole))):
        values = np.where(lateral < around, noise, -np.inf)
        yield f"thresholded noise, {name}", values >= np.sort(values)[-_VERTICES]


def _errors(points: Array, places: Array, edges: Array, rescaled: bool) -> float:
    """The mean error of ``edges``; if ``rescaled``, at the scale of ``places`` that is best."""
    true, flat = (np.linalg.norm(x[edges[:, 0]] - x[edges[:, 1]], axis=1) for x in (points, places))
    ratios = np.sort(flat / true)
    # The sum of |scale * ratio - 1| is least at this weighted median.
    middle = ratios[np.searchsorted(ratios.cumsum(), ratios.sum() / 2)] if rescaled else 1
    return float(np.abs(ratios / middle - 1).mean())


def _row(hemisphere: Hemisphere, name: str, label: Array) -> list[str]:
    mesh, published, cells = hemisphere.mesh, hemisphere.flat, []
    assert published is not None
    for surface in ("white", "mid"):
        start, cpu = time.perf_counter(), time.process_time()
        found = flatten(hemisphere, label, surface=surface)
        times = [f"{time.perf_counter() - start:.1f} s", f"{time.process_time() - cpu:.1f} s"]
        edges = mesh.edges[np.unique(mesh.sides[found.flat.kept & published.kept])]
        points = surface_points(hemisphere, surface)
        ours = _errors(points, found.flat.points, edges, False)
        cells.append(f"{ours:.1%} / {_errors(points, published.points, edges, True):.1%}")
        if surface == "white":
            plane = np.column_stack([found.flat.points, np.zeros(len(points))]).astype(np.float32)
            areas = face_normals(plane, mesh.faces[found.flat.kept])[:, 2]
            flipped = (areas * (1 if hemisphere.winds_outward else -1) <= 0).sum()
            counts = (found.pieces, found.holes, sum(found.cuts.values()), flipped)
            first = [name, *map(str, counts), *times]
    return first + cells


def main() -> None:
    """Measure, and print each row as it comes."""
    parser = argparse.ArgumentParser(description="Flatten patches beside a published flat map.")
    parser.add_argument("subject", type=Path, help="pycortex's S1, as a FreeSurfer subject")
    hemisphere = load_subject(parser.parse_args().subject, "lh")["lh"]
    if hemisphere.flat is None:
        parser.error("the subject has no flat map to compare with")
    flatten(hemisphere, _ranks(hemisphere, 0) < 100)  # this loads the kernels
    print("| label | pieces | holes | cuts | flipped | time | CPU | white | mid |")
    print("| --- " * 9 + "|")
    for name, label in _labels(hemisphere):
        print(f"| {' | '.join(_row(hemisphere, name, label))} |", flush=True)


if __name__ == "__main__":
    main()
