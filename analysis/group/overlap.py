"""How far subjects agree on where the response is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.regions import pieces
from analysis.group.cohort import require_subjects
from analysis.progress import Progress, silent
from analysis.sampling.meshing import label_mask
from analysis.types import Array

SHOWN_FROM, SHOWN_BEYOND, FEWEST_VERTICES = 10.0, 5.0, 100


@dataclass(frozen=True, eq=False)
class GroupOverlap:
    """``maps`` has ``conjunction``, ``probability`` (percent), ``peak_count``, and where they can
    be made ``probability_shown``, ``difference`` and ``difference_shown``.

    ``dice`` (subjects, subjects) is NaN on the diagonal and where both maps are empty. ``chance``
    is the same for maps of the same sizes placed at random where each subject has values.
    ``incomplete`` is the share of vertices with a value that lack one from some subject.
    """

    maps: dict[str, SurfaceMap]
    dice: Array
    parcels: list[dict[str, Any]]
    chance: Array
    incomplete: float

    def summary(self) -> dict[str, Any]:
        """Mean Dice, overall and by parcel."""
        return {
            "subjects": len(self.dice),
            "mean_dice": _mean(self.dice),
            "chance_dice": _mean(self.chance),
            "max_probability": float(np.nanmax(self.maps["probability"].values)),
            **({"parcels": self.parcels} if self.parcels else {}),
        }

    def sentence(self) -> str:
        """What the result means."""
        if (dice := _mean(self.dice)) is None:
            return "No subject has a vertex above this threshold."
        most = np.nanmax(self.maps["conjunction"].values)
        parts = [
            f"Pairs of subjects overlap by a mean Dice of {dice:.3f}; unrelated maps of these "
            f"sizes would by {_mean(self.chance):.3f}. Up to {most:.0f} of {len(self.dice)} are "
            "above the threshold at one vertex."
        ]
        if self.incomplete >= 0.01:
            parts.append(
                f"At {self.incomplete:.0%} of the vertices some subject has no value, and counts "
                "as below it."
            )
        shown = self.maps.get("probability_shown")
        if shown is not None and np.isnan(shown.values).all():
            parts.append(f"No cluster from {SHOWN_FROM:g}% up is large enough to be shown.")
        return " ".join(parts)


def _mean(dice: Array) -> float | None:
    return float(np.nanmean(dice)) if np.isfinite(dice).any() else None


def _pairwise_dice(active: Array) -> Array:
    some = active[:, active.any(axis=0)].astype(float)
    both = some @ some.T
    with np.errstate(invalid="ignore"):
        dice = 2 * both / np.add.outer(both.diagonal(), both.diagonal())
    np.fill_diagonal(dice, np.nan)
    return np.asarray(dice)


def _chance_dice(active: Array, known: Array) -> Array:
    """(subjects, subjects) from (subjects, V) bool: what is expected of independent maps."""
    has = known[:, known.any(axis=0)].astype(np.float32)
    sizes = active.sum(axis=1)
    rates = sizes / np.maximum(has.sum(axis=1), 1)
    with np.errstate(invalid="ignore"):
        dice = 2 * np.outer(rates, rates) * (has @ has.T) / np.add.outer(sizes, sizes)
    np.fill_diagonal(dice, np.nan)
    return np.asarray(dice)


def _peaks(values: Array, known: Array) -> Array:
    """(V,) the subjects whose maximum lies at each vertex. A map of one value has no peak."""
    highest = np.where(known, values, -np.inf)
    varies = highest.max(axis=1) > np.where(known, values, np.inf).min(axis=1)
    return np.bincount(highest.argmax(axis=1)[varies], minlength=values.shape[1])


def parcel_ids(annotation: Annotation, maps: SurfaceMap) -> Array:
    """(V,) the annotation on the mesh of ``maps``."""
    mesh = maps.mesh
    if len(annotation.ids) not in (mesh.n_vertices, mesh.original.n_vertices):
        raise InputError(
            f"the annotation has {len(annotation.ids):,} vertices and the maps {mesh.n_vertices:,}"
        )
    own = len(annotation.ids) == mesh.n_vertices
    return annotation.ids if own else mesh.carry_ids(annotation.ids)


def group_overlap(
    maps: SurfaceMap,
    threshold: float,
    *,
    against: SurfaceMap | None = None,
    annotation: Annotation | None = None,
    label: Array | None = None,
    min_cluster: int = FEWEST_VERTICES,
    progress: Progress = silent,
) -> GroupOverlap:
    """Count, at each vertex, the frames of ``maps`` that are above ``threshold``.

    A subject without a value counts as not above it. ``against`` is a second cohort, whose
    probability is subtracted. Vertices outside ``label`` (V0,) bool have no value.
    """
    require_subjects(maps, 2, "an overlap")
    if not np.isfinite(threshold):
        raise InputError("the threshold must be a finite number")
    if threshold < 0:
        warn(f"subjects count where they are above {threshold:g}, not below it")
    mesh = maps.mesh
    progress(0, "Counting subjects")
    known = ~np.isnan(maps.values) & label_mask(label, mesh)
    if not known.any():
        raise InputError("no map has a value here", maps.path)
    active = known & (maps.values > threshold)
    count = np.where(known.any(axis=0), active.sum(axis=0), np.nan)
    found = {
        "conjunction": count,
        "probability": 100 * count / len(active),
        "peak_count": np.where(np.isnan(count), np.nan, _peaks(maps.values, known)),
    }
    if len(mesh.faces):
        ids = pieces(mesh.edges, found["probability"] >= SHOWN_FROM)
        large = (ids >= 0) & (np.bincount(ids + 1)[ids + 1] >= min_cluster)
        found["probability_shown"] = np.where(large, found["probability"], np.nan)
    if against is not None:
        if len(against.values) < 2:
            raise InputError("the second cohort has one map; put a pattern for it in quotes")
        if against.mesh.n_vertices != mesh.n_vertices:
            raise InputError("the two cohorts are not on the same template", against.path)
        other = 100 * (against.values > threshold).mean(axis=0)
        gap = np.where(np.isnan(against.values).all(axis=0), np.nan, found["probability"] - other)
        beyond = np.abs(gap) > SHOWN_BEYOND + 1e-9
        found |= {"difference": gap, "difference_shown": np.where(beyond, gap, np.nan)}
    progress(0.6, "Comparing pairs of subjects")
    parcels = []
    if annotation is not None:
        ids = parcel_ids(annotation, maps)
        for n in np.unique(ids[ids >= 0]):
            inside = active[:, ids == n]
            parcels.append(
                {
                    "parcel": annotation.names[n],
                    "mean_dice": _mean(_pairwise_dice(inside)),
                    "active_subjects": int(inside.any(axis=1).sum()),
                }
            )
    named = {name: SurfaceMap(mesh, v[None].astype(np.float32)) for name, v in found.items()}
    incomplete = float(1 - known.all(axis=0).sum() / known.any(axis=0).sum())
    chance = _chance_dice(active, known)
    return GroupOverlap(named, _pairwise_dice(active), parcels, chance, incomplete)
