"""SPM's realignment parameters."""

import numpy as np

from analysis.io.formats.base import Family, Found, Kind, MotionFormat, Probe
from analysis.io.text import read_motion_table
from analysis.progress import Progress
from analysis.sampling.run import Volume
from analysis.types import Array


def rp_matrices(parameters: Array) -> Array:
    """(frames, 4, 4) each frame to the reference, in scanner RAS.

    ``parameters`` (frames, 6) are x, y, z in mm, then pitch, roll, yaw in radians about the origin.
    """
    from scipy.spatial.transform import Rotation

    matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
    matrices[:, :3, :3] = Rotation.from_euler("XYZ", parameters[:, 3:] * (-1, 1, -1)).as_matrix()
    matrices[:, :3, 3] = parameters[:, :3]
    return matrices


def _motion(parameters: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
    return np.linalg.inv(rp_matrices(parameters)), "SPM parameters"


def _recognise(probe: Probe) -> Found | None:
    is_named = probe.name.startswith("rp_") and probe.ending == ".txt"
    return Found(Kind.MOTION, "spm") if is_named and probe.text else None


FAMILY: Family = Family(_recognise, motion={"spm": MotionFormat(read_motion_table, _motion)})
