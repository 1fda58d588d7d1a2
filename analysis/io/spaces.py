"""Noticing a volume in a standard space on a surface that is not."""

import re

from analysis.errors import warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.volumes import load_volume
from analysis.sampling.run import Volume

_IN_MNI152 = re.compile(r"MNI(152|Non|_?ICBM|\b)|^tpl-(?!fsaverage)|^S1200\.|^Conte69\.")
_FSAVERAGE = re.compile(r"(?<![a-z])fsaverage")
_OVERRIDE = "If the two do share a space, say so with --same-space"


def check_same_space(volume: Volume, hemisphere: Hemisphere) -> None:
    """Warn if a volume with no registration cannot be taken to lie where the surface does."""
    white, anat = hemisphere.files.get("white"), hemisphere.files.get("anat")
    if volume.template is None or white is None:
        return
    names = white.absolute().parts[-3:]
    if any(_IN_MNI152.search(name) for name in names) or (anat and load_volume(anat).template):
        return
    if any(_FSAVERAGE.search(name) for name in names):
        problem = "fsaverage is in MNI305, which differs from that by some millimetres"
    else:
        problem = (
            "the surface seems to be a subject's own, so values may be centimetres out of place. "
            "Use the volume in the subject's space, or a template's surface"
        )
    warn(f"seems to be in {volume.template}, but {problem}. {_OVERRIDE}", volume.path)
