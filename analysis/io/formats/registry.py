"""Every family of formats. A new one needs a module and a place in ``FAMILIES``."""

from pathlib import Path

from analysis.io.files import reading
from analysis.io.formats import (
    afni,
    archive,
    cifti,
    confounds,
    events,
    fieldmaps,
    fields,
    foreign,
    freesurfer,
    fsl,
    gifti,
    gradients,
    images,
    itk,
    lta,
    patch,
    regions,
    spec,
    spm,
    study,
    suma,
)
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.formats.derivatives import derivatives_in

# The first to recognise a file wins, so the surest signs come first.
FAMILIES = (
    foreign.FAMILY,
    # Magic numbers. A patch's begins as a curvature file's does.
    patch.FAMILY,
    freesurfer.FAMILY,
    archive.FAMILY,
    gifti.FAMILY,
    cifti.FAMILY,
    images.FAMILY,
    # Text with an ending of its own, or with keywords.
    gradients.FAMILY,
    study.FAMILY,
    regions.FAMILY,
    spec.FAMILY,
    suma.FAMILY,
    lta.FAMILY,
    events.FAMILY,
    itk.FAMILY,
    confounds.FAMILY,
    # Numbers, which only a comment or the file's name tells apart.
    afni.FAMILY,
    fsl.FAMILY,
    spm.FAMILY,
    # Images that only their use makes warps.
    fields.FAMILY,
    fieldmaps.FAMILY,
)
MOTION = {name: found for family in FAMILIES for name, found in family.motion.items()}
AFFINES = {name: found for family in FAMILIES for name, found in family.affines.items()}
REGISTRATIONS = {name: read for family in FAMILIES for name, read in family.registrations.items()}
WARPS = [family.warp for family in FAMILIES if family.warp]
_ENDINGS = {ending: found for family in FAMILIES for ending, found in family.endings.items()}


def family_of(path: Path) -> Family:
    """The first to recognise a file or to claim its ending, or else one that reads nothing. Call
    within ``reading``."""
    probe = Probe(path)
    own = (family for family in FAMILIES if family.recognise(probe))
    claiming = (family for family in FAMILIES if probe.ending in family.endings)
    return next(own, None) or next(claiming, Family())


def recognise(path: Path) -> Found:
    """What ``path`` is. Raises for a file that is missing, empty or has a broken header."""
    if path.is_dir():
        if fsl.mat_files(path):
            return Found(Kind.MOTION, "mcflirt-mat")
        return Found(Kind.FMRIPREP if derivatives_in(path) else Kind.SUBJECT)
    with reading(path, "file"):
        probe = Probe(path)
        for family in FAMILIES:
            if found := family.recognise(probe):
                return found
        if probe.is_one_matrix:
            return Found(Kind.AFFINE)
        if probe.widths and probe.widths[0] >= 6:
            return Found(Kind.MOTION)
        return _ENDINGS.get(probe.ending, Found(Kind.UNKNOWN))
