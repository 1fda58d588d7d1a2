"""Reasons to doubt proposed visual areas, in words."""

from analysis.geometry.hemisphere import Hemisphere
from analysis.types import Array
from analysis.visual.field_sign import Field
from analysis.visual.search import HEMIFIELD_DEG, IN_ATLAS_SHARE, Candidate, lies_like_v1, share_in

_CLEAR = 0.7
_USUAL_V2_TO_V1 = (0.35, 2.0)
_UNEVEN_ARMS = 2.5


def doubts_of(
    hemisphere: Hemisphere,
    field: Field,
    found: Candidate,
    atlas: Array | None,
) -> list[str]:
    """None if all five parts are there, clear, and of usual sizes and place."""
    return [
        *_missing(found),
        *_place(hemisphere, field, found, atlas),
        *_noise(found),
        *_sizes(found),
    ]


def _missing(found: Candidate) -> list[str]:
    names, doubts = [part.name for part in found.parts], []
    for arm in ("dorsal", "ventral"):
        if f"{arm} V2" not in names:
            doubts.append(
                f"No {arm} V2 or V3 was found, so the labels lack them. With one side only, the "
                "pattern does not confirm which map is V1: check that it lies along the calcarine."
            )
        elif f"{arm} V3" not in names:
            doubts.append(f"No {arm} V3 was found, so {arm} V2's outer border is unconfirmed.")
    return doubts


def _place(
    hemisphere: Hemisphere, field: Field, found: Candidate, atlas: Array | None
) -> list[str]:
    v1, doubts = found.parts[0], []
    if atlas is not None and (share := share_in(field, found, atlas)) < IN_ATLAS_SHARE:
        doubts.append(f"Only {share:.0%} of the proposed V1 lies in FreeSurfer's V1.")
    elif atlas is None and not lies_like_v1(hemisphere, field.points[v1.mask]):
        doubts.append("The proposed V1 is not in the medial occipital cortex.")
    if v1.span < HEMIFIELD_DEG[0] and found.arms == 2:
        doubts.append(
            f"The proposed V1 spans only {v1.span:.0f}° of polar angle, so it may be another area."
        )
    return doubts


def _noise(found: Candidate) -> list[str]:
    if not (unclear := [part.name for part in found.parts if part.clarity < _CLEAR]):
        return []
    return [
        f"The field sign is patchy in {', '.join(unclear)}, so borders there are uncertain. Check "
        "too that V1 lies along the calcarine, since in such maps another area can pass for it."
    ]


def _sizes(found: Candidate) -> list[str]:
    v1, *rest = found.parts
    arms = sorted((part for part in rest if part.area == 1), key=lambda part: part.mm2)
    if len(arms) < 2:
        return []
    ratio = sum(part.mm2 for part in arms) / v1.mm2
    if not _USUAL_V2_TO_V1[0] <= ratio <= _USUAL_V2_TO_V1[1]:
        return [f"V2 has {ratio:.0%} of V1's area, where the two are usually alike."]
    if arms[1].mm2 > _UNEVEN_ARMS * arms[0].mm2:
        return [
            f"The {arms[0].name} is far smaller than the {arms[1].name}, so it may be cut short."
        ]
    return []
