"""Each parcel's winning model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.geometry.maps import Annotation
from analysis.group.parcels import ParcelModels, fit_parcels
from analysis.progress import Progress, each
from viewer.model.charts import FAINT, SERIES, Chart, Mark
from viewer.model.layers import Display, MapLayer, RegionLayer
from viewer.model.new_layers import regions_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Numbers, Share
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View, sentences_of
from viewer.tasks.core.sources import Cohort, Parcels, parcels_of, subjects_of
from viewer.tasks.core.task import PLOTS, Output, Place, Task, default_of
from viewer.tasks.core.uses import TEMPLATE, Section


@dataclass(frozen=True, kw_only=True)
class FitParcels(Task):
    """Test each parcel for a linear or quadratic trend.

    It takes each subject's betas, with a frame for each condition, and each one's t map.
    """

    name = "group parcels"
    section = Section.STATISTICS
    place = Place(
        "Groups and maps", "Models by parcel", "Fit the models", "Fitting parcels", rank=52
    )
    example = "'sub-*/lh.betas.mgh' --task 'sub-*/lh.t.mgh' --annot lh.aparc.annot -o fit"
    uses = replace(TEMPLATE, label=False)
    outputs = (
        Output("Models", "parcels", "models.csv and models.label.gii.", required=True),
        PLOTS,
    )

    maps: Annotated[
        MapLayer,
        Cohort("Betas", "Each subject's betas.", positional=True, metavar="MAPS...", hint="beta"),
    ]
    task: Annotated[
        MapLayer, Cohort("Task t", "Each subject's t map, in the same order.", hint="task")
    ]
    annot: Annotated[RegionLayer, Parcels("Parcels", "The parcels.", hint="parc")]
    levels: Annotated[
        tuple[float, ...],
        Numbers(
            "Condition levels", "Each condition's place, as 0,40,60,100.", blank="evenly spaced"
        ),
    ] = ()
    q: Annotated[float, Share("FDR", "The false discovery rate.")] = default_of(fit_parcels, "q")

    def lacks(self, inputs: Inputs) -> str:
        return (
            "Choose different cohorts for the betas and the task." if self.maps is self.task else ""
        )

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = {}
        for side, step in each(inputs.sides, progress):
            task = subjects_of(self.task, side)
            betas, parcels = (
                subjects_of(self.maps, side, len(task.values)),
                parcels_of(self.annot, side, task),
            )
            found[side] = fit_parcels(
                betas, task, parcels, levels=self.levels or None, q=self.q, progress=step
            )

        def write(outputs: Outputs, folder: Path) -> None:
            for side, own in found.items():
                outputs.table(folder / "models.csv", side, own.table())
                outputs.regions(folder / "models.label.gii", {side: own.annotation()})

        views = []
        for side, own in found.items():
            for parcel in own.fits:
                title = parcel_title(found, side, parcel)
                views.append(View(title, charts=[_chart(own, parcel, title)]))
        facts = {side: {"parcels": x.table(), "meaning": x.sentence()} for side, x in found.items()}
        return Result(
            sentences_of(found),
            inputs.keyed(facts),
            layers=lambda _: [_layer(inputs, found)],
            views=views,
            files={"-o": write},
            value=found,
        )


def parcel_title(found: dict[str, ParcelModels], side: str, parcel: int) -> str:
    """Of the view with a parcel's fit."""
    name = found[side].fits[parcel].name
    return f"{name} ({side})" if len(found) > 1 else name


def _layer(inputs: Inputs, found: dict[str, ParcelModels]) -> RegionLayer:
    """Parcels by finding. Only findings that occur are named, so that the legend has room."""
    painted = {side: models.annotation() for side, models in found.items()}
    used = np.unique(np.concatenate([own.ids[own.ids >= 0] for own in painted.values()]))
    regions = {}
    for side, own in painted.items():
        ids = np.where(own.ids < 0, -1, np.searchsorted(used, own.ids)).astype(np.int32)
        names = tuple(own.names[n] for n in used)
        regions[side] = (found[side].mesh, Annotation(ids, names, own.colours[used]))
    layer = regions_layer("Winning model", regions)
    layer.display = Display(opacity=0.7)  # it covers the whole cortex, sulci and all
    layer.origin = inputs.step.writes("models.label.gii")
    return layer


def _chart(models: ParcelModels, parcel: int, name: str) -> Chart:
    """Each subject's responses, their mean, and the trend if one was shown."""
    fit, order = models.fits[parcel], np.argsort(models.levels)
    x, responses = models.levels[order], fit.responses[:, order]
    mean, error = responses.mean(axis=0), responses.std(axis=0, ddof=1) / np.sqrt(len(responses))
    marks = [Mark("line", x, own, colour=FAINT, width=0.6, opacity=0.5) for own in responses]
    marks += [
        Mark("whiskers", x, mean - error, mean + error),
        Mark("line", x, mean, style="", marker="o"),
    ]
    if models.winner(parcel) != "constant":
        fine = np.linspace(x[0], x[-1])
        marks.append(Mark("line", fine, np.polyval(fit.curve, fine), colour=SERIES[1], width=2))
    title = f"{fit.name}: {models.finding(parcel)}, q = {models.q[parcel]:.2g}"
    return Chart(name, "Condition", "Beta over largest", marks, title=title, xticks=x.tolist())
