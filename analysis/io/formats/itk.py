"""ITK's and ANTs' linear transforms, as text, MATLAB 4 or HDF5."""

import io
import re
from functools import reduce
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import is_invertible
from analysis.io.files import open_binary, read_bytes, reading
from analysis.io.formats.base import (
    AffineFormat,
    Family,
    Found,
    Kind,
    MotionFormat,
    Probe,
    in_scanner,
)
from analysis.io.output import write_text
from analysis.io.text import Line, content_lines, read_text
from analysis.progress import Progress
from analysis.sampling.run import Volume
from analysis.types import AnyPath, Array

RAS_TO_LPS = np.diag([-1.0, -1, 1, 1])
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

_COMPOSITE = "CompositeTransform"
_PARAMETER_COUNTS = {
    "AffineTransform": 12,
    "MatrixOffsetTransformBase": 12,
    "Rigid3DTransform": 12,
    "Euler3DTransform": 6,
    "VersorRigid3DTransform": 6,
    "TranslationTransform": 3,
}

_Stored = tuple[str, Array, Array]
"""A transform's class, parameters and fixed parameters."""


def is_matlab_transform(start: bytes) -> bool:
    """Whether a file's ``start`` is a MATLAB 4 header followed by the name of an ITK class."""
    return b"\0" in start[:4] and bool(re.match(rb"\w+_(float|double)_\d_\d\0", start[20:100]))


def is_list(text: str) -> bool:
    """Whether ITK's ``text`` has a transform for each frame, as opposed to one or a chain."""
    names = re.findall(r"^\s*Transform\s*:\s*(\w+)", text, re.M | re.I)
    return len(names) > 1 and not names[0].startswith(_COMPOSITE)


def read_itk(path: Path) -> Array:
    """(count, 4, 4) fixed to moving, in LPS, mm. A composite transform counts as one."""
    with reading(path, "ITK transform"):
        start = read_bytes(path, 100)
        if start.startswith(HDF5_MAGIC):
            stored = _from_hdf5(path)
        elif is_matlab_transform(start):
            stored = _from_matlab(path)
        else:
            stored = _from_text(path)
        matrices = [_matrix(*one) for one in stored if not one[0].startswith(_COMPOSITE)]
        if not matrices:
            raise InputError("holds no ITK transform")
    if stored[0][0].startswith(_COMPOSITE):
        # ITK applies the last one first.
        matrices = [reduce(np.matmul, matrices)]
    return np.array(matrices)


def _from_text(path: Path) -> list[_Stored]:
    entries: list[tuple[Line, dict[str, Array]]] = []
    for line in content_lines(read_text(path)):
        key, _, rest = line.text.partition(":")
        key, value = key.strip().lower(), Line(line.number, rest.strip())
        if key == "transform":
            _check_class(value.text)
            entries.append((value, {}))
        elif entries and key in {"parameters", "fixedparameters"} - entries[-1][1].keys():
            entries[-1][1][key] = np.array(value.numbers())
        else:
            raise InputError(f"line {line.number} does not belong in an ITK transform")
    none = np.zeros(0)
    return [
        (name.text, values.get("parameters", none), values.get("fixedparameters", none))
        for name, values in entries
    ]


def _from_matlab(path: Path) -> list[_Stored]:
    from scipy.io.matlab import MatReadError, loadmat, whosmat

    content = read_bytes(path)
    try:
        names = [name for name, *_ in whosmat(io.BytesIO(content))]
        values = loadmat(io.BytesIO(content))
    except MatReadError as error:
        raise EOFError from error
    if len(names) < 2:
        raise EOFError
    if len(names) > 2:
        raise InputError("holds several transforms; save them as text or .h5")
    _check_class(names[0])
    return [(names[0], values[names[0]].ravel(), values[names[1]].ravel())]


def _from_hdf5(path: Path) -> list[_Stored]:
    import h5py

    stored = []
    with open_binary(path) as content, h5py.File(content, "r") as file:
        if "TransformGroup" not in file:
            raise InputError("is an HDF5 file without an ITK transform")
        for number in sorted(file["TransformGroup"], key=int):
            group = file["TransformGroup"][number]
            name = group["TransformType"][0].decode()
            _check_class(name)
            # Older versions of ITK misspell these names.
            stem = "Tranform" if "TranformParameters" in group else "Transform"
            parameters, fixed = (
                np.ravel(group.get(stem + key, [])) for key in ("Parameters", "FixedParameters")
            )
            stored.append((name, parameters, fixed))
    return stored


def _check_class(name: str) -> None:
    kind = name.split("_")[0]
    if "Field" in kind or "Spline" in kind:
        raise InputError(f"holds a nonlinear warp ({kind}); give a transform that is only affine")
    if kind not in (_COMPOSITE, *_PARAMETER_COUNTS) or not name.endswith("_3_3"):
        raise InputError(f"holds a {name[:60]}; convert it to a 3D AffineTransform")


def _matrix(name: str, parameters: Array, fixed: Array) -> Array:
    """(4, 4) in LPS. The last three parameters are a shift; the fixed ones start with a centre."""
    kind = name.split("_")[0]
    if len(parameters) != (count := _PARAMETER_COUNTS[kind]):
        raise InputError(f"its {kind} has {len(parameters)} parameters where {count} belong")
    matrix, centre = np.eye(4), np.zeros(3)
    if kind != "TranslationTransform":
        if len(fixed) < 3:
            raise InputError(f"its {kind} lacks its centre (FixedParameters); is it cut off?")
        centre = fixed[:3]
        linear = parameters[:9] if count == 12 else _rotation(kind, parameters[:3], fixed)
        matrix[:3, :3] = linear.reshape(3, 3)
    matrix[:3, 3] = parameters[-3:] + centre - matrix[:3, :3] @ centre
    if not is_invertible(matrix):
        raise InputError("its matrix is singular")
    return matrix


def _rotation(kind: str, values: Array, fixed: Array) -> Array:
    from scipy.spatial.transform import Rotation

    if kind == "VersorRigid3DTransform":
        rotation = Rotation.from_quat([*values, np.sqrt(max(0, 1 - values @ values))])
    elif fixed[3:].any():  # ComputeZYX
        rotation = Rotation.from_euler("ZYX", values[::-1])
    else:
        rotation = Rotation.from_euler("ZXY", values[[2, 0, 1]])
    return np.asarray(rotation.as_matrix())


def save_itk(path: AnyPath, fixed_to_moving: Array) -> None:
    """Write (count, 4, 4) in LPS as a text list."""
    entries = (
        f"#Transform {n}\nTransform: AffineTransform_double_3_3\nParameters: "
        + " ".join(f"{value + 0:.15g}" for value in (*matrix[:3, :3].ravel(), *matrix[:3, 3]))
        + "\nFixedParameters: 0 0 0\n"
        for n, matrix in enumerate(fixed_to_moving)
    )
    write_text(path, "#Insight Transform File V1.0\n" + "\n".join(entries))


def _motion(matrices: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
    return in_scanner(matrices, RAS_TO_LPS), "ITK transforms"


def _recognise(probe: Probe) -> Found | None:
    is_binary = probe.start.startswith(HDF5_MAGIC) or is_matlab_transform(probe.start)
    lacks_only_header = bool(probe.lines) and probe.lines[0].text.startswith("Transform:")
    if is_binary or lacks_only_header or "#Insight Transform File" in probe.text:
        return Found(Kind.MOTION if is_list(probe.text) else Kind.AFFINE, "itk")
    return None


_AFFINE = AffineFormat(
    read_itk,
    "fixed to moving, in LPS",
    leads_from_moving=False,
    scanner_to_tool=lambda grid: RAS_TO_LPS,
    as_motion="itk",
)
FAMILY: Family = Family(
    _recognise, motion={"itk": MotionFormat(read_itk, _motion)}, affines={"itk": _AFFINE}
)
