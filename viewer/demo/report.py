"""The demo as files: its inputs, its figures and a report."""

from dataclasses import replace
from pathlib import Path

from analysis.io.output import all_or_nothing, write_text
from analysis.phantom.build import NOTICE
from analysis.phantom.cohort import make_cohort, save_cohort
from analysis.progress import Progress, part
from analysis.quality.blur import measure_blur
from analysis.quality.coverage import measure_coverage
from analysis.stats.overlap import P_VALUES
from viewer.demo.scene import DEMO_P, Demo, write_demo_study
from viewer.model.scene import Scene
from viewer.render.figure import Style, draw_figure, save_picture
from viewer.render.report import Picture, Section, report_html
from viewer.tasks.blur.maps import blur_chart, blur_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.coverage import coverage_chart, missed_layer
from viewer.tasks.overlap import overlap_table


def write_demo(folder: Path, demo: Demo, progress: Progress) -> Path:
    """Write everything into ``folder``, and return the report's path."""
    scene = Scene()
    demo.apply(scene)
    inputs = Inputs.of(scene)
    pictures: list[Picture] = []

    def view(name: str, caption: str) -> Picture:
        progress(0.2 + 0.1 * len(pictures), "Drawing figures")
        pictures.append(Picture(name, caption, draw_figure(scene, Style((1080, 800)))))
        return pictures[-1]

    coverages = inputs.analyse(measure_coverage, part(progress, 0, 0.1))
    blurs = inputs.analyse(measure_blur, part(progress, 0.1, 0.2))
    stripes = [view("stripes.png", "Thin and thick stripes in V2, and where they overlap.")]
    for system, layer in demo.maps.items():
        scene.remove_layer(layer)
        scene.add_layer(layer, alone=True)
        stripes.append(view(f"{system}.png", f"The {system} stripes' significance."))
    scene.add_layer(blur_layer(inputs, blurs, "fwhm"), alone=True)
    blur = [
        view("blur.png", "The Gaussian that would average noise as much as the projection does."),
        Picture.of_plot(replace(blur_chart(blurs, "fwhm"), name="blur-histogram"), simulated=True),
    ]
    scene.add_layer(missed_layer(inputs, coverages), alone=True)
    missed = [view("missed-inflated.png", "Cortex whose voxel holds no vertex.")]
    scene.set_view(morph=0.5)
    missed += [
        view("missed-folded.png", "The same voxels on the folded surface."),
        Picture.of_plot(coverage_chart(coverages, 0), simulated=True),
    ]
    table = overlap_table([demo.overlaps.pooled.at(p) for p in P_VALUES])
    setup = f"{demo.phantom.runs['epi'].grid.describe()}; {inputs.recipe.describe()}."
    sections = [
        Section(
            "Stripe overlap",
            demo.overlaps.pooled.sentence(DEMO_P),
            stripes,
            [list(table.columns), *table.rows],
        ),
        Section("Missed voxels", coverages["lh"].sentence(), missed),
        Section("Blur", blurs["lh"].sentence(), blur),
        Section("Inputs", f"FreeSurfer's fsaverage5, refined, in a simulated slab of {setup}"),
    ]
    progress(0.85, "Writing files")
    with all_or_nothing():
        write_demo_study(folder, part(progress, 0.85, 1), demo.phantom)
        save_cohort(folder / "cohort", make_cohort(demo.phantom.hemisphere))
        for picture in (*stripes, *missed, *blur):
            save_picture(folder / picture.name, picture.image)
        write_text(folder / "report.html", report_html("surfscope demo", NOTICE, sections))
    return folder / "report.html"
