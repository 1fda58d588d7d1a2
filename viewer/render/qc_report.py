"""The quality report of one run."""

import json
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from analysis import __version__
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.output import write_text
from analysis.phantom import NOTICE
from analysis.progress import Progress, each, part, silent
from analysis.quality.check import QC_VERSION, QualityCheck, check_registration, check_the_rest
from analysis.stats.overlap import P_VALUES, Overlap
from viewer.model.backdrop import Backdrop
from viewer.model.cortex import Cortex
from viewer.model.inputs import Inputs
from viewer.model.layers import Layer
from viewer.model.results import (
    blur_layer,
    contrast_layer,
    label_layer,
    map_layer,
    missed_layer,
    overlap_layer,
    residual_layer,
)
from viewer.model.saving import Outputs
from viewer.model.scene import Scene
from viewer.render import plots, run_plots
from viewer.render.figure import Style, draw_figure, view_panels
from viewer.render.report import Picture, Section, overlap_table, report_html
from viewer.render.slices import Cut, draw_slice

VERDICT_WORDS = {
    "good": "These checks found no problem.",
    "caution": "Read these cautions before you use this run.",
    "problem": "Do not use this as it is.",
}


@dataclass(frozen=True, eq=False)
class QcReport:
    """What was measured on each hemisphere. ``measure`` suits a worker; ``sections`` draws."""

    inputs: Inputs
    checks: dict[str, QualityCheck]
    overlaps: dict[str, Overlap]
    simulated: bool = False

    @classmethod
    def measure(
        cls, inputs: Inputs, overlaps: dict[str, Overlap], simulated: bool, progress: Progress
    ) -> "QcReport":
        """Run every check."""
        assert inputs.run is not None
        image, alignments = check_registration(
            inputs.hemispheres, inputs.run, inputs.labels, part(progress, 0, 0.4)
        )

        def check(hemisphere: Hemisphere, **more: Any) -> QualityCheck:
            alignment = alignments.get(hemisphere.side)
            return check_the_rest(hemisphere, image=image, alignment=alignment, **more)

        return cls(inputs, inputs.analyse(check, part(progress, 0.4, 1)), overlaps, simulated)

    def summary(self) -> dict[str, Any]:
        """The content of qc.json: one hemisphere's facts, or each one's under its name."""
        facts = {
            side: check.summary() | (self.overlaps[side].summary() if side in self.overlaps else {})
            for side, check in self.checks.items()
        }
        about = {
            "format_version": QC_VERSION,
            "surfscope": __version__,
            "simulated": self.simulated,
        }
        about |= {
            "recipe": asdict(self.inputs.recipe),
            "inputs": [str(path.absolute()) for path in self._files],
        }
        return about | (facts if len(self.inputs.hemispheres) > 1 else next(iter(facts.values())))

    @property
    def _files(self) -> list[Path]:
        return list(dict.fromkeys(path for path in self.inputs.files if path))

    def sections(self, cortices: dict[str, Cortex], progress: Progress = silent) -> list[Section]:
        """The verdict, each hemisphere's evidence, and the inputs."""
        verdicts, evidence, run = [], [], self.inputs.run
        assert run is not None
        for side, step in each(list(self.checks), progress):
            facts, prefix = self.checks[side].summary(), f"{side}: " * (len(self.checks) > 1)
            verdicts.append(
                Section(
                    f"{prefix}Verdict",
                    VERDICT_WORDS[facts["verdict"]],
                    points=facts["concerns"] + facts["notes"],
                    tone=facts["verdict"],
                )
            )
            for section in self._evidence(side, cortices[side], step):
                evidence.append(
                    Section(
                        prefix + section.title, section.finding, section.pictures, section.table
                    )
                )
        if (motion := run.head_motion) is not None:
            traces = partial(run_plots.motion_trace, motion=motion, centre=run.grid.centre)
            pictures = [
                Picture.of_plot("", "", partial(traces, trace=trace)) for trace in run_plots.TRACES
            ]
            evidence.append(Section("Head motion", motion.sentence(run.grid.centre), pictures))
        rows = [
            ["Volume", f"{run.volume.name}: {run.grid.describe()}, {run.volume.n_frames} frames"]
        ]
        rows += [["Recipe", self.inputs.recipe.describe()], ["Version", f"surfscope {__version__}"]]
        rows += [["File", str(path.absolute())] for path in self._files]
        return [*verdicts, *evidence, Section("Inputs", "", table=rows)]

    def _evidence(self, side: str, cortex: Cortex, progress: Progress) -> list[Section]:
        check, inputs, scene = self.checks[side], self.inputs, Scene()
        drawn: list[Layer] = []
        scene.set_subject({side: cortex}, "", self.simulated)
        scene.set_view(guides=False)
        known = np.isfinite(check.mean.values[0, : len(cortex.shade)])
        if known.mean() < 0.4:
            scene.look_at(side, known, 1.1)

        def view(layer: Layer, caption: str, morph: float = 2.0) -> Picture:
            scene.set_view(morph=morph)
            progress(len(drawn) / 8, "Drawing the report")
            drawn.append(layer)
            scene.add_layer(layer, alone=True)
            panels = view_panels(
                scene, ["current"] if known.mean() < 0.4 else ["lateral", "medial"]
            )
            return Picture("", caption, draw_figure(scene, Style((1000, 520), points=1.4), panels))

        slices = Picture(
            "",
            "White (yellow) and pial (red) surfaces on the mean image.",
            _slices(check, cortex),
            True,
        )
        alignment, coverage = check.alignment, {side: check.coverage}
        contrast = []
        if alignment and (layer := contrast_layer({side: alignment})):
            contrast.append(view(layer, "Contrast across the white surface."))
        if alignment and (layer := residual_layer({side: alignment})):
            contrast.append(view(layer, "Distance from the border after the best rigid fit."))
        where = "label" if side in inputs.labels else "hemisphere"
        sections = [
            Section(
                "Registration",
                alignment.sentence() if alignment else "Not checked.",
                [slices, *contrast],
            ),
            Section(
                "Slab coverage",
                f"The volume covers {check.covered:.1%} of the {where}.",
                [view(map_layer("Mean", {side: check.mean}, "a.u."), "Grey cortex lies outside.")],
            ),
            Section(
                "Missed voxels",
                check.coverage.sentence(),
                [
                    view(
                        missed_layer(inputs, coverage),
                        "Voxels that hold no vertex.",
                        inputs.recipe.typical_depth,
                    ),
                    Picture.of_plot(
                        "", "", partial(plots.coverage_curve, coverages=coverage, level=None)
                    ),
                ],
            ),
            Section(
                "Blur",
                check.blur.sentence(),
                [
                    view(blur_layer(inputs, {side: check.blur}, "fwhm"), ""),
                    Picture.of_plot(
                        "",
                        "",
                        partial(plots.blur_histogram, blurs={side: check.blur}, measure="fwhm"),
                    ),
                ],
            ),
        ]
        if check.tsnr is None or check.veins is None:
            sections.append(
                Section("tSNR and veins", "These need a time series of five or more frames.")
            )
        else:
            veins = label_layer("Likely veins", {side: (cortex.hemisphere.mesh, check.veins)}, 2)
            veins.display = replace(veins.display, outline=False, legend=True, colour=(40, 70, 230))
            finding = (
                f"Median tSNR is {np.nanmedian(check.tsnr.values):.0f}. "
                f"{check.vein_share:.1%} of vertices are darker and more variable than their "
                "surroundings, as veins are."
            )
            pictures = [
                view(map_layer("tSNR", {side: check.tsnr}, ""), ""),
                view(veins, "Darker and more variable than their surroundings."),
            ]
            sections.append(Section("tSNR and veins", finding, pictures))
        if overlap := self.overlaps.get(side):
            scene.look_at(side, overlap.vertices[overlap.vertices < len(known)])
            known = np.zeros(1)
            picture, table = (
                view(overlap_layer({side: overlap}, P_VALUES[1]), ""),
                overlap_table([overlap.at(p) for p in P_VALUES]),
            )
            sections.append(
                Section("Stripe overlap", overlap.sentence(P_VALUES[1]), [picture], table)
            )
        return sections

    def outputs(self, page: Path, sections: list[Section], with_json: bool = True) -> Outputs:
        """The page, and qc.json beside it."""
        assert self.inputs.run is not None
        title, notice = f"Quality of {self.inputs.run.volume.name}", NOTICE * self.simulated
        outputs = Outputs((), self.inputs.files).add(
            page, None, lambda path: write_text(path, report_html(title, notice, sections))
        )
        if with_json:
            outputs.add(
                page.with_name("qc.json"),
                None,
                partial(write_text, text=json.dumps(self.summary(), indent=1)),
            )
        return outputs


def _slices(check: QualityCheck, cortex: Cortex) -> Image.Image:
    """Three slices in each plane, spread over the cortex that is in the volume."""
    hemisphere = cortex.hemisphere
    backdrop = Backdrop.of(check.run, {hemisphere.side: hemisphere}, check.image)
    white = backdrop.surfaces[hemisphere.side]["white"]
    inside = (
        white[check.run.grid.contains(white)] if check.run.grid.contains(white).any() else white
    )
    sheet = Image.new("RGBA", (1500, 1050))
    for plane in range(3):
        for n, at in enumerate(np.percentile(inside, [25, 50, 75], axis=0)):
            picture = draw_slice(Cut(backdrop, plane, at, (500, 350)), [], cursor=False)
            sheet.paste(picture, (500 * n, 350 * plane))
    return sheet
