"""The hemispheres of a saved scene."""

from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.flattening.measure import SURFACES
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Flat, Frame, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.subject import load_hemisphere
from analysis.progress import Progress
from viewer.model.cortex import Cortex
from viewer.model.stored_parts import Arrays, Files, require


def stored_hemisphere(
    side: str, entry: dict[str, Any], array: Arrays, file: Files, progress: Progress
) -> Hemisphere:
    """From its files, or else from the scene's own arrays."""
    if "files" in entry:
        files = {role: file(name) for role, name in entry["files"].items()}
        for role in [role for role in files if role != "white" and not files[role].exists()]:
            warn("does not exist, and is left out", files.pop(role))
        found = load_hemisphere(
            **files, side=side, surface_frame=entry.get("frame"), progress=progress
        )
        if found.mesh.n_vertices != entry["vertices"]:
            raise InputError(
                f"has {found.mesh.n_vertices:,} vertices; the scene was made on "
                f"{entry['vertices']:,}",
                files["white"],
            )
        return found
    arrays = {name: array(member) for name, member in entry["arrays"].items() if member}
    faces, count = arrays.pop("faces").astype(np.int32), len(arrays["white"])
    shapes: dict[str, Any] = {
        name: values.reshape(count, 3)
        for name, values in arrays.items()
        if name in ("white", "pial", "inflated")
    }
    require(faces.ndim == 2 and faces.shape[1] == 3 and 0 <= faces.min() <= faces.max() < count)
    flat, true_to = None, entry.get("true_to", "")
    require(true_to in ("", *SURFACES))
    if "flat" in arrays:
        flat = Flat(arrays["flat"].reshape(count, 2), arrays["kept"].reshape(len(faces)), true_to)
    grid = entry["anatomy"] and Grid(
        tuple(entry["anatomy"]["shape"]), np.array(entry["anatomy"]["matrix"])
    )
    frame = Frame("tkr" if grid else "scanner", grid, "stored in the scene")
    return Hemisphere(
        side,
        Mesh(faces, count),
        **shapes,
        curvature=arrays.get("curvature"),
        frame=frame,
        flat=flat,
    )


def stored_patch(cortex: Cortex, entry: dict[str, Any], array: Arrays) -> Flat:
    """A region that was flattened."""
    mesh = cortex.hemisphere.mesh
    points = array(entry["points"]).astype(float).reshape(mesh.n_vertices, 2)
    kept = array(entry["kept"]).astype(bool).reshape(len(mesh.faces))
    require(kept.any() and np.isfinite(points).all())
    require(entry["true_to"] in ("", *SURFACES))
    return Flat(points, kept, entry["true_to"])
