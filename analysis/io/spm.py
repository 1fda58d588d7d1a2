"""SPM's realignment parameters."""

import numpy as np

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
