"""FreeSurfer's own V1 and V2, for a subject without retinotopy."""

from pathlib import Path

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.regions import measure_region
from analysis.io.labels import load_label
from analysis.io.visual_labels import COPIED, freesurfer_areas
from analysis.types import Array
from viewer.tasks.borders.areas import Areas
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result, by_side

_WHAT = (
    "FreeSurfer predicts these areas from the folds and an atlas of post-mortem brains, not from "
    "this person's responses. Its V2 is less exact than its V1, and may take in parts of V1 and V3."
)


def atlas_v1(hemisphere: Hemisphere) -> Array | None:
    """(V0,) bool, to guide the search; None if the subject has none that can be read."""
    if (path := freesurfer_areas(hemisphere).get("V1")) is None:
        return None
    try:
        return load_label(path, hemisphere)
    except InputError as error:
        warn(f"{error.cause}, so V1 is sought without it", path)
        return None


def lacks_labels(inputs: Inputs) -> str:
    """Which hemisphere has no V2 of FreeSurfer's; empty if each has."""
    for side, hemisphere in inputs.hemispheres.items():
        if "V2" not in freesurfer_areas(hemisphere):
            return f"the subject has no V2 of FreeSurfer's, such as {side}.V2_exvivo.label"
    return ""


def freesurfer_result(inputs: Inputs) -> Result:
    """The labels as they are, with what they are."""
    if lacking := lacks_labels(inputs):
        raise InputError(f"give --angle and --eccentricity, since {lacking}")
    labels: dict[str, dict[str, Array]] = {}
    facts, sentences, cautions = {}, {}, [_WHAT]
    for side, hemisphere in inputs.hemispheres.items():
        paths, rows = freesurfer_areas(hemisphere), []
        for area, path in paths.items():
            mask = labels.setdefault(area, {})[side] = load_label(path, hemisphere)
            mm2 = measure_region(hemisphere, mask)["white_area_mm2"]
            rows.append({"name": area, "vertices": int(mask.sum()), "area_mm2": mm2})
        names = " and ".join(path.name for path in paths.values())
        sentences[side] = f"No retinotopy was used. These are the subject's own {names}."
        own = _doubts(paths["V2"])
        cautions += own
        facts[side] = {
            "source": "freesurfer",
            "areas": rows,
            "files": [str(path) for path in paths.values()],
            "cautions": own,
            "meaning": f"{sentences[side]} {_WHAT}",
        }
    areas = Areas(inputs, labels, note=COPIED)
    return Result(
        by_side(sentences),
        inputs.keyed(facts),
        cautions=cautions,
        alarms=[(text, None) for text in cautions[1:]],
        layers=areas.layers,
        files={"-o": areas.write},
        value=areas,
    )


def _doubts(path: Path) -> list[str]:
    if ".thresh." in path.name:
        return []
    wide = "reaches as far as the V2 of any brain in the atlas, and so is too large"
    if "_exvivo" in path.name:
        return [f"{path.name} is not thresholded: it {wide}."]
    return [
        f"{path.name} may be an old FreeSurfer's, or may have been drawn by somebody. If it is "
        f"FreeSurfer's, it {wide}."
    ]
