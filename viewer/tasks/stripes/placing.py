"""The evidence for the motion and the registrations that a study estimated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from analysis.progress import Progress, each
from analysis.sampling.reference import reference_image
from analysis.study.estimates import Placed
from analysis.study.plan import SYSTEMS
from analysis.study.pooling import SubjectResult
from viewer.model.backdrop import Backdrop
from viewer.model.cut import Cut
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.render.report import Picture, Table
from viewer.render.slices import draw_slice
from viewer.tasks.motion.estimate import motion_charts

_SLICE, _AROUND_MM = (440, 340), 6
_MOTION = {"max_translation_mm": "Largest shift (mm)", "mean_fd_mm": "Mean FD (mm)"}
_FIT = {"moved_mm": "Moved (mm)", "score": "Score", "uncertainty_mm": "Standard error (mm)"}


def placing_table(rows: Sequence[dict[str, Any]]) -> Table:
    """Every run, from its summary."""

    def numbers(row: dict[str, Any], keys: dict[str, str]) -> list[str]:
        return ["–" if row[key] is None else f"{row[key]:.2f}" for key in keys]

    fit = _FIT if any(row["registration"] == "fitted" for row in rows) else {}
    heading = ["Run", "Motion", *_MOTION.values(), "Registration", *fit.values()]
    cells = [
        [x["run"], x["motion"], *numbers(x, _MOTION), x["registration"], *numbers(x, fit)]
        for x in rows
    ]
    return [heading, *cells]


def placing_pictures(result: SubjectResult, progress: Progress) -> list[Picture]:
    """The worst of what was estimated: each system's registration, and one run's motion."""
    placed, pictures = result.whole.placed, []
    for system, step in each(SYSTEMS, progress):
        tried = [x for x in placed if x.system == system and x.registration in ("fitted", "failed")]
        if tried:
            worst = min(tried, key=lambda own: own.fit["score"] if own.fit else -np.inf)
            how = "has the lowest score" if worst.fit else "could not be fitted"
            caption = f"The white surface in V2 on {worst.run.volume.name}, which {how}"
            image = _slices(worst, result, step)
            pictures.append(Picture(system, f"{caption} among the {system} runs.", image, True))
    if moved := [own for own in placed if own.motion == "estimated"]:
        run = max(moved, key=lambda own: own.summary()["mean_fd_mm"]).run
        assert run.motion is not None
        for chart in motion_charts(run.motion, run.grid.centre)[:2]:
            caption = f"The estimated {chart.name} of {run.volume.name}, which moves most."
            picture = Picture.of_plot(chart, result.whole.study.simulated)
            pictures.append(replace(picture, caption=caption))
    return pictures


def _slices(placed: Placed, result: SubjectResult, progress: Progress) -> Image.Image:
    """Three planes through the first hemisphere's label, on the run's mean image."""
    run, sides, scene = placed.run, result.sides, Scene()
    scene.set_slices(pial=False, line_width=1.2)
    hemispheres = {side: own.hemisphere for side, own in sides.items()}
    backdrop = Backdrop.of(run, hemispheres, reference_image(run, progress))
    labels = [run.to_voxels(own.hemisphere.white[own.label]) for own in sides.values()]
    points, margin = np.concatenate(labels), _AROUND_MM / run.grid.voxel_size
    box = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
    backdrop, at = replace(backdrop, framed=box), np.median(labels[0], axis=0)
    sheet = Image.new("RGBA", (3 * (_SLICE[0] + 4) - 4, _SLICE[1]), "white")
    for plane in range(3):
        cut = Cut(backdrop, plane, at, _SLICE)
        picture = draw_slice(scene, SliceImages(volume=backdrop), cut, 1.25)
        sheet.paste(picture, (plane * (_SLICE[0] + 4), 0))
    return sheet
