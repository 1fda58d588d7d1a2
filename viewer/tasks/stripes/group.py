"""The result of many subjects: its views, and its files."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from analysis.errors import warn, without_warnings
from analysis.progress import Progress, each, part
from analysis.study.group import GroupResult
from analysis.study.plan import AnyStudy
from analysis.study.results import REWARDS
from analysis.study.run import run_subject
from viewer.render.report import Section
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View
from viewer.tasks.stripes.charts import voxels_chart
from viewer.tasks.stripes.group_charts import difference_charts, means_chart
from viewer.tasks.stripes.group_tables import differences_table, means_table, subjects_table
from viewer.tasks.stripes.report import Drawings, Look, add_report, group_sections, member_section
from viewer.tasks.stripes.subject import Studied, add_folder, add_subject_report


@dataclass(frozen=True, eq=False)
class StudiedGroup:
    """The subjects' finished runs are in the folder ``store``."""

    result: GroupResult
    store: Path | None

    @property
    def study(self) -> AnyStudy:
        """As it was read."""
        return self.result.study

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Its facts."""
        return self.result.summary()

    def member(self, name: str, progress: Progress) -> Studied:
        """One subject with its maps, which are too large to be held for all."""
        sides, result = self.study.subjects[name], self.result
        with without_warnings():  # they were given when it was run
            found = run_subject(sides, result.names, self.store, result.period, progress)
            return Studied.of(self.study, name, found)


def present_group(found: StudiedGroup, look: Look) -> Result:
    """Each threshold is a view."""
    summary, p_values = found.summary, found.study.first.p_values
    middle = len(p_values) // 2
    shown = p_values.index(look.p) if look.p in p_values else middle
    heads = ["Simulated data."] if summary["simulated"] else []
    if summary["failed"]:
        heads.append(f"Left out, since they failed: {', '.join(found.result.failed)}.")
    if summary["cautions"]:  # each is printed as a warning
        heads.append("Read the warnings before you use these results.")

    def write_table(outputs: Outputs, path: Path) -> None:
        outputs.inputs += found.study.files
        outputs.table(path, None, found.result.table())

    def write_all(outputs: Outputs, folder: Path) -> None:
        write_table(outputs, folder / "dice.csv")
        outputs.table(folder / "means.csv", None, _marked(found.result.means_table(), found))
        if differences := found.result.differences:
            outputs.table(folder / "differences.csv", None, _marked(differences, found))
        charts = [means_chart(summary), *difference_charts(summary, shown), voxels_chart(summary)]
        for chart in charts:
            outputs.chart(folder / f"{chart.name}.png", None, chart)
        write_report(outputs, folder / "report.html", folder)
        earlier = {path.parent.name for path in folder.glob("subjects/*/dice.csv")}
        if old := sorted(earlier - found.result.subjects.keys()):
            warn(f"still holds earlier results of {', '.join(old)}", folder / "subjects")

    def write_report(outputs: Outputs, path: Path, folder: Path | None = None) -> None:
        outputs.inputs += found.study.files
        write = partial(_write_report, found, look, shown, outputs, folder)
        outputs.add_long(path, write, weight=20 * len(found.result.subjects))

    views = [
        View(
            f"p < {p:g}",
            tables=[means_table(summary, n, short=True), differences_table(summary, n)],
            charts=[means_chart(summary), *difference_charts(summary, n)],
        )
        for n, p in enumerate(p_values)
    ]
    return Result(
        summary["findings"][0],
        summary,
        brief={
            "meaning": " ".join([*heads, *summary["findings"], summary["placing"]]).strip(),
            f"Dice of each subject, at p < {p_values[middle]:g}": subjects_table(summary, middle),
            "Means over subjects": means_table(summary, middle).records(),
            f"Minus {found.result.names[0]}": differences_table(summary, middle).records(),
        },
        cautions=summary["cautions"],
        note="\n\n".join(filter(None, [*summary["findings"][1:], summary["placing"]])),
        charts=[voxels_chart(summary)],
        views=views,
        shown=middle,
        files={
            "-o": write_all,
            "--report": write_report,
            "--table": write_table,
            "--figure": lambda outputs, path: outputs.chart(path, None, means_chart(summary)),
        },
        simulated=summary["simulated"],
        value=found,
    )


def _marked(rows: list[dict[str, Any]], found: StudiedGroup) -> list[dict[str, Any]]:
    return [row | {"simulated": True} for row in rows] if found.study.first.simulated else rows


def _write_report(
    found: StudiedGroup,
    look: Look,
    n: int,
    outputs: Outputs,
    folder: Path | None,
    path: Path,
    progress: Progress,
) -> None:
    """Subjects are drawn one at a time, and with a ``folder`` their files are written too."""
    members: list[Section] = []
    for name, step in each(list(found.result.subjects), progress):
        member = found.member(name, part(step, 0, 0.2))
        drawings = Drawings(member.result, look)
        if folder is not None:
            own = outputs.empty_copy()
            add_folder(member, drawings, own, folder, part(step, 0.2, 0.6))
            if (page := folder / member.folder / "report.html").exists():  # of a run with --only
                add_subject_report(member, drawings, own, page, part(step, 0.6, 0.6))
            own.write(part(step, 0.6, 0.8))
        members.append(member_section(name, member.summary, drawings, part(step, 0.8, 1)))
    sections, whole = [*group_sections(found.summary, n), *members], outputs.empty_copy()
    add_report(whole, path, "Stripe study", sections, found.study, REWARDS)
    whole.write(part(progress, 1, 1))
