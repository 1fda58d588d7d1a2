"""The recipe's mesh, without any values on it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from analysis.geometry.hemisphere import SURFACES
from analysis.geometry.mesh import Mesh
from analysis.io.surfaces import check_surface_name, save_surface
from analysis.progress import Progress
from analysis.sampling.meshing import refine
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import PIPELINE, Need, Section


@dataclass(frozen=True, kw_only=True)
class Refine(Task):
    """Write a surface with more vertices and the same shape."""

    name = "refine"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex",
        "Refine the mesh",
        "Refine",
        "Refining",
        rank=2,
        shows_recipe=True,
    )
    example = "--subject bert --hemi lh --refine 1 -o lh.fine.surf.gii"
    uses = replace(PIPELINE, volume=Need.OPTIONAL)
    outputs = (
        Output(
            "Surface",
            "refined.surf.gii",
            "A .surf.gii in scanner RAS, or any other name for FreeSurfer's format.",
            check_surface_name,
            required=True,
        ),
    )

    surface: Annotated[str, Choice("Surface", "Which surface to write.", SURFACES)] = "white"

    def lacks(self, inputs: Inputs) -> str:
        has_it = all(self.surface in found.surfaces for found in inputs.hemispheres.values())
        return "" if has_it else f"No {self.surface} surface is open."

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        meshes = inputs.analyse(refine, progress)

        def write(outputs: Outputs, path: Path) -> None:
            for side, mesh in meshes.items():
                how: dict[str, Any] = {"hemisphere": inputs.hemispheres[side], "mesh": mesh}
                outputs.add(path, side, partial(save_surface, **how, surface=self.surface))

        sentences = {side: _sentence(mesh) for side, mesh in meshes.items()}
        facts = {
            side: {
                "vertices": mesh.n_vertices,
                "faces": len(mesh.faces),
                "meaning": sentences[side],
            }
            for side, mesh in meshes.items()
        }
        return Result(by_side(sentences), inputs.keyed(facts), files={"-o": write}, meshes=meshes)


def _sentence(mesh: Mesh) -> str:
    added = mesh.n_vertices - mesh.original.n_vertices
    return f"The mesh has {mesh.n_vertices:,} vertices, of which {added:,} are new."
