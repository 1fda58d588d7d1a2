"""Head motion over a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.geometry.grid import transform
from analysis.types import Array

HEAD_RADIUS_MM = 50.0


@dataclass(frozen=True, eq=False)
class Motion:
    """``reference_to_frame`` (frames, 4, 4) takes a point of the head from where it lies in the
    reference to where it lies in each frame, in the run's scanner RAS, mm.

    ``how`` names the format it was read as, or says that it was estimated.
    """

    reference_to_frame: Array
    path: Path | None = None
    how: str = ""

    def parameters(self, centre: Array) -> Array:
        """(frames, 6): how far ``centre`` (3,) moved along R, A and S in mm, then the
        right-handed rotations about those axes in degrees, applied in that order."""
        from scipy.spatial.transform import Rotation

        shifts = [transform(matrix, centre) - centre for matrix in self.reference_to_frame]
        turns = Rotation.from_matrix(self.reference_to_frame[:, :3, :3]).as_euler("xyz", True)
        return np.hstack([shifts, turns])

    @classmethod
    def from_parameters(cls, parameters: Array, centre: Array, how: str = "") -> "Motion":
        """The inverse of ``parameters``."""
        from scipy.spatial.transform import Rotation

        matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
        matrices[:, :3, :3] = Rotation.from_euler("xyz", parameters[:, 3:], True).as_matrix()
        matrices[:, :3, 3] = parameters[:, :3] + centre - matrices[:, :3, :3] @ centre
        return cls(matrices, how=how)

    def framewise_displacement(self, centre: Array) -> Array:
        """(frames,) mm, after Power: the summed change of the six parameters since the frame
        before, with rotations as arcs on a 50 mm sphere. The first is 0."""
        steps = np.abs(np.diff(self.parameters(centre), axis=0))
        return np.r_[
            0, steps[:, :3].sum(axis=1) + HEAD_RADIUS_MM * np.radians(steps[:, 3:]).sum(axis=1)
        ]

    def summary(self, centre: Array) -> dict[str, Any]:
        """The extent of the motion, and its traces."""
        found, steps = self.parameters(centre), self.framewise_displacement(centre)
        return {
            "frames": len(found),
            "source": self.how,
            "max_translation_mm": float(np.linalg.norm(found[:, :3], axis=1).max()),
            "max_rotation_deg": float(np.linalg.norm(found[:, 3:], axis=1).max()),
            "mean_fd_mm": float(steps.sum() / max(len(steps) - 1, 1)),
            "max_fd_mm": float(steps.max()),
            "fd_mm": steps.tolist(),
            "parameters": found.tolist(),
        }

    def sentence(self, centre: Array) -> str:
        """What the motion amounts to."""
        return (
            "The head moves up to {max_translation_mm:.2f} mm and {max_rotation_deg:.2f}° from the "
            "reference. Framewise displacement averages {mean_fd_mm:.2f} mm and reaches "
            "{max_fd_mm:.2f} mm."
        ).format(**self.summary(centre))


def simulated_drift(frames: int, centre: Array, seed: int | list[int] = 0) -> Motion:
    """A slow random drift about the middle frame, spanning 1 mm and half a degree on each axis."""
    walk = np.random.default_rng(seed).normal(size=(frames, 6)).cumsum(axis=0)
    walk = (walk - walk[frames // 2]) / np.ptp(walk, axis=0) * np.repeat([1, 0.5], 3)
    return Motion.from_parameters(walk, centre, "simulated")
