"""Putting surfaces in the scanner. Where a file leaves doubt, the anatomy is asked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from nibabel import orientations

from analysis.errors import InputError, warn
from analysis.geometry.grid import LIA, Grid, transform
from analysis.geometry.hemisphere import Frame
from analysis.geometry.triangles import vertex_normals
from analysis.io.formats import SURFACE_FRAMES
from analysis.io.formats.base import StoredSurface
from analysis.io.volumes import load_volume
from analysis.types import Array

ANATOMY_NAMES = ("orig.mgz", "T1.mgz", "brain.mgz")
"""FreeSurfer's own, which are on the grid that its surfaces were made on."""
_POINTS, _STEP_MM = 4000, 0.7
# Shares of the vertices at which the anatomy's contrast has its usual sign. Chance is a half.
_FITS, _BETTER = 0.75, 0.02
_SAME_MM, _APART_MM = 0.1, 5.0
_OVERRIDE = "if that is wrong, set the surface's frame (--surface-frame)"


@dataclass(frozen=True, eq=False)
class _Way:
    """``matrix`` (4, 4) takes a file's points to scanner RAS."""

    matrix: Array
    frame: Frame


def place_surfaces(
    stored: Mapping[str, StoredSurface], files: Mapping[str, Path], asked: str | None
) -> tuple[dict[str, Array], Frame]:
    """Each surface's points (V, 3) in scanner RAS, and the white one's frame.

    ``files`` has each one's file, and perhaps the ``anat``. ``asked`` overrules what they say.
    """
    if asked not in (None, *SURFACE_FRAMES):
        raise InputError(f"the surface's frame is {asked!r}; choose tkr or scanner")
    white, anat = stored["white"], files.get("anat")
    known = next(
        ((x.anatomy, f"the geometry in {files[n].name}") for n, x in stored.items() if x.anatomy),
        None,
    )
    options = {name: _ways(surface, known, anat, asked) for name, surface in stored.items()}
    way = _chosen(options["white"], white, files, is_asked=asked is not None)
    points = {"white": transform(way.matrix, white.points)}
    for name in stored.keys() - {"white"}:
        # The same vertices of another surface lie close by.
        tries = [transform(other.matrix, stored[name].points) for other in options[name]]
        alike = (stored[name].stored, stored[name].why) == (white.stored, white.why)
        if alike and len(tries) == len(options["white"]):
            tries = [tries[options["white"].index(way)]]
        points[name] = min(tries, key=lambda own: np.abs(own - points["white"]).mean())
    if "pial" in points:
        _check_together(points["white"], points["pial"], files)
    has_evidence = white.is_sure or white.doubt or asked or way.frame.anatomy is not None
    is_guess = way.frame.stored == "scanner" and not has_evidence
    return points, replace(way.frame, asked=asked, is_guess=is_guess)


def _check_together(white: Array, pial: Array, files: Mapping[str, Path]) -> None:
    """Over a whole hemisphere, the steps from white to pial cancel."""
    steps = pial - white
    shift = np.linalg.norm(steps.mean(axis=0))
    if shift > _APART_MM:
        warn(
            f"lies {shift:.0f} mm to one side of {files['white'].name}, so one of them is in "
            "another "
            "frame than its file says",
            files["pial"],
        )


def _ways(
    surface: StoredSurface, known: tuple[Grid, str] | None, anat: Path | None, asked: str | None
) -> list[_Way]:
    """The ways that it may be meant, the likeliest first. ``known`` is any surface's anatomy."""
    if surface.anatomy is not None:
        known = surface.anatomy, surface.why
    grids = [known] if known else []
    if not known and anat is not None:
        own = load_volume(anat).grid, f"the geometry of {anat.name}"
        guesses = [] if asked else _conformed(own[0], anat.name)
        grids = [own, *guesses] if anat.name in ANATOMY_NAMES else [*guesses, own]
    by_tkr = [
        _Way(grid.tkr_to_scanner, Frame("tkr", grid, f"tkr RAS, taken to scanner RAS by {source}"))
        for grid, source in grids
    ]
    if not by_tkr:
        how = "tkr RAS, assumed equal to scanner RAS since the anatomy's geometry is unknown"
        by_tkr = [_Way(np.eye(4), Frame("tkr", None, how))]
    anatomy = known[0] if known else load_volume(anat).grid if anat else None
    is_said = surface.stored == "scanner" and not asked
    why = surface.why if is_said else "that was asked for" if asked else "that fits the anatomy"
    matrix = surface.matrix if is_said and surface.matrix is not None else np.eye(4)
    as_it_is = [_Way(matrix, Frame("scanner", anatomy, f"scanner RAS, since {why}"))]
    first, rest = (by_tkr, as_it_is) if (asked or surface.stored) == "tkr" else (as_it_is, by_tkr)
    return first[:1] if asked or surface.is_sure or not grids else first + rest


def _conformed(grid: Grid, name: str) -> list[tuple[Grid, str]]:
    """The grids that orig.mgz may have had, if ``grid`` is not as FreeSurfer leaves that."""
    if np.allclose(grid.axes, LIA, atol=1e-3):
        return []
    about = Grid.from_centre(np.full(3, 256), np.ones(3), LIA, grid.centre)
    found = [(about, f"the centre of {name}, as the scan that FreeSurfer was given")]
    start = orientations.io_orientation(grid.voxel_to_scanner)
    turn = orientations.ornt_transform(start, orientations.axcodes2ornt("LIA"))
    matrix = grid.voxel_to_scanner @ orientations.inv_ornt_aff(turn, grid.shape)
    x, y, z = (grid.shape[axis] for axis in np.argsort(turn[:, 0]))
    turned = Grid((x, y, z), matrix)
    if np.allclose(turned.axes, LIA, atol=1e-3) and x == y == z:
        found.insert(0, (turned, f"{name}, as a reoriented copy of orig.mgz"))
    return found


def _chosen(
    ways: list[_Way], surface: StoredSurface, files: Mapping[str, Path], is_asked: bool
) -> _Way:
    path, anat, first = files["white"], files.get("anat"), ways[0]
    if first.frame.is_assumed and not is_asked:
        warn(
            "has no volume geometry, so tkr RAS is assumed to be scanner RAS. That is right for "
            "fsaverage; otherwise give the anatomy (orig.mgz)",
            path,
        )
    some = surface.points[:: max(len(surface.points) // 50, 1)]
    gaps = [np.abs(transform(x.matrix, some) - transform(first.matrix, some)).max() for x in ways]
    if max(gaps) < _SAME_MM or re.search(
        "inflated|flat|sphere", path.name
    ):  # those lie on no border
        return first
    shares = _fits(ways, surface, anat) if anat else []
    if shares and max(shares) >= _FITS:
        best = int(np.argmax(shares))
        if shares[best] < shares[0] + _BETTER:
            return first
        warn(
            f"is read as {ways[best].frame.how}. So it lies on the grey-white border of "
            f"{files['anat'].name} at {shares[best]:.0%} of its vertices, against {shares[0]:.0%} "
            f"as its file suggests; {_OVERRIDE}",
            path,
        )
        return ways[best]
    if shares and anat is not None:
        warn(f"does not fit {anat.name} in any usual frame, and is read as {first.frame.how}", path)
    elif surface.doubt:
        advice = "" if anat else "give the anatomy to have it checked, or "
        warn(f"{surface.doubt}, {max(gaps):.0f} mm away; {advice}{_OVERRIDE}", path)
    elif anat and anat.name not in ANATOMY_NAMES and len(ways) > 2 and first.frame.stored == "tkr":
        warn(f"is read as {first.frame.how}; give orig.mgz itself to be sure", path)
    return first


def _fits(ways: list[_Way], surface: StoredSurface, anat: Path) -> list[float]:
    """For each way, the share of vertices at which the anatomy steps in the same direction across
    the surface. Empty if the anatomy is featureless."""
    from scipy.ndimage import map_coordinates

    volume = load_volume(anat)
    image = np.nan_to_num(next(volume.frames()))
    if image.min() == image.max():
        return []
    some = slice(None, None, max(len(surface.points) // _POINTS, 1))
    points, steps = (
        surface.points[some],
        _STEP_MM * vertex_normals(surface.points, surface.faces)[some],
    )
    shares = []
    for way in ways:
        to_voxels = volume.grid.scanner_to_voxel @ way.matrix
        inner, outer = (
            map_coordinates(image, transform(to_voxels, points + side * steps).T, order=1)
            for side in (-1, 1)
        )
        shares.append(float(0.5 + abs(np.sign(inner - outer).mean()) / 2))
    return shares
