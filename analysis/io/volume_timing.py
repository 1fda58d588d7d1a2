"""The timing that a volume of our own making holds: an overlay's, with weights for each slice."""

import json

import numpy as np

from analysis.geometry.timing import Timing
from analysis.io.files import reading
from analysis.io.formats.image_notes import note_in_image
from analysis.io.formats.images import open_image
from analysis.io.stored_timing import decode_timing, encode_timing
from analysis.sampling.run import Volume

_SAME_WAY = 0.9  # a cosine; a header may be nudged without its slices changing places


def timing_note(volume: Volume) -> str:
    """The text that keeps the timing of ``volume`` in its file; empty if it has none."""
    if volume.timing is None or volume.n_frames == 1 or not volume.timing.says_anything:
        return ""
    axis = volume.slice_axis
    slices = {"slice_axis": axis, "slice_normal": volume.grid.axes[:, axis].tolist()}
    return json.dumps(json.loads(encode_timing(volume.timing)) | slices)


def stored_timing(volume: Volume, doubts: list[str]) -> tuple[Timing, int] | None:
    """The timing in the file of ``volume``, and its slice axis. Why one cannot be used is added
    to ``doubts``."""
    if volume.path is None:
        return None
    with reading(volume.path, "volume"):
        image = open_image(volume.path)
        if image is None or (text := note_in_image(image, "timing")) is None:
            return None
    try:
        content = json.loads(text)
        axis = (0, 1, 2).index(content["slice_axis"])
        cosine = float(np.dot(content["slice_normal"], volume.grid.axes[:, axis]))
    except (ValueError, TypeError, KeyError):
        doubts.append("the timing that it holds is damaged, and is not used")
        return None
    # Other programs carry the text along when they turn a volume round.
    if content.get("weights") is not None and not cosine > _SAME_WAY:
        doubts.append(
            "it was reoriented after its slice timing was stored, so that timing is not used"
        )
        return None
    timing = decode_timing(text, volume.grid.shape[axis], volume.path)
    return None if timing is None else (timing, axis)
