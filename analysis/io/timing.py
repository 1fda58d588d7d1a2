"""When a run's slices were acquired, from its options and its sidecar."""

import math
from dataclasses import replace
from typing import Any

import nibabel as nib
import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.io.files import reading
from analysis.io.formats.images import open_image
from analysis.io.sidecars import checked_tr, sidecar_fields, sidecar_tr
from analysis.io.volume_timing import stored_timing
from analysis.sampling.recipe import choose
from analysis.sampling.run import Volume
from analysis.sampling.run_files import RunFiles
from analysis.sampling.slices import SLICE_DIRECTIONS, slice_times

Fields = dict[str, Any]

_NEEDS_VOLUME = "its sidecar's SliceTiming is not used, as that needs the volume"
_MIDDLE_ASSUMED = (
    "its slice timing was corrected, but its sidecar has no StartTime; the middle of the TR is "
    "assumed, so give the start time if it was another"
)


def timed_volume(volume: Volume, files: RunFiles) -> Volume:
    """``volume``, as its header gives it, with the TR and timing of ``files``, else of the file
    itself, else of its sidecar.

    A wrong option is refused. A fault in the sidecar only becomes the timing's doubt, since most
    analyses need no timing.
    """
    if volume.n_frames == 1:
        return volume
    doubts: list[str] = []
    fields, tr = _fields_and_tr(volume, files.tr, doubts)
    stored = stored_timing(volume, doubts)
    if stored and stored[0].weights is not None and fields.get("SliceTimingCorrected") is True:
        stored = None  # corrected since it was written
    if stored is None:
        timing, axis = _frame_timing(fields, tr, files.start_time, doubts), volume.slice_axis
    else:
        timing, axis = _started(stored[0], files.start_time, tr), stored[1]
        doubts += filter(None, [timing.doubt])
        retimed = tr and volume.tr and abs(tr - volume.tr) > 1e-3
        if retimed and timing.weights is not None and files.slice_timing is None:
            doubts.append("its slices were timed for another TR; make it again with this one")
        fields = {"SliceEncodingDirection": "ijk"[axis]} | fields
        fields.pop("SliceTiming", None)
    if files.slice_direction is not None:
        choose("slice_direction", files.slice_direction, SLICE_DIRECTIONS)
    if files.slice_timing is not None:
        if fields.get("SliceTimingCorrected") is True and files.slice_timing != "none":
            raise InputError(
                "its sidecar says that slice timing was already corrected; give no slice timing",
                volume.path,
            )
        timing, axis = _by_slice(volume, tr, files, fields, timing)
    elif "SliceTiming" in fields and fields.get("SliceTimingCorrected") is not True:
        try:
            timing, axis = _by_slice(volume, tr, files, fields, timing)
        except InputError as error:
            doubts.append(f"its sidecar's SliceTiming is not used: {error.cause}")
    elif files.slice_direction is not None:
        raise InputError("a slice direction needs slice timing; give that too", volume.path)
    return replace(volume, tr=tr, timing=replace(timing, doubt="; ".join(doubts)), slice_axis=axis)


def timed_series(
    series: SurfaceMap,
    tr: float | None = None,
    start_time: float | None = None,
    at_once: bool = False,
) -> SurfaceMap:
    """A time series with the ``tr`` and ``start_time`` that are given. If it has no timing of its
    own, as in another program's file, the rest is its sidecar's. With ``at_once``, all vertices
    are taken at the start time."""
    if series.timing is not None:
        tr = series.tr if tr is None else checked_tr(tr, series.path)
        timing = series.timing
        if at_once:
            source = _joined(timing.source, "slice timing left out")
            timing = Timing(timing.start, source=source, doubt=_less(timing.doubt, _NEEDS_VOLUME))
        if timing.weights is not None and tr != series.tr:
            doubt = "its slices were timed for another TR; project it again with this one"
            timing = replace(timing, doubt=doubt)
        return replace(series, tr=tr, timing=_started(timing, start_time, tr))
    doubts: list[str] = []
    fields, tr = _fields_and_tr(series, tr, doubts)
    timing = _frame_timing(fields, tr, start_time, doubts)
    if "SliceTiming" in fields and fields.get("SliceTimingCorrected") is not True and not at_once:
        doubts.append(_NEEDS_VOLUME)
    return replace(series, tr=tr, timing=replace(timing, doubt="; ".join(doubts)))


def needed_tr(data: Volume | SurfaceMap, given: float | None) -> float:
    """The TR in seconds, for an analysis in time. Unless the TR was ``given``, that cannot rest on
    a sidecar that is broken."""
    if given is None:
        sidecar_tr(sidecar_fields(data.path), data.path)
    if data.tr is None:
        raise InputError("has no TR in its header or in a sidecar; give the TR", data.path)
    return checked_tr(data.tr, data.path)


def _fields_and_tr(
    data: Volume | SurfaceMap, given: float | None, doubts: list[str]
) -> tuple[Fields, float | None]:
    """The sidecar's fields, and the TR: ``given``, else the sidecar's, else the header's."""
    fields, tr = {}, None if given is None else checked_tr(given, data.path)
    try:
        fields = sidecar_fields(data.path)
        if tr is None:
            tr = sidecar_tr(fields, data.path)
    except InputError as error:
        doubts.append(error.cause if error.path == data.path else str(error))
    if given is None and tr and data.tr and abs(tr - data.tr) > 1e-3:
        doubts.append(
            f"the run's sidecar gave the TR, {tr:g} s, where its header had {data.tr:g} s"
        )
    if "VolumeTiming" in fields:
        doubts.append("its sidecar's VolumeTiming is not used: frames are taken as evenly spaced")
    return fields, tr or data.tr


def _started(timing: Timing, given: float | None, tr: float | None) -> Timing:
    """``timing`` with the start time that is ``given``, if one is, in place of its own."""
    if given is None:
        return timing
    if not math.isfinite(given):
        raise InputError(f"the start time is {given:g}; give it in seconds")
    own, source, doubt = timing.start, "given start", _less(timing.doubt, _MIDDLE_ASSUMED)
    if own not in (0, given):
        source += f" in place of {own:.4g} s"
    # Whole frames back is how dropped frames are allowed for, and that must keep the rest.
    if tr and given < 0 and _is_whole(given / tr) and not _is_whole(own / tr):
        replaced = (
            f"its own start time of {own:g} s is replaced by the given one; if you meant to allow "
            f"for {-given / tr:.0f} dropped frames, give {own + given:g}"
        )
        doubt = f"{doubt}; {replaced}" if doubt else replaced
    return replace(timing, start=given, source=_joined(timing.source, source), doubt=doubt)


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-3


def _less(doubts: str, settled: str) -> str:
    return "; ".join(filter(None, doubts.replace(settled, "").split("; ")))


def _frame_timing(
    fields: Fields, tr: float | None, given: float | None, doubts: list[str]
) -> Timing:
    """The timing as far as it is the same for all slices."""
    start, timing = fields.get("StartTime"), Timing()
    if isinstance(start, int | float) and math.isfinite(start):
        timing = Timing(float(start), source="sidecar's StartTime")
    else:
        if start is not None and given is None:
            doubts.append(f"its sidecar's StartTime, {start!r}, is not a number, so it is not used")
        if fields.get("SliceTimingCorrected") is True and tr:
            timing = Timing(tr / 2, source="assumed middle of the TR", doubt=_MIDDLE_ASSUMED)
    if given is not None:
        timing = _started(replace(timing, source=""), given, tr)
    doubts += filter(None, [timing.doubt])
    return timing


def _joined(first: str, second: str) -> str:
    return ", ".join(dict.fromkeys(filter(None, [*first.split(", "), second])))


def _by_slice(
    volume: Volume, tr: float | None, files: RunFiles, fields: Fields, shared: Timing
) -> tuple[Timing, int]:
    """The timing of each slice, and the axis along which the slices lie."""
    if tr is None:
        raise InputError("has no TR, which slice timing needs; give it", volume.path)
    direction = files.slice_direction
    if direction is None:
        direction = fields.get("SliceEncodingDirection") or _in_header(volume)
        choose("SliceEncodingDirection", direction, SLICE_DIRECTIONS)
        if files.slice_timing:  # the sidecar's minus sign is about the sidecar's own list
            direction = direction[0]
    axis = "ijk".index(direction[0])
    count = volume.grid.shape[axis]
    try:
        times = slice_times(files.slice_timing or str(fields.get("SliceTiming")), count, tr)
    except InputError as error:
        raise InputError(error.cause, volume.path) from None
    if len(times) != count:
        raise InputError(
            f"there are {len(times)} slice times for {count} slices along {direction[0]}",
            volume.path,
        )
    if min(times) < 0 or max(times) > tr:
        raise InputError(
            f"slice times from {min(times):g} to {max(times):g} are not seconds within the TR "
            f"of {tr:g} s",
            volume.path,
        )
    source = "given slice timing" if files.slice_timing else "sidecar's SliceTiming"
    ordered = np.array(times[::-1] if direction.endswith("-") else times)
    return Timing.of_slices(ordered, shared.start, _joined(source, shared.source)), axis


def _in_header(volume: Volume) -> str:
    """The slice axis that a NIfTI header names; else the third."""
    if volume.path is not None:
        with reading(volume.path, "volume"):
            image = open_image(volume.path)
        if image is not None and isinstance(image.header, nib.Nifti1Header):
            axis = image.header.get_dim_info()[2]
            return "k" if axis is None else "ijk"[axis]
    return "k"
