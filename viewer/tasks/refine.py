"""The recipe's mesh, without any values on it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from analysis.geometry.hemisphere import SURFACES
from analysis.geometry.inflation import inflate
from analysis.geometry.mesh import Mesh
from analysis.io.surfaces import check_surface_name, save_surface
from analysis.progress import Progress, each, part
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

    surface: Annotated[
        str,
        Choice("Surface", "Which to write. An inflated one is made if there is none.", SURFACES),
    ] = "white"

    def lacks(self, inputs: Inputs) -> str:
        has_pial = all(found.pial is not None for found in inputs.hemispheres.values())
        return "No pial surface is open." if self.surface == "pial" and not has_pial else ""

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        hemispheres, made = dict(inputs.hemispheres), []
        if self.surface == "inflated":
            made = [side for side, found in hemispheres.items() if found.inflated is None]
        for side, step in each(made, part(progress, 0, 0.7)):
            inflated = inflate(hemispheres[side], progress=step)
            hemispheres[side] = replace(hemispheres[side], inflated=inflated)
        meshes = inputs.analyse(refine, part(progress, 0.7 if made else 0, 1))

        def write(outputs: Outputs, path: Path) -> None:
            for side, mesh in meshes.items():
                how: dict[str, Any] = {"hemisphere": hemispheres[side], "mesh": mesh}
                outputs.add(path, side, partial(save_surface, **how, surface=self.surface))

        sentences = {side: _sentence(mesh) for side, mesh in meshes.items()}
        for side in made:
            sentences[side] += " It had no inflated surface, so one was made from the white one."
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
