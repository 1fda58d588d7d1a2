"""One subject's result: its views, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import warn
from analysis.io.motion import save_motion
from analysis.io.registration import save_registration
from analysis.progress import Progress, each, part
from analysis.study.plan import AnyStudy
from analysis.study.pooling import SubjectResult
from analysis.study.prepare import study_timing
from analysis.study.results import REWARDS
from viewer.model.layers import Layer
from viewer.model.origin import Origin
from viewer.render.figure import save_picture
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outputs import Outputs, file_name
from viewer.tasks.core.result import Result, View
from viewer.tasks.overlap import classes_map, profile_chart
from viewer.tasks.stripes.charts import comparison_charts, study_charts, view_title, voxels_chart
from viewer.tasks.stripes.figure import strategy_layers, study_figure, v2_layer
from viewer.tasks.stripes.report import Drawings, Look, add_report, subject_sections
from viewer.tasks.stripes.tables import brief_facts, strategy_tables


@dataclass(frozen=True, eq=False)
class Studied:
    """The ``result`` of the subject ``name`` of ``study``, its facts, and a sentence on its timing.
    A study's only subject has no name."""

    study: AnyStudy
    name: str
    result: SubjectResult
    summary: dict[str, Any]
    timing: str

    @classmethod
    def of(cls, study: AnyStudy, name: str, result: SubjectResult) -> "Studied":
        """Reads the runs' headers."""
        return cls(study, name, result, result.summary(), study_timing(result.whole.study.runs))

    @property
    def folder(self) -> Path:
        """Its place among the study's results."""
        return Path("subjects", self.name) if self.name else Path()

    def named(self, outputs: Outputs) -> Outputs:
        """``outputs``, which now tell its hemispheres apart and protect its files."""
        surfaces = [x for own in self.result.sides.values() for x in own.hemisphere.files.values()]
        outputs.inputs += [*self.study.files, *surfaces]
        return outputs.of_sides(self.result.sides)


def present_subject(found: Studied, look: Look, inputs: Inputs) -> Result:
    """Each strategy at each threshold is a view."""
    whole, summary, drawings = found.result.whole, found.summary, Drawings(found.result, look)
    p_values, simulated = whole.study.p_values, whole.study.simulated
    meaning = f"{'Simulated data. ' if simulated else ''}{summary['meaning']} {found.timing}"

    def write_table(outputs: Outputs, path: Path) -> None:
        found.named(outputs).table(path, None, found.result.table())

    def write_report(outputs: Outputs, path: Path) -> None:
        add_subject_report(found, drawings, found.named(outputs), path, outputs.drawing)

    def write_figure(outputs: Outputs, path: Path) -> None:
        _add_figures(drawings, found.named(outputs), path, outputs.drawing)

    def write_all(outputs: Outputs, folder: Path) -> None:
        add_folder(found, drawings, outputs, folder, part(outputs.drawing, 0, 0.7))
        page = folder / found.folder / "report.html"
        add_subject_report(found, drawings, outputs, page, part(outputs.drawing, 0.7, 1))

    files = {"--report": write_report, "--table": write_table, "--figure": write_figure}
    return Result(
        " ".join([*([f"{found.name}:"] if found.name else []), summary["findings"][0]]),
        summary | {"timing": found.timing},
        brief={"meaning": meaning, **brief_facts(whole, p_values[len(p_values) // 2])},
        cautions=summary["cautions"],
        note="\n\n".join(
            filter(None, [*summary["findings"][1:], summary["placing"], found.timing])
        ),
        charts=[*comparison_charts(summary), voxels_chart(summary)],
        layers=lambda _: [v2_layer(found.result.sides)],
        views=[_view(found, inputs, x, n) for x in whole.strategies for n in range(len(p_values))],
        shown=len(p_values) // 2,
        files={"-o": write_all, **files},
        subject={side: own.hemisphere for side, own in found.result.sides.items()},
        simulated=simulated,
        value=found,
    )


def _view(found: Studied, inputs: Inputs, name: str, n: int) -> View:
    """One strategy at the threshold numbered ``n``."""
    sides, p = found.result.sides, found.result.whole.study.p_values[n]

    def layers(progress: Progress) -> Sequence[Layer]:
        made = strategy_layers(sides, name, p)
        for layer, kind in zip(made, ("thin.sig", "thick.sig", "overlap"), strict=True):
            file = (found.folder / name / f"{kind}.func.gii").as_posix()
            layer.origin = Origin(inputs.step, "-o", (file,), len(sides) > 1)
            layer.kept = bool(found.name)  # going from subject to subject loses nothing
        return made

    charts = study_charts(found.summary, name)
    for side, own in sides.items():
        if profile := own.strategies[name].profile:
            chart = profile_chart(profile, f"{side}, {name}" if len(sides) > 1 else name)
            charts.append(replace(chart, name=f"{side}.profile") if len(sides) > 1 else chart)
    tables = strategy_tables(found.summary, name, n)
    return View(view_title(name, p), layers, tables=tables, charts=charts)


def add_folder(
    found: Studied, drawings: Drawings, outputs: Outputs, results: Path, progress: Progress
) -> None:
    """The subject's table, maps, plots and figures, in its place in the folder ``results``."""
    outputs, folder = found.named(outputs), results / found.folder
    outputs.table(folder / "dice.csv", None, found.result.table())
    for side, result in found.result.sides.items():
        for name, own in result.strategies.items():
            maps = {kind: own.map(kind) for kind in own.values}
            maps["overlap"] = classes_map(own.overlap, result.study.p_values)
            outputs.named(folder / name, {side: maps})
            if own.profile:
                outputs.chart(folder / name / "profile.png", side, profile_chart(own.profile))
    summary = found.summary
    for chart in (*study_charts(summary), *comparison_charts(summary), voxels_chart(summary)):
        outputs.chart(folder / f"{chart.name}.png", None, chart)
    _add_estimates(found.result, outputs, folder / "estimated")
    _add_figures(drawings, outputs, folder / "figure.png", progress)
    earlier = {path.parent.name for path in folder.glob("*/*thin.sig.func.gii")}
    if old := sorted(earlier - found.result.whole.strategies.keys()):
        warn(f"still holds the maps of an earlier study, under {', '.join(old)}", folder)


def _add_estimates(result: SubjectResult, outputs: Outputs, folder: Path) -> None:
    """As files that a study or any other command can be given."""
    hemisphere = result.whole.hemisphere
    for n, placed in enumerate(result.whole.placed, 1):
        run, stem = placed.run, f"{n:02}_{file_name(placed.run.volume.name)}"
        if placed.motion == "estimated" and run.motion is not None:
            outputs.add(folder / f"{stem}_hmc.txt", None, partial(save_motion, motion=run.motion))
        if placed.registration == "fitted":
            write = partial(save_registration, hemisphere=hemisphere, run=run)
            outputs.add(folder / f"{stem}_reg.lta", None, write)


def _add_figures(drawings: Drawings, outputs: Outputs, path: Path, progress: Progress) -> None:
    sides = drawings.result.sides
    for side, step in each(list(sides), progress):
        scene = drawings.scene(side, part(step, 0, 0.2))
        picture = study_figure(sides[side], scene, drawings.look.p, part(step, 0.2, 1))
        drawings.whole[side] = picture
        outputs.add(path, side, partial(save_picture, picture=picture))


def add_subject_report(
    found: Studied, drawings: Drawings, outputs: Outputs, path: Path, progress: Progress
) -> None:
    sections = subject_sections(found.summary, drawings, progress)
    title = f"Stripe study of {found.name}" if found.name else "Stripe study"
    add_report(outputs, path, title, sections, found.study, f"{REWARDS} {found.timing}")
