"""A time series' timing as it is kept inside an overlay, where other programs pass over it.

It is one JSON text: in a GIFTI file's metadata, a NIfTI comment extension, or an MGH tag.
"""

import base64
import json
import math
import struct
import zlib
from pathlib import Path

import nibabel as nib
import numpy as np

from analysis.errors import warn
from analysis.geometry.timing import Timing
from analysis.io.files import open_binary
from analysis.io.formats.images import Image

VERSION = 1
GIFTI_KEY = "SurfscopeTiming"
_START = '{"format": "surfscope timing"'
_NIFTI_COMMENT = 6
_MGH_TAG, _MGH_FOOTER = int.from_bytes(b"SSCT"), 20


def encode_timing(timing: Timing) -> str:
    """As JSON. The weights are little-endian float16, a row for each offset, zipped, in base 64."""
    content = {"format": "surfscope timing", "version": VERSION, **vars(timing)}
    if timing.weights is not None:
        packed = zlib.compress(timing.weights.astype("<f2").tobytes(), 1)
        content["weights"] = base64.b64encode(packed).decode()
    return json.dumps(content)


def decode_timing(text: str, vertices: int, path: Path | None) -> Timing | None:
    """The timing of a map of so many ``vertices``; None, with a warning, if it is of no use."""
    try:
        content = json.loads(text)
        if content["version"] > VERSION:
            raise ValueError(f"it is of version {content['version']}")
        start, offsets = float(content["start"]), tuple(map(float, content["offsets"]))
        if not offsets or not all(map(math.isfinite, (start, *offsets))):
            raise ValueError("it is damaged")
        weights = None
        if content["weights"] is not None:
            size = 2 * len(offsets) * vertices
            data = zlib.decompressobj().decompress(base64.b64decode(content["weights"]), size + 1)
            if len(data) != size:
                raise ValueError("it is of another mesh")
            weights = np.frombuffer(data, "<f2").reshape(len(offsets), vertices)
        return Timing(start, offsets, weights, str(content["source"]), str(content["doubt"]))
    except (ValueError, TypeError, KeyError, zlib.error) as error:
        warn(f"the slice timing that it holds is not used ({error})", path)
        return None


def nifti_extension(text: str) -> bytes:
    """What follows a NIfTI header to hold ``text``: the flag, then one extension."""
    content = text.encode()
    content += b" " * (-(len(content) + 8) % 16)
    return b"\1\0\0\0" + struct.pack("=ii", len(content) + 8, _NIFTI_COMMENT) + content


def mgh_tag(text: str) -> bytes:
    """What follows an MGH footer to hold ``text``."""
    return struct.pack(">iq", _MGH_TAG, len(text)) + text.encode()


def text_in_image(image: Image) -> str | None:
    """The stored timing of a NIfTI or MGH overlay. Call within ``reading``."""
    with open_binary(image.data_path) as file:
        if isinstance(image.header, nib.Nifti1Header):
            around = file.read(image.offset)
        else:
            file.seek(image.offset + math.prod(image.shape) * image.dtype.itemsize + _MGH_FOOTER)
            around = file.read()
    start = around.find(_START.encode())
    if start < 0:
        return None
    text = around[start:].decode("ascii", "replace")
    try:
        return text[: json.JSONDecoder().raw_decode(text)[1]]
    except ValueError:
        return text
