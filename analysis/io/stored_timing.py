"""A time series' timing, as a note inside its overlay."""

import base64
import json
import math
import zlib
from pathlib import Path

import numpy as np

from analysis.errors import warn
from analysis.geometry.timing import Timing

VERSION = 1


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
