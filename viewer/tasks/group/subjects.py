"""What the tasks on a cohort share."""

from typing import Any

from analysis.errors import InputError
from analysis.group.cohort import subject_names
from viewer.model.layers import MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Whole
from viewer.tasks.core.sources import Cohort

COHORT = Cohort("Cohort", "The subjects' maps.", positional=True, metavar="MAPS...", hint="task")
VERTEX = Whole("Vertex", "Also list each subject's value at this vertex.", by_hand=True)


def subject_values(cohort: MapLayer, side: str, vertex: int) -> dict[str, float]:
    """By each subject's name."""
    maps, files = cohort.maps[side], cohort.files_of(side)
    if vertex >= maps.mesh.n_vertices:
        raise InputError(f"has no vertex {vertex}", files[0] if files else cohort.name)
    values = maps.values[:, vertex].tolist()
    return dict(zip(subject_names(files, len(values)), values, strict=True))


def listed(cohort: MapLayer, vertex: int | None, inputs: Inputs) -> dict[str, Any]:
    """The facts that ``--vertex`` adds."""
    if vertex is None:
        return {}
    values = subject_values(cohort, inputs.only_side("--vertex"), vertex)
    return {"values": [{"subject": name, "value": value} for name, value in values.items()]}
