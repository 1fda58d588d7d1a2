"""The overlap of V2's thin and thick stripes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh, finest
from analysis.geometry.triangles import vertex_areas
from analysis.progress import Progress, silent
from analysis.sampling.meshing import label_mask
from analysis.types import Array

P_VALUES = (0.05, 0.01, 0.001)
CLASSES = ("thin", "thick", "both")
PALETTES = {
    "paper": ((230, 35, 35), (30, 190, 60), (40, 80, 245)),
    "colour-blind": ((230, 159, 0), (86, 180, 233), (120, 30, 140)),
}


@dataclass(frozen=True)
class OverlapRow:
    """Overlap at one threshold. Counts are vertices, areas mm² on the white surface.

    Dice is None when neither map has anything above threshold.
    """

    p: float
    dice: float | None
    area_dice: float | None
    thin_vertices: int
    thick_vertices: int
    both_vertices: int
    thin_area_mm2: float
    thick_area_mm2: float
    both_area_mm2: float

    def sentence(self) -> str:
        """What the result means."""
        if not (self.thin_vertices and self.thick_vertices):
            return f"At p < {self.p:.2g} a map is empty, so the overlap says nothing about blur."
        return (
            f"At p < {self.p:.2g} thin covers {self.thin_area_mm2:,.0f} mm² and thick "
            f"{self.thick_area_mm2:,.0f} mm², and they share {self.both_area_mm2:,.0f} mm² "
            f"(Dice by vertex {self.dice:.3f}). Blur raises Dice, but weak maps have a low "
            "one too."
        )


@dataclass(frozen=True, eq=False)
class Overlap:
    """Two maps, ready to be compared at any threshold.

    ``thin`` and ``thick`` (N,) give, for ``vertices`` (N,) of ``mesh``, the -log10 p up to which
    each stays in a cluster of two or more. ``areas`` (N,) is in mm².
    """

    mesh: Mesh
    vertices: Array
    thin: Array
    thick: Array
    areas: Array

    def active(self, p: float) -> tuple[Array, Array]:
        """(N,) bool for thin and for thick."""
        if not 0 < p < 1:
            raise InputError(f"p = {p:g} is not between 0 and 1")
        return self.thin > -np.log10(p), self.thick > -np.log10(p)

    def at(self, p: float) -> OverlapRow:
        """Dice and active areas at ``p``."""
        thin, thick = self.active(p)
        counts = [int(mask.sum()) for mask in (thin, thick, thin & thick)]
        areas = [float(self.areas[mask].sum()) for mask in (thin, thick, thin & thick)]
        n_thin, n_thick, n_both = counts
        return OverlapRow(p, dice_of(*counts), dice_of(*areas), n_thin, n_thick, n_both, *areas)

    def sentence(self, p: float) -> str:
        """What the overlap at ``p`` means, beside what noise would give."""
        row = self.at(p)
        if not (row.thin_vertices and row.thick_vertices):
            return row.sentence()
        by_chance = self.chance_area(p)
        parts = [row.sentence(), f"Noise alone would pass up to about {by_chance:,.1f} mm²."]
        if self.is_weak(p):
            parts.append("That is over half of a map, so this Dice says little about stripes.")
        return " ".join(filter(None, [*parts, self.coverage_warning(p)]))

    def chance_area(self, p: float) -> float:
        """The mm² that noise alone is expected to pass in one map, at most."""
        tested = np.isfinite(self.thin) | np.isfinite(self.thick)
        return p / 2 * float(self.areas[tested].sum())  # p is two-sided, and one side counts

    def is_weak(self, p: float) -> bool:
        """Whether a map is empty at ``p``, or noise alone could give over half of it."""
        smaller = min(self.areas[mask].sum() for mask in self.active(p))
        return bool(smaller == 0 or smaller < 2 * self.chance_area(p))

    def coverage_warning(self, p: float) -> str:
        """A sentence if much of one map lies where the other has no values; else nothing."""
        thin, thick = self.active(p)
        unpaired = (thin & np.isneginf(self.thick)) | (thick & np.isneginf(self.thin))
        share = unpaired.sum() / max((thin | thick).sum(), 1)
        if share <= 0.05:
            return ""
        return (
            f"{share:.0%} of the active vertices have no value in the other map, which lowers "
            "Dice; use a label that both cover."
        )

    def dice_at_areas(self, thin_mm2: float, thick_mm2: float) -> float | None:
        """Dice when each map keeps only its strongest vertices, up to the given area. None if a
        map is positive on less than that. Less noise lowers it, so it does not measure blur."""
        masks = []
        for values, area in ((self.thin, thin_mm2), (self.thick, thick_mm2)):
            if self.areas[values > 0].sum() < area * (1 - 1e-9):
                return None
            order = np.argsort(-values, kind="stable")
            masks.append(np.zeros(len(values), bool))
            masks[-1][order[self.areas[order].cumsum() <= area * (1 + 1e-9)]] = True
        return dice_of(int(masks[0].sum()), int(masks[1].sum()), int((masks[0] & masks[1]).sum()))

    def classes(self, p: float) -> Array:
        """(V,) int32: 0 neither, 1 thin, 2 thick, 3 both."""
        thin, thick = self.active(p)
        classes = np.zeros(self.mesh.n_vertices, np.int32)
        classes[self.vertices] = thin + 2 * thick
        return classes

    def annotation(self, p: float, palette: str = "paper") -> Annotation:
        """The three-colour map."""
        return Annotation(self.classes(p) - 1, CLASSES, np.array(PALETTES[palette], np.uint8))

    def summary(self, p_values: Sequence[float] = P_VALUES) -> dict[str, object]:
        """One row per threshold."""
        return {"overlap": [asdict(self.at(p)) for p in p_values]}


def pool(overlaps: Sequence[Overlap]) -> Overlap:
    """Several hemispheres as one, for its numbers; its map is not meaningful."""
    names = ("vertices", "thin", "thick", "areas")
    joined = (np.concatenate([getattr(found, name) for found in overlaps]) for name in names)
    return Overlap(overlaps[0].mesh, *joined)


def dice_of(thin: float, thick: float, both: float) -> float | None:
    """Dice from two sizes and their overlap; None if both are empty."""
    return 2 * both / (thin + thick) if thin + thick else None


def measure_overlap(
    hemisphere: Hemisphere,
    thin: SurfaceMap,
    thick: SurfaceMap,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> Overlap:
    """Compare the positive sides of two maps of signed -log10 p, within ``label`` (V0,) bool."""
    progress(0, "Finding clusters")
    mesh = finest(thin.mesh, thick.mesh)
    hemisphere.check_owns(mesh, thin.path)
    for found in (thin, thick):
        if len(found.values) != 1:
            raise InputError(
                f"has {len(found.values)} frames; a significance map has 1", found.path
            )
    inside = label_mask(label, mesh)
    faces = mesh.faces[inside[mesh.faces].any(axis=1)]
    progress(0.3, "Finding clusters")
    lasting = [_lasts_until(m.on(mesh).values[0], inside, faces)[inside] for m in (thin, thick)]
    progress(0.7, "Measuring areas")
    areas = vertex_areas(mesh.carry(hemisphere.white), faces)[inside]
    return Overlap(mesh, np.flatnonzero(inside), lasting[0], lasting[1], areas)


def _lasts_until(values: Array, inside: Array, faces: Array) -> Array:
    """A vertex is in a cluster while it and its best neighbour are both above threshold."""
    values = np.where(inside & ~np.isnan(values), values.astype(np.float64), -np.inf)
    best = np.full(len(values), -np.inf)
    for k in range(3):
        others = np.maximum(values[faces[:, k - 1]], values[faces[:, k - 2]])
        np.maximum.at(best, faces[:, k], others)
    return np.asarray(np.minimum(values, best))
