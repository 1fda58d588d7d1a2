"""The pictures and findings of one hemisphere in a quality report."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from PIL import Image

from analysis.errors import CannotDraw, warn
from analysis.progress import Progress
from analysis.quality.check import QualityCheck
from analysis.stats.overlap import P_VALUES, Overlap
from analysis.types import Array
from viewer.model.backdrop import Backdrop
from viewer.model.cortex import Cortex
from viewer.model.cut import Cut
from viewer.model.layers import Layer
from viewer.model.new_layers import label_layer, map_layer
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.render.figure import Canvas, Style, draw_grid
from viewer.render.panels import Panel, view_panels
from viewer.render.report import Picture, Section
from viewer.render.slices import draw_slice
from viewer.tasks.alignment import contrast_layer, residual_layer
from viewer.tasks.blur.maps import blur_chart, blur_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.coverage import coverage_chart, missed_layer
from viewer.tasks.overlap import overlap_layer, overlap_table

_SLAB = 0.4  # a volume that covers less of the cortex than this is shown close up
_MOST_PICTURES = 8
_INFLATED = 2.0
_WIDTH, _LEGEND_HEIGHT, _SHEET_WIDTH, _TALLEST = 900, 88, 1500, 1.1


class Evidence:
    """Draws each finding of ``check`` on ``cortex``, in a scene of its own."""

    def __init__(
        self,
        check: QualityCheck,
        inputs: Inputs,
        cortex: Cortex,
        canvas: Canvas,
        progress: Progress,
    ) -> None:
        self._canvas = canvas
        self._check, self._inputs, self._progress = check, inputs, progress
        self._hemisphere, self._side = cortex.hemisphere, cortex.hemisphere.side
        self._pictures_drawn, self._can_draw = 0, True
        self._near: Array | None = None
        self._scene = Scene()
        self._scene.set_subject({self._side: cortex}, "", inputs.simulated)
        self._scene.set_view(guides=False)
        self._views = ["lateral", "medial"]
        covered = np.isfinite(check.mean.values[0, : self._hemisphere.mesh.n_vertices])
        if covered.mean() < _SLAB:
            self._close_up(covered)

    def _close_up(self, vertices: Array) -> None:
        self._near, self._views = vertices, ["current"]

    def sections(self, overlap: Overlap | None) -> list[Section]:
        """In the report's order."""
        found = [self._registration(), self._slab(), self._missed(), self._blur(), self._noise()]
        if overlap is not None:
            found.append(self._stripes(overlap))
        return found

    def _panels(self, morph: float) -> list[Panel]:
        self._scene.set_view(morph=morph)
        if self._near is not None:
            self._scene.look_at(self._side, self._near, 1.08)
        return view_panels(self._scene, self._views)

    def _picture(self, layer: Layer, caption: str = "", alone: bool = False) -> list[Picture]:
        """On the folded and the inflated surface, in one row if it stands ``alone``. None on a
        computer that cannot draw in 3D, where the rest of the report still counts."""
        self._progress(self._pictures_drawn / _MOST_PICTURES, "Drawing the report")
        self._pictures_drawn += 1
        if not self._can_draw:
            return []
        self._scene.add_layer(layer, alone=True)
        folded = float(np.clip(self._inputs.recipe.typical_depth, 0, 1))
        panels = [*self._panels(folded), *self._panels(_INFLATED)]
        # As high as the brains need, so that they fill the picture.
        shape = max(x.camera.span[1] / x.camera.span[0] for x in panels if isinstance(x, Scene))
        columns, width = (len(panels), _SHEET_WIDTH) if alone else (2, _WIDTH)
        rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
        height = round(min(shape, 0.8) * width / columns) * len(rows)
        style = Style((width, height + _LEGEND_HEIGHT), points=1.4)
        try:
            return [
                Picture("", caption, draw_grid(rows, style, [layer], canvas=self._canvas), alone)
            ]
        except CannotDraw as error:
            warn(f"the report lacks pictures of the surface: {error}")
            self._can_draw = False
            return []

    def _registration(self) -> Section:
        caption = "White (yellow) and pial (red) surfaces on the mean image."
        pictures = [Picture("", caption, self._slices(True), True, self._slices(False))]
        alignment = self._check.alignment
        if alignment is None:
            return Section("Registration", "Not checked.", pictures)
        if layer := contrast_layer({self._side: alignment}):
            pictures += self._picture(layer, "Contrast across the white surface.")
        if layer := residual_layer({self._side: alignment}):
            caption = "Distance from the border after the best rigid fit."
            pictures += self._picture(layer, caption)
        return Section("Registration", alignment.sentence(), pictures)

    @cached_property
    def _backdrop(self) -> Backdrop:
        return Backdrop.of(self._check.run, {self._side: self._hemisphere}, self._check.image)

    def _slices(self, contours: bool) -> Image.Image:
        """A row of slices in each plane, spread over the cortex that is in the volume. Each has
        the shape of what it shows."""
        backdrop, scene = self._backdrop, Scene()
        scene.set_slices(contours=contours, pial=contours, line_width=1.4)
        white = backdrop.surfaces[self._side]["white"]
        if (inside := backdrop.run.grid.contains(white)).any():
            white = white[inside]
        placed, top = [], 0
        for plane in range(3):
            across, up = backdrop.extent(plane)
            count = int(np.clip(np.ceil(4 * up / across / _TALLEST), 3, 8))
            size = (_SHEET_WIDTH // count, max(round(_SHEET_WIDTH // count * up / across), 24))
            for n, at in enumerate(np.percentile(white, np.linspace(0, 100, count + 2)[1:-1], 0)):
                cut = Cut(backdrop, plane, at, (size[0], min(size[1], _SHEET_WIDTH // 2)))
                picture = draw_slice(scene, SliceImages(volume=backdrop), cut, 1.25)
                placed.append((picture, (n * size[0], top)))
            top += placed[-1][0].height + 4
        sheet = Image.new("RGBA", (_SHEET_WIDTH, top - 4), "white")
        for picture, corner in placed:
            sheet.paste(picture, corner)
        return sheet

    def _slab(self) -> Section:
        where = "label" if self._side in self._inputs.labels else "hemisphere"
        layer = map_layer("Mean", {self._side: self._check.mean}, "a.u.")
        return Section(
            "Slab coverage",
            f"The volume covers {self._check.covered:.1%} of the {where}.",
            self._picture(layer, "Grey cortex lies outside.", alone=True),
        )

    def _missed(self) -> Section:
        coverages = {self._side: self._check.coverage}
        layer = missed_layer(self._inputs, coverages)
        pictures = [
            *self._picture(layer, "Voxels that hold no vertex."),
            Picture.of_plot(coverage_chart(coverages, None)),
        ]
        return Section("Missed voxels", self._check.coverage.sentence(), pictures)

    def _blur(self) -> Section:
        blurs = {self._side: self._check.blur}
        pictures = [
            *self._picture(blur_layer(self._inputs, blurs, "fwhm")),
            Picture.of_plot(blur_chart(blurs, "fwhm")),
        ]
        return Section("Blur", self._check.blur.sentence(), pictures)

    def _noise(self) -> Section:
        check = self._check
        if check.tsnr is None or check.veins is None:
            return Section("tSNR and veins", "These need a time series of five or more frames.")
        masks = {self._side: (self._hemisphere.mesh, check.veins)}
        veins = label_layer("Likely veins", masks, 2)
        veins.display = replace(veins.display, outline=False, legend=True, colour=(40, 70, 230))
        finding = (
            f"Median tSNR is {np.nanmedian(check.tsnr.values):.0f}. "
            f"{check.vein_share:.1%} of vertices are darker and more variable than their "
            "surroundings, as veins are."
        )
        pictures = [
            *self._picture(map_layer("tSNR", {self._side: check.tsnr}, "")),
            *self._picture(veins, "Darker and more variable than their surroundings."),
        ]
        return Section("tSNR and veins", finding, pictures)

    def _stripes(self, overlap: Overlap) -> Section:
        original = overlap.vertices[overlap.vertices < self._hemisphere.mesh.n_vertices]
        self._close_up(original)
        pictures = self._picture(overlap_layer({self._side: overlap}, P_VALUES[1]), alone=True)
        table = overlap_table([overlap.at(p) for p in P_VALUES])
        return Section(
            "Stripe overlap",
            f"{overlap.sentence(P_VALUES[1])} This is of the two maps that were chosen for it, "
            "which need not come from this run.",
            pictures,
            [list(table.columns), *table.rows],
        )
