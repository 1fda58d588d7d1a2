"""What a volume of our own making keeps of its sidecar: its timing, as an overlay's with weights
for each slice, and its phase encoding."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.timing import Timing
from analysis.io.files import reading
from analysis.io.formats.image_notes import note_in, notes_in_image
from analysis.io.formats.images import open_image
from analysis.io.sidecars import sidecar_fields
from analysis.io.stored_timing import decode_timing, encode_timing
from analysis.sampling.run import Volume

_ENCODING_KEYS = (
    "TotalReadoutTime",
    "EffectiveEchoSpacing",
    "ReconMatrixPE",
    "PhaseEncodingDirection",
)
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
        if image is None or (text := note_in(notes_in_image(image), "timing")) is None:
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


def encoding_note(volume: Volume) -> str:
    """The text that keeps what a field map needs to know of ``volume``; empty if nothing does."""
    try:
        known = encoding_fields(volume.path)
    except InputError:  # whoever needs them is told of the broken sidecar
        return ""
    fields = {key: known[key] for key in _ENCODING_KEYS if key in known}
    head = {"format": "surfscope encoding", "version": 1, "axes": volume.grid.axes.tolist()}
    return json.dumps(head | {"fields": fields}) if fields else ""


def encoding_fields(path: Path | None) -> dict[str, Any]:
    """The fields of a volume's sidecars, over those that it keeps itself."""
    kept: dict[str, Any] = {}
    if path is not None:
        with reading(path, "volume", any_types=True):
            image = open_image(path)
            if image is not None and (text := note_in(notes_in_image(image), "encoding")):
                content = json.loads(text)
                cosines = (np.array(content["axes"]) * image.position().grid.axes).sum(axis=0)
                kept = dict(content["fields"]) if cosines.min() > _SAME_WAY else {}
    return kept | sidecar_fields(path)
