"""Moving the cortex by hand."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Self

import numpy as np

from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress
from analysis.registration.climb import rigid
from analysis.registration.unsaved import with_registration
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Numbers
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import A_RUN, PLACED_RUN, Section
from viewer.tasks.register.fit import LTA, write_registration


@dataclass(frozen=True, kw_only=True)
class Nudge(Task):
    """Move the cortex by a given amount, with no fit."""

    name = "register --nudge"
    section = Section.CHECK
    place = Place("Check a run", "Registration", "Nudge", "Nudging", rank=12)
    example = f"{A_RUN} --nudge 0.5,0,0,0,0,1 -o nudged.lta"
    uses = replace(PLACED_RUN, label=False)
    outputs = (LTA,)

    nudge: Annotated[
        tuple[float, ...],
        Numbers(
            "Nudge",
            "Instead of a fit, move the cortex: mm to the right, front and top, then a rotation "
            "vector in degrees, about the middle of the covered cortex.",
            metavar="R,A,S,PITCH,ROLL,YAW",
            count=6,
            by_hand=True,
        ),
    ]

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        run, shift, turn = inputs.volume, np.array(self.nudge[:3]), np.radians(self.nudge[3:])
        points = covered_cortex(run, inputs.hemispheres.values())
        move = rigid(shift, turn, points.mean(axis=0))
        moved = with_registration(run, run.anatomy_to_scanner @ move)
        mean = float(np.linalg.norm(transform(move, points) - points, axis=1).mean())
        sentence = f"This moves the cortex by {mean:.2f} mm on average."
        write = partial(write_registration, inputs=inputs, run=moved)
        facts = {"moved_mm": mean, "meaning": sentence}
        return Result(sentence, facts, files={"-o": write}, value=moved)

    def then(self, axis: int, mm: float, degrees: float) -> Self:
        """This nudge and one more, along and about the anatomy's R, A or S ``axis``."""
        from scipy.spatial.transform import Rotation

        way = np.eye(3)[axis]
        turn = Rotation.from_rotvec([np.array(self.nudge[3:]), degrees * way], degrees=True)
        total = [*(self.nudge[:3] + mm * way), *(turn[1] * turn[0]).as_rotvec(degrees=True)]
        return replace(self, nudge=tuple(round(float(value), 9) + 0.0 for value in total))


def covered_cortex(run: Run, hemispheres: Iterable[Hemisphere]) -> Array:
    """(N, 3) some of the white surface that is in the volume, or of all of it if none is."""
    points = np.concatenate([found.white[::20] for found in hemispheres])
    inside = points[run.grid.contains(run.to_voxels(points))]
    return inside if len(inside) else points
