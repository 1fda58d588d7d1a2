"""A study's report, of one subject or of many."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from PIL import Image

from analysis.io.output import write_text
from analysis.phantom import NOTICE
from analysis.progress import Progress, each, part
from analysis.study.plan import AnyStudy
from analysis.study.pooling import SubjectResult
from analysis.words import counted
from viewer.model.charts import Chart
from viewer.model.scene import Scene
from viewer.render.report import Picture, Section, Table, report_html
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.stripes.charts import comparison_charts, study_charts, voxels_chart
from viewer.tasks.stripes.figure import ROWS, facing_v2, study_figure
from viewer.tasks.stripes.group_charts import difference_charts, means_chart
from viewer.tasks.stripes.group_tables import (
    COMPARED,
    differences_table,
    means_table,
    subjects_table,
)
from viewer.tasks.stripes.placing import placing_pictures, placing_table
from viewer.tasks.stripes.tables import MATCHED_AND_NOISE_FREE, strategies_table

Facts = dict[str, Any]
_MOST_COLUMNS = 5
_WIDEST = 1600  # pixels; the page is narrower


@dataclass(frozen=True)
class Look:
    """The figures' threshold, and their surface."""

    p: float
    surface: str


@dataclass(eq=False)
class Drawings:
    """What is slow to make for a subject's figures, by hemisphere. ``whole`` has the figures of
    all strategies that have been drawn."""

    result: SubjectResult
    look: Look
    whole: dict[str, Image.Image] = field(default_factory=dict)
    _scenes: dict[str, Scene] = field(default_factory=dict)

    def scene(self, side: str, progress: Progress) -> Scene:
        """It faces the label."""
        if side not in self._scenes:
            self._scenes[side] = facing_v2(self.result.sides[side], self.look.surface, progress)
        return self._scenes[side]

    def pictures(self, rows: Sequence[str], progress: Progress) -> list[Picture]:
        """Of as many strategies as a page has room for."""
        names, pictures = list(self.result.whole.strategies), []
        few = sorted(names, key=lambda name: "+" in name)[:_MOST_COLUMNS]
        few = [name for name in names if name in few]
        for side, step in each(list(self.result.sides), progress):
            image = self.whole.get(side) if (few, rows) == (names, ROWS) else None
            if image is None:
                own, scene = self.result.sides[side], self.scene(side, part(step, 0, 0.3))
                image = study_figure(own, scene, self.look.p, part(step, 0.3, 1), few, rows)
            image = image.copy()
            image.thumbnail((_WIDEST, _WIDEST))
            caption = f"V2 of {side}, on the {self.look.surface} surface."
            if len(few) < len(names):
                caption += f" These are {len(few)} of the {len(names)} strategies."
            pictures.append(Picture(side, caption, image, wide=len(few) > 3 or len(rows) > 1))
        return pictures


def _plot(chart: Chart, summary: Facts, wide: bool = False) -> Picture:
    return replace(Picture.of_plot(chart, summary["simulated"]), wide=wide or chart.inches > 8)


def _findings(summary: Facts, intro: str) -> list[Section]:
    found = [Section("Findings", intro, points=summary["findings"])]
    if summary["cautions"]:
        text = "Read these before you use the results."
        found.insert(0, Section("Cautions", text, points=summary["cautions"], tone="caution"))
    return found


def _voxels(summary: Facts) -> Section:
    sampled, crossed = summary["sampled_by_level"], max(summary["crossed_voxels"], 1)
    text = (
        f"V2's white surface crosses {crossed:,.0f} voxels, on average. Its own vertices land in "
        f"{sampled[0] / crossed:.0%} of them; refined once, in {sampled[1] / crossed:.0%}; and "
        f"refined four times, in {sampled[-1] / crossed:.0%}."
    )
    return Section("Sampled voxels", text, [_plot(voxels_chart(summary), summary)])


def subject_sections(summary: Facts, drawings: Drawings, progress: Progress) -> list[Section]:
    """The report of one subject."""
    sides, n = drawings.result.sides, len(summary["strategies"][0]["overlap"]) // 2
    where = "both hemispheres, which count as one region" if len(sides) > 1 else next(iter(sides))
    plots = [_plot(study_charts(summary)[0], summary, wide=True)]
    plots += [_plot(chart, summary) for chart in comparison_charts(summary)]
    p = summary["strategies"][0]["overlap"][n]["p"]
    about = f"Intervals are 95%, from leaving out each run in turn. The table is at p < {p:g}."
    return [
        *_findings(summary, f"From {counted(summary['runs'], 'run')}, in V2 of {where}."),
        Section("Stripes", "", drawings.pictures(ROWS, part(progress, 0, 0.7))),
        Section("Overlap by strategy", about, plots, strategies_table(summary, n)),
        _voxels(summary),
        Section(
            "Motion and registration",
            summary["placing"] or "Every run came with both.",
            placing_pictures(drawings.result, part(progress, 0.7, 1)),
            placing_table(summary["placed"]),
        ),
    ]


def group_sections(summary: Facts, n: int) -> list[Section]:
    """Those over all subjects, with tables at threshold number ``n``."""
    first, count = summary["strategies"][0], len(summary["subjects"])
    p, means = first["overlap"][n]["p"], means_table(summary, n)
    intro = f"From {counted(summary['runs'], 'run')} of {counted(count, 'subject')}."
    about = (
        "Bars are means over subjects, and each dot is a subject, whose hemispheres count as one "
        f"region. The table is at p < {p:g}. {MATCHED_AND_NOISE_FREE}"
    )
    plot = _plot(means_chart(summary), summary, wide=True)
    sections = [
        *_findings(summary, f"{intro} {summary['placing']}"),
        Section("Overlap by strategy", about, [plot], [list(means.columns), *means.rows]),
    ]
    each_one = subjects_table(summary, n)
    rows: Table = [list(each_one[0]), *(list(row.values()) for row in each_one)]
    sections.append(Section("Each subject", f"Dice at p < {p:g}.", table=rows))
    if charts := difference_charts(summary, n):
        table = differences_table(summary, n, tuple(COMPARED))
        about = (
            f"Each strategy minus {first['name']}, within subjects, with 95% t intervals. Below "
            f"zero is less overlap. {table.help}"
        )
        plots = [_plot(chart, summary, wide=chart is charts[0]) for chart in charts]
        rows = [list(table.columns), *table.rows]
        sections.append(Section("Paired differences", about, plots, rows))
    return [*sections, _voxels(summary)]


def member_section(name: str, summary: Facts, drawings: Drawings, progress: Progress) -> Section:
    """One subject among many."""
    pictures = drawings.pictures(ROWS[-1:], part(progress, 0, 0.7))
    pictures += placing_pictures(drawings.result, part(progress, 0.7, 1))
    chosen = [
        f"Here, {own['name']} is {own['recipe_words']}."
        for own in summary["strategies"]
        if own["name"].startswith("recommended")
    ]
    return Section(
        name,
        " ".join([summary["findings"][0], *chosen, summary["placing"]]),
        pictures,
        placing_table(summary["placed"]),
        summary["cautions"],
        "caution" if summary["cautions"] else "",
    )


def add_report(
    outputs: Outputs, path: Path, title: str, sections: list[Section], study: AnyStudy, note: str
) -> None:
    """The page, which ends with how to read the measures and what it was made from."""
    shared = study.first
    rows = [["Study", str(shared.path.absolute()) if shared.path else ""]]
    rows += [[f"{system.title()} contrast", text] for system, text in shared.contrasts.items()]
    rows += [["Command", line] for line in outputs.history.lines()] if outputs.history else []
    sections = [*sections, Section("Reading the measures", note), Section("Inputs", "", table=rows)]
    notice = NOTICE if shared.simulated else ""
    outputs.add(path, None, lambda target: write_text(target, report_html(title, notice, sections)))
