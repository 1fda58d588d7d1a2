"""FreeSurfer's registrations: LTA and register.dat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import LIA, Grid, is_invertible
from analysis.geometry.hemisphere import Frame
from analysis.io.files import reading
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.formats.freesurfer import format_geometry, key_values, parse_geometry
from analysis.io.output import write_text
from analysis.io.text import Line, content_lines, number_in, read_text
from analysis.types import AnyPath, Array

_VOXELS, _SCANNER, _TKR = 0, 1, 14
_LTA, _REGISTER_DAT = Found(Kind.LTA, "lta"), Found(Kind.REGISTER_DAT, "register.dat")


@dataclass(frozen=True, eq=False)
class Lta:
    """``source_to_destination`` (4, 4) joins the scanner RAS of two grids, which may be unknown."""

    type: int
    source_to_destination: Array
    source: Grid | None
    destination: Grid | None


def parse_matrix(lines: list[Line]) -> Array:
    """(4, 4) an affine from four lines."""
    if len(lines) < 4:
        raise EOFError
    matrix = np.array([line.numbers(4) for line in lines[:4]])
    if not np.allclose(matrix[3], [0, 0, 0, 1], atol=1e-4):
        raise InputError(f"line {lines[3].number} should be 0 0 0 1")
    if not is_invertible(matrix):
        raise InputError("its matrix is singular")
    matrix[3] = 0, 0, 0, 1
    return matrix


def read_lta(path: Path) -> Lta:
    """Read an LTA of type 0, 1 or 14."""
    with reading(path, "LTA"):
        lines = content_lines(read_text(path))
        keys = key_values(lines)
        if "type" not in keys:
            raise InputError("has no type line")
        kind = int(keys["type"].numbers(1)[0])
        if kind not in (_VOXELS, _SCANNER, _TKR):
            raise InputError(f"is of type {kind}; convert it with lta_convert to type 0 or 1")
        if "nxforms" in keys and keys["nxforms"].numbers(1) != [1]:
            raise InputError("holds several transforms; a registration has one")
        rows = {" ".join(line.words).lower(): n for n, line in enumerate(lines)}
        if "1 4 4" not in rows:
            raise InputError("has no 4 by 4 matrix; is it cut off?")
        matrix = parse_matrix(lines[rows["1 4 4"] + 1 :])
        if ("src volume info" in rows) != ("dst volume info" in rows):
            raise EOFError
        source, destination = (
            parse_geometry(lines[rows[title] + 1 : rows[title] + 9]) if title in rows else None
            for title in ("src volume info", "dst volume info")
        )
        if kind != _SCANNER:
            if source is None or destination is None:
                raise InputError(f"is of type {kind} and lacks the geometry of its volumes")
            if kind == _VOXELS:
                matrix = destination.voxel_to_scanner @ matrix @ source.scanner_to_voxel
            else:
                matrix = np.linalg.inv(_between_scanners(matrix, destination, source))
    return Lta(kind, matrix, source, destination)


def _between_scanners(tkr_to_tkr: Array, start: Grid, end: Grid) -> Array:
    return np.asarray(end.tkr_to_scanner @ tkr_to_tkr @ np.linalg.inv(start.tkr_to_scanner))


def lta_to_functional(
    path: Path, functional: Grid, anatomy: Grid | None, invert: bool = False
) -> Array:
    """(4, 4) anatomy's to functional scanner RAS, whichever way round the file is.

    ``invert`` takes the destination as the functional, where both ends have one geometry.
    """
    lta = read_lta(path)

    def fits(stated: Grid | None, actual: Grid | None) -> bool:
        return stated is not None and actual is not None and stated.fills_same_box(actual)

    forward = fits(lta.source, functional), fits(lta.destination, anatomy)
    backward = fits(lta.destination, functional), fits(lta.source, anatomy)
    if not any(forward + backward):
        ends = [
            grid.describe() if grid else "no geometry" for grid in (lta.source, lta.destination)
        ]
        raise InputError(
            f"is for other volumes: neither its source ({ends[0]}) nor its destination "
            f"({ends[1]}) lies where this volume ({functional.describe()}) or the anatomy does",
            path,
        )
    if sum(forward) == sum(backward):
        if not fits(lta.source, lta.destination):
            raise InputError(
                "the volume and the anatomy match the same end of this registration; "
                "a volume that is already aligned to the anatomy needs none",
                path,
            )
        if not invert and not np.allclose(lta.source_to_destination, np.eye(4), atol=1e-4):
            warn("both its ends have one geometry; its source is taken as the functional", path)
    elif invert:
        raise InputError(
            "an LTA's direction follows from its geometries, so it cannot be inverted", path
        )
    is_forward = sum(forward) >= sum(backward) and not invert
    volume_fits, anatomy_fits = forward if is_forward else backward
    if not volume_fits:
        warn("was made for another functional grid; assumed to share its scanner space", path)
    elif anatomy is not None and not anatomy_fits:
        warn("was made for another anatomical grid; assumed to share its scanner space", path)
    return np.linalg.inv(lta.source_to_destination) if is_forward else lta.source_to_destination


def save_lta(
    path: AnyPath,
    source_to_destination: Array,
    source: Grid,
    destination: Grid | None,
    files: tuple[Path | None, Path | None] = (None, None),
    subject: str | None = None,
) -> None:
    """Write a scanner-to-scanner LTA between two ``files``. FreeSurfer's programs find the
    surfaces by the ``subject`` in it."""
    rows = "\n".join(" ".join(f"{value:.15e}" for value in row) for row in source_to_destination)
    names = [str(file.absolute()) if file else "" for file in files]
    # FreeSurfer reads each of these lines into 256 bytes.
    names = [name if name.isprintable() and len(name.encode()) < 240 else "" for name in names]
    write_text(
        path,
        "type      = 1 # LINEAR_RAS_TO_RAS\nnxforms   = 1\nmean      = 0.0 0.0 0.0\n"
        f"sigma     = 1.0\n1 4 4\n{rows}\nsrc volume info\n{format_geometry(source, names[0])}"
        f"dst volume info\n{format_geometry(destination, names[1])}"
        + (f"subject {subject}\n" if subject else ""),
    )


def read_register_dat(path: Path) -> tuple[Array, tuple[float, float]]:
    """(4, 4) anatomical to functional tkr RAS, and the in-plane and slice voxel size in mm."""
    with reading(path, "register.dat"):
        lines = content_lines(read_text(path))
        first = next((n for n, line in enumerate(lines) if n > 2 and len(line.words) == 4), None)
        if first is None:
            raise InputError("has no 4 by 4 matrix; is it cut off?")
        matrix = parse_matrix(lines[first:])
        in_plane, slices = (
            number_in(line.text.replace(",", "."), "voxel size")
            for line in lines[first - 3 : first - 1]
        )
        if lines[-1].text.lower() != "round":
            warn(
                "does not end in 'round': FreeSurfer would shift such an old registration by up "
                "to half a voxel, and it is used here as written",
                path,
            )
    return matrix, (in_plane, slices)


def register_dat_to_functional(path: Path, functional: Grid, anatomy: Grid | None) -> Array:
    """(4, 4) anatomy's to functional scanner RAS."""
    matrix, sizes = read_register_dat(path)
    if anatomy is None:
        raise InputError(
            "needs the anatomy's geometry, which the surface lacks; give orig.mgz", path
        )
    if np.abs(anatomy.axes - LIA).max() > 0.5:
        warn("is taken to be made on the given anatomy, which is not FreeSurfer's orig.mgz", path)
    if not np.allclose(sizes, functional.voxel_size[[0, 2]], rtol=0.01):
        warn(
            f"was made for voxels of {sizes[0]:.3g} mm and slices of {sizes[1]:.3g} mm, "
            f"and the volume has {functional.describe()}",
            path,
        )
    return _between_scanners(matrix, anatomy, functional)


def require_centred(grids: list[Grid | None], functional: Grid, path: Path) -> None:
    """Refuse an anatomy that shows tkr and scanner RAS to differ, if the surface assumes not."""
    for grid in grids:
        if grid and not grid.fills_same_box(functional) and abs(grid.centre).max() > 0.01:
            raise InputError(
                "its anatomy is not centred on the scanner's origin, and the surface has no "
                "geometry to place it by; give the anatomy (orig.mgz)",
                path,
            )


def _from_lta(path: Path, functional: Grid, frame: Frame, invert: bool) -> Array:
    matrix = lta_to_functional(path, functional, frame.anatomy, invert)
    if frame.is_assumed:
        lta = read_lta(path)
        require_centred([lta.source, lta.destination], functional, path)
    elif frame.is_guess:
        lta = read_lta(path)
        ends = [x for x in (lta.source, lta.destination) if x and not x.fills_same_box(functional)]
        if ends and (gap := np.linalg.norm(ends[0].centre)) > 1:
            warn(
                f"its anatomy's tkr and scanner RAS lie {gap:.0f} mm apart, and the surface does "
                "not say which it is in. Scanner RAS is taken; give the anatomy to have it checked",
                path,
            )
    return matrix


def _from_register_dat(path: Path, functional: Grid, frame: Frame, invert: bool) -> Array:
    if invert:
        raise InputError("a register.dat has only one direction and is not inverted", path)
    return register_dat_to_functional(path, functional, frame.anatomy)


def _recognise(probe: Probe) -> Found | None:
    if {"type", "nxforms"} <= key_values(probe.lines).keys():
        return _LTA
    return (
        _REGISTER_DAT if [len(line.words) for line in probe.lines[3:8]] == [1, 4, 4, 4, 4] else None
    )


FAMILY: Family = Family(
    _recognise,
    endings={".lta": _LTA, ".dat": _REGISTER_DAT},
    registrations={"lta": _from_lta, "register.dat": _from_register_dat},
)
