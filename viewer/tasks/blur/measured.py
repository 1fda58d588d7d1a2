"""The blur of a pipeline that runs elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from analysis.errors import warn
from analysis.geometry.maps import SurfaceMap
from analysis.io.noise import measure_noise
from analysis.io.sides import side_of
from analysis.io.stored_mesh import mesh_of_file
from analysis.progress import Progress, silent
from analysis.quality.measured import MeasuredBlur
from analysis.sampling.run import Run
from viewer.model.charts import histogram
from viewer.model.layers import Layer, ScalarLayer
from viewer.model.new_layers import map_layer, run_of_result, voxel_layer
from viewer.model.surfaces import hemisphere_for
from viewer.tasks.blur.maps import colour_as_blur
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, File, Number
from viewer.tasks.core.outputs import map_name
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import PLOTS, Output, Place, Task
from viewer.tasks.core.uses import RECIPE_OPTIONS, RUN_OPTIONS, SURFACE_OPTIONS, Need, Section, Uses

_SHOWN = {"fwhm_error": "Measured FWHM, standard error", "fwhm": "Measured FWHM"}


@dataclass(frozen=True, kw_only=True)
class MeasureNoise(Task):
    """Measure another pipeline's blur, from white noise that went through it."""

    name = "blur --measured"
    section = Section.LOSS
    place = Place(
        "See what is lost",
        "Blur of another pipeline",
        "Measure its blur",
        "Measuring noise",
        rank=33,
    )
    example = "--measured processed-noise.nii.gz --volume bold.nii.gz -o blur"
    uses = Uses(volume=Need.OPTIONAL, run_options=())
    lets_pass = (*SURFACE_OPTIONS, "label", *RUN_OPTIONS, *RECIPE_OPTIONS, "lookup", "frames")
    outputs = (Output("Maps", "measured", "The maps, or the comparison's plots."), PLOTS)

    measured: Annotated[
        Path,
        File(
            "Processed noise",
            "Noise that went through another pipeline, as a volume or an overlay.",
        ),
    ]
    sd: Annotated[
        float, Number("SD of the input", "The standard deviation of that noise, going in.")
    ] = 1.0
    hemi: Annotated[
        str,
        Choice(
            "Hemisphere",
            "The one to measure, if the file holds both.",
            {"both": "all that it holds", "lh": "left", "rh": "right"},
            rare=True,
        ),
    ] = "both"

    def lacks(self, inputs: Inputs) -> str:
        return "" if inputs.run else "Open the original run, whose grid the noise has."

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = measure_noise(
            self.measured, inputs.run, sd=self.sd, side=self._side(), progress=progress
        )
        counted = "Vertices" if found.grid is None else "Voxels"
        return Result(
            found.sentence(),
            {**found.summary(), "meaning": found.sentence()},
            charts=[histogram("fwhm", {"": found.maps["fwhm"]}, "FWHM (mm)", counted)],
            layers=lambda _: [self._layer(inputs, found, measure) for measure in _SHOWN],
            files={"-o": lambda outputs, folder: outputs.arrays(folder, found.maps, found.grid)},
        )

    def _side(self) -> str | None:
        return side_of(self.measured) if self.hemi == "both" else self.hemi

    def _layer(self, inputs: Inputs, found: MeasuredBlur, measure: str) -> Layer:
        name, values, path = _SHOWN[measure], found.maps[measure], self.measured
        layer: ScalarLayer
        if found.grid is None:
            hemisphere = hemisphere_for(inputs.hemispheres, path, self._side(), len(values))
            mesh = mesh_of_file(path, len(values), hemisphere.mesh)
            layer = map_layer(name, {hemisphere.side: SurfaceMap(mesh, values[None])}, "mm")
            layer.origin = inputs.step.writes(map_name(measure))
        else:
            like = inputs.volume
            if not found.grid.fills_same_box(like.grid):
                warn("is not on the volume's grid, so it is shown in the anatomy's space", path)
                like = Run(like.volume)
            placed = run_of_result(values, found.grid, like)
            layer = voxel_layer(name, inputs.hemispheres, placed, silent, "mm")
            layer.origin = inputs.step.writes(f"{measure}.nii.gz")
        layer.role = name
        colour_as_blur(layer, measure, found.voxel_size)
        return layer
