"""How much resolution the recipe costs."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from analysis.errors import InputError
from analysis.progress import Progress, part
from analysis.quality.blur import ALL_MEASURES, Blur, lookup_size, measure_blur
from analysis.quality.fwhm import unresolved_below
from analysis.quality.voxel_blur import VoxelBlur, measure_voxel_blur
from analysis.sampling.recipe import LOOKUPS
from analysis.types import Array
from viewer.model.charts import FAINT, Chart, Mark, histogram
from viewer.model.layers import Display, Layer, MapLayer, ScalarLayer
from viewer.model.new_layers import run_of_result, voxel_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Number, Switch, Whole
from viewer.tasks.core.outputs import Outputs, map_name
from viewer.tasks.core.result import Result, View, sentences_of
from viewer.tasks.core.task import PLOTS, Given, Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Need, Section

LOOKUP = Choice(
    "FWHM table",
    "The grid on which TSTD is converted to FWHM. The paper uses the upsampled grid. That makes "
    "upsampling look sharper than it is, because upsampled noise is not white.",
    dict(zip(LOOKUPS, ("acquired grid", "upsampled grid (the paper's)"), strict=True)),
    rare=True,
)
_MEANINGS = {
    "fwhm": "The Gaussian that would reduce white noise as much. For sharpness, see PSF width.",
    "tstd": "The standard deviation left of unit white noise. 1 means no averaging.",
    "psf_fwhm": "The Gaussian that would spread the signal as much.",
    "psf_fwhm_tangential": "That width along the white surface.",
    "displacement": "From the vertex to the centre of the voxels that feed it, over the run.",
    "displacement_rms": "The same distance in a typical frame, so it includes jitter.",
    "contrast_kept": "How much of the columns' contrast in the voxels reaches the vertex.",
    "column_error": "The root mean square difference from the true columns, frame by frame.",
}


@dataclass(frozen=True, kw_only=True)
class MeasureBlur(Task):
    """Map the blur and displacement that a recipe adds."""

    name = "blur"
    section = Section.LOSS
    place = Place(
        "See what is lost", "Blur", "Measure blur", "Measuring blur", rank=30, shows_recipe=True
    )
    example = f"{A_RUN} -o blur"
    uses = replace(PIPELINE, surface=Need.OPTIONAL)
    lets_pass = ("sd",)
    outputs = (Output("Maps", "blur", "The maps, or the comparison's plots."), PLOTS)

    period: Annotated[
        float | None,
        Number(
            "Column period",
            "Also map the contrast kept of columns of this period.",
            unit="mm",
            blank="none",
        ),
    ] = None
    lookup: Annotated[str, LOOKUP] = LOOKUPS[0]
    frames: Annotated[
        int | None,
        Whole("Frames", "Use only this many frames of motion.", low=1, blank="all", rare=True),
    ] = None
    voxels: Annotated[
        bool,
        Switch("Also in each voxel", "Also map the corrected volume. Needs no surface.", rare=True),
    ] = False

    @classmethod
    def check_usage(cls, given: Given) -> None:
        needs_surface = "voxels" not in given or "period" in given
        if needs_surface and "volume" in given and not given.keys() & {"subject", "white"}:
            raise InputError("give a surface, with --subject or --white")

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        how: dict[str, Any] = {"lookup": self.lookup, "frames": self.frames}
        middle = 0.2 if self.voxels else 1
        measure = partial(measure_blur, **how, period=self.period)
        blurs = inputs.analyse(measure, part(progress, 0, middle))
        facts, sentence, voxels = inputs.explained(blurs), sentences_of(blurs), None
        measures = [x for x in ALL_MEASURES if any(x in own.maps for own in blurs.values())]
        views = [_vertex_view(inputs, blurs, name) for name in measures]
        shown = measures.index("contrast_kept" if self.period else "fwhm") if blurs else 0
        if self.voxels:
            rest = part(progress, middle, 1)
            voxels = measure_voxel_blur(inputs.volume, inputs.recipe, **how, progress=rest)
            facts["voxels"] = voxels.summary() | {"meaning": _voxel_sentence(voxels)}
            shown = len(views) + list(voxels.volumes).index("fwhm")
            views += [self._voxel_view(inputs, voxels, name) for name in voxels.volumes]

        def write(outputs: Outputs, folder: Path) -> None:
            outputs.named(folder, {side: own.maps for side, own in blurs.items()})
            if voxels is not None:
                outputs.arrays(folder, voxels.volumes, voxels.grid)

        meshes = {side: own.maps["fwhm"].mesh for side, own in blurs.items()}
        return Result(sentence, facts, views=views, shown=shown, files={"-o": write}, meshes=meshes)

    def _voxel_view(self, inputs: Inputs, found: VoxelBlur, measure: str) -> View:
        (title, unit), data = ALL_MEASURES[measure], found.volumes[measure]

        def layers(progress: Progress) -> list[Layer]:
            placed = run_of_result(data, found.grid, inputs.volume)
            layer = voxel_layer(title, inputs.hemispheres, placed, progress, unit)
            layer.role, layer.origin = "blur", inputs.step.writes(f"{measure}.nii.gz", sided=False)
            colour_as_blur(layer, measure, lookup_size(inputs.volume, inputs.recipe, self.lookup))
            return [layer]

        some = {"": data.ravel("K")[:: 1 + data.size // 10**6]}
        return View(
            f"{title}, in each voxel",
            layers,
            sentence=_voxel_sentence(found),
            note=_MEANINGS[measure],
            charts=[histogram(f"voxel_{measure}", some, f"{title} ({unit})", "Voxels")],
        )


def _voxel_sentence(found: VoxelBlur) -> str:
    median, width = (np.nanmedian(found.volumes[name]) for name in ("fwhm", "psf_fwhm"))
    return (
        f"Correcting the volume averages noise as a Gaussian of {median:.2f} mm FWHM would "
        f"(median), and has a PSF width of {width:.2f} mm."
    )


def _vertex_view(inputs: Inputs, blurs: dict[str, Blur], measure: str) -> View:
    return View(
        ALL_MEASURES[measure][0],
        lambda _: [blur_layer(inputs, blurs, measure)],
        note=_MEANINGS[measure],
        charts=[blur_chart(blurs, measure)],
    )


def blur_layer(inputs: Inputs, blurs: dict[str, Blur], measure: str) -> MapLayer:
    """One of the maps of ``measure_blur``."""
    title, unit = ALL_MEASURES[measure]
    maps = {side: blur.maps[measure] for side, blur in blurs.items()}
    layer = MapLayer(name=title, maps=maps, unit=unit, run=inputs.run, role="blur")
    layer.origin = inputs.step.writes(map_name(measure))
    colour_as_blur(layer, measure, next(iter(blurs.values())).voxel_size)
    return layer


def colour_as_blur(layer: ScalarLayer, measure: str, voxel_size: Array) -> None:
    """Give ``layer`` the colours of a blur map."""
    low, high = layer.robust_range()
    if layer.sample[-1] - layer.sample[0] < 1e-3:  # no spread worth stretching the colours over
        low, high = 0.0, 1.0 if layer.unit != "mm" else float(1.5 * voxel_size.mean())
    if measure == "fwhm":
        layer.unresolved = unresolved_below(voxel_size)
    layer.display = Display(
        colormap="turbo",
        range=(low, high),
        threshold=(low - 1, (low + high) / 2),
        in_slices=layer.display.in_slices,
    )


def blur_chart(blurs: dict[str, Blur], measure: str) -> Chart:
    """One measure over the vertices, with the widths that cannot be resolved hatched."""
    values = np.concatenate([blur.maps[measure].values[0] for blur in blurs.values()])
    chart = histogram(measure, {"": values}, "{} ({})".format(*ALL_MEASURES[measure]))
    limit = unresolved_below(next(iter(blurs.values())).voxel_size)
    if measure != "fwhm" or not (values < limit).any():
        return chart
    hatch = Mark("span", (0, limit), colour=FAINT, style=":", label="unresolved")
    return replace(chart, marks=[*chart.marks, hatch], legend="best")
