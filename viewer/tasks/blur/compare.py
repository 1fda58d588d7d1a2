"""Which recipe keeps the most contrast without adding noise."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from analysis.progress import Progress
from analysis.quality.compare import compare_recipes
from analysis.quality.comparison import Comparison
from analysis.sampling.recipe import LOOKUPS
from viewer.model.findings import Table
from viewer.tasks.blur.compare_charts import comparison_charts, short_name
from viewer.tasks.blur.maps import LOOKUP
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View, sentences_of
from viewer.tasks.core.spelling import recipe_words
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section

_COLUMNS = {
    "Recipe": "Click one to use it",
    "Kept": "The share of the columns' contrast that is kept",
    "Error": "The root mean square error, as a share of that contrast",
    "tSNR": "The median on this run",
    "Own noise": "The share of the noise's variance that the recipe makes out of head motion",
}


@dataclass(frozen=True, kw_only=True)
class CompareRecipes(Task):
    """Try the usual recipes on this run, and recommend one."""

    name = "blur --compare"
    section = Section.LOSS
    place = Place(
        "See what is lost", "Compare recipes", "Compare recipes", "Comparing recipes", rank=31
    )
    example = f"{A_RUN} --compare"
    uses = PIPELINE
    lets_pass = ("frames", "sd")
    outputs = (Output("Plots", "comparison", "The maps, or the comparison's plots."),)

    period: Annotated[
        float | None,
        Number(
            "Column period", "Of the columns that you look for.", unit="mm", blank="four voxels"
        ),
    ] = None
    lookup: Annotated[str, LOOKUP] = LOOKUPS[0]

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        compare = partial(compare_recipes, lookup=self.lookup, period=self.period)
        found = inputs.analyse(compare, progress)
        views, brief = [], {}
        for side, own in found.items():
            where, table = f"{side}: " if len(found) > 1 else "", _table(own)
            views.append(
                View(
                    side,
                    sentence=f"{where}{own.advice()}\n{own.cost()}",
                    note=" ".join(own.limits()),
                    tables=[table],
                    charts=comparison_charts(own),
                )
            )
            words = " ".join(map(str, recipe_words(own.ranking[0].recipe)))
            brief[side] = {
                "meaning": own.sentence(),
                "Its options:": words or "the defaults",
                "ranking": table.records(),
            }

        def write(outputs: Outputs, folder: Path) -> None:
            for view in views:
                for chart in view.charts:
                    outputs.chart(folder / f"{chart.name}.png", view.title, chart)

        return Result(
            sentences_of(found),
            inputs.keyed({side: own.summary() for side, own in found.items()}),
            brief=inputs.keyed(brief),
            views=views,
            files={"-o": write},
            value=found,
        )


def _table(found: Comparison) -> Table:
    rows = [
        [
            short_name(row, found),
            f"{row.contrast_kept:.1%}",
            f"{row.error:.0%}",
            f"{row.tsnr:.0f}",
            f"{row.own_noise:.0%}",
        ]
        for row in found.ranking
    ]
    return Table(rows, _COLUMNS)
