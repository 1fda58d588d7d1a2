"""``python -m benchmarks.inflation WHITE...``: the table of "Inflation" in docs/methods.md."""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis import save_surface
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.inflation import inflate
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import face_normals, unit, vertex_areas
from analysis.io.surfaces import read_surface
from analysis.types import Array
from benchmarks.workload import best, process


@dataclass(frozen=True)
class Figures:
    """How round and how distorted a closed surface is. None depends on its size.

    ``sphericity`` is the area of the ball of its volume over its own. ``folding`` is the integral
    of |mean curvature| over that of the sphere of its area. The distortions are the mean |log2| of
    the ratio to the white surface, at equal total area. ``creases`` counts the edges whose
    triangles' normals are over 30° apart, and so finds flipped triangles too.
    """

    sphericity: float
    folding: float
    area_distortion: float
    edge_distortion: float
    creases: int


def measure(points: Array, hemisphere: Hemisphere) -> Figures:
    """The figures of ``points`` (V, 3) mm, an inflated form of a closed ``hemisphere``."""
    mesh, white = hemisphere.mesh, hemisphere.white
    before, after = vertex_areas(white, mesh.faces), vertex_areas(points, mesh.faces)
    area = before.sum()
    growth = area / after.sum()
    points = points * np.sqrt(growth)
    normals = face_normals(points, mesh.faces)
    volume = (normals * points[mesh.faces[:, 0]]).sum() / 3

    face, side = np.divmod(np.argsort(mesh.sides.ravel()).reshape(-1, 2).T, 3)
    one, other = unit(normals)[face]
    along = points[mesh.faces[face[0], (side[0] + 1) % 3]] - points[mesh.faces[face[0], side[0]]]
    angles = np.arctan2((np.cross(one, other) * unit(along)).sum(axis=1), (one * other).sum(axis=1))
    lengths = np.linalg.norm(along, axis=1)
    curvature = np.bincount(mesh.edges.ravel(), np.repeat(angles * lengths / 4, 2))
    white_lengths = np.linalg.norm(white[mesh.edges[:, 0]] - white[mesh.edges[:, 1]], axis=1)
    return Figures(
        sphericity=np.cbrt(36 * np.pi * volume**2) / area,
        folding=np.abs(curvature).sum() / np.sqrt(4 * np.pi * area),
        area_distortion=np.abs(np.log2(growth * after / before)).mean(),
        edge_distortion=np.abs(np.log2(lengths / white_lengths)).mean(),
        creases=int((np.abs(angles) > np.radians(30)).sum()),
    )


def read_white(path: Path) -> Hemisphere:
    """A hemisphere of this surface alone, in the file's own frame."""
    surface = read_surface(path)
    return Hemisphere("lh", Mesh(surface.faces, len(surface.points)), surface.points)


def _by_workbench(hemisphere: Hemisphere, scale: float) -> tuple[Array, float]:
    """Workbench's inflated surface (V, 3), and the seconds that its command took."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.surf.gii") for name in ("white", "inflated", "very")]
        save_surface(files[0], hemisphere)
        command = ["wb_command", "-surface-generate-inflated", *files, "-iterations-scale", scale]
        seconds = process(command, 1)[0]
        return read_surface(files[1]).points, seconds


def _print_row(name: str, points: Array, hemisphere: Hemisphere, seconds: float | None) -> None:
    found = measure(points, hemisphere)
    time = "" if seconds is None else f"{seconds:.1f} s"
    print(
        f"| {hemisphere.mesh.n_vertices:,} | {name} | {found.sphericity:.2f} "
        f"| {found.folding:.2f} | {found.area_distortion:.2f} | {found.edge_distortion:.2f} "
        f"| {found.creases} | {time} |",
        flush=True,
    )


def _compare(path: Path) -> None:
    hemisphere = read_white(path)
    points = inflate(hemisphere)  # this also loads the kernels
    _print_row("surfscope", points, hemisphere, best(lambda: inflate(hemisphere)))
    # Workbench's help advises 2.5 for 150,000 vertices, and otherwise 1.
    scale = 2.5 if hemisphere.mesh.n_vertices > 100_000 else 1
    points, seconds = _by_workbench(hemisphere, scale)
    _print_row("Workbench", points, hemisphere, seconds)
    if path.suffix == ".white" and (beside := path.with_suffix(".inflated")).exists():
        _print_row("FreeSurfer", read_surface(beside).points, hemisphere, None)


def main() -> None:
    """Measure, and print each row as it comes."""
    parser = argparse.ArgumentParser(description="Inflate surfaces beside Workbench.")
    parser.add_argument("white", type=Path, nargs="+", help="a closed white surface")
    paths = parser.parse_args().white
    print("| vertices | made by | sphericity | folding | area | edges | creases | time |")
    print("| --- " * 8 + "|")
    for path in paths:
        _compare(path)


if __name__ == "__main__":
    main()
