"""A volume's values at the vertices."""

from dataclasses import dataclass, replace
from typing import Any

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.io.overlays import check_overlay_name
from analysis.progress import Progress
from analysis.sampling.ids import looks_like_labels
from analysis.sampling.projection import project
from analysis.sampling.recipe import Recipe
from viewer.model.layers import MapLayer
from viewer.model.new_layers import map_layer, style_as_volume
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section


@dataclass(frozen=True, kw_only=True)
class Project(Task):
    """Sample a volume on the surface. Vertices outside it are NaN."""

    name = "project"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex",
        "Project",
        "Project",
        "Projecting",
        rank=1,
        shows_recipe=True,
    )
    example = f"{A_RUN} --depth 0.5 -o bold.func.gii"
    uses = replace(PIPELINE, several=True)
    outputs = (
        Output(
            "Projection",
            "projection.func.gii",
            "A .func.gii, .dscalar.nii, .dtseries.nii, .mgh, .mgz or .nii.gz. For several "
            "volumes, a folder.",
            check_overlay_name,
            required=True,
        ),
    )

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        maps = inputs.analyse(project, progress)
        where = "the label and the volume" if inputs.label else "the volume"
        facts: dict[str, dict[str, Any]] = {}
        for side, found in maps.items():
            facts[side] = {
                "vertices": found.mesh.n_vertices,
                "frames": len(found.values),
                "covered": found.covered,
                "meaning": _sentence(found, where),
            }
            if found.timing is not None and found.timing.source:
                facts[side]["timing"] = found.timing.sentence()
        return Result(
            by_side({side: own["meaning"] for side, own in facts.items()}),
            inputs.keyed(facts),
            layers=lambda _: [projection_layer(inputs, maps)],
            files={"-o": lambda outputs, path: outputs.maps(path, maps)},
            meshes={side: found.mesh for side, found in maps.items()},
        )


def _sentence(found: SurfaceMap, where: str) -> str:
    total = found.mesh.n_vertices
    if found.covered == 1:
        return f"All {total:,} vertices have a value."
    count = round(found.covered * total)
    return (
        f"{count:,} of {total:,} vertices have a value; the rest lie outside {where}, or where it "
        "has no data."
    )


def inside_cortex(recipe: Recipe, hemispheres: dict[str, Hemisphere]) -> Recipe:
    """For labels. The white surface runs along the border between regions, so a recipe that reads
    there is moved into the cortex."""
    if recipe.ribbon or recipe.depths != (0.0,) or recipe.content not in ("auto", "labels"):
        return recipe
    has_pial = all(found.pial is not None for found in hemispheres.values())
    mode, depths = ("linear", (0.5, 0.3, 0.7)) if has_pial else ("mm", (1.2, 0.7, 1.7))
    return replace(recipe, content="labels", interp="nearest", depth_mode=mode, depths=depths)


def for_first_sight(inputs: Inputs) -> Inputs:
    """For a volume that is to be looked at: if it holds labels, ``inside_cortex``."""
    recipe, volume = inside_cortex(inputs.recipe, inputs.hemispheres), inputs.volume.volume
    if recipe is inputs.recipe:
        return inputs
    is_said = inputs.recipe.content == "labels" or volume.marked_as_labels
    return replace(inputs, recipe=recipe) if is_said or looks_like_labels(volume) else inputs


def projection_layer(inputs: Inputs, maps: dict[str, SurfaceMap]) -> MapLayer:
    """It replaces an earlier projection of the same volume by the same recipe."""
    run, recipe = inputs.volume, inputs.recipe
    layer = map_layer(f"{run.volume.name} ({recipe.describe()})", maps)
    layer.run, layer.role = run, (run.volume, recipe, bool(inputs.label))
    layer.unit, layer.recipe = layer.unit or "a.u.", recipe
    style_as_volume(layer, run, any(found.holds_ids for found in maps.values()))
    if recipe.interp == "nearest":
        layer.display = replace(layer.display, smooth=False)
    return layer
