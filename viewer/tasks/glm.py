"""A general linear model on the surface."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from analysis.errors import InputError, warn
from analysis.io.formats.confounds import read_confounds
from analysis.progress import Progress, part
from analysis.stats.contrasts import named_contrasts
from analysis.stats.glm import Glm, fit_hemispheres
from analysis.stats.model import CORRECTIONS, DRIFTS, HRFS, NOISES, Correction, Model
from analysis.stats.nuisance import MOTION, confound_names
from analysis.study.prepare import confounds_of
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import Layer
from viewer.model.new_layers import (
    map_layer,
)
from viewer.model.origin import Word
from viewer.tasks.core.events import EVENTS, events_of_runs
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import (
    Choice,
    FileSet,
    PerRun,
    Share,
    Switch,
    Text,
    Texts,
)
from viewer.tasks.core.outputs import Outputs, distinct_file_names, file_name, map_name
from viewer.tasks.core.result import Result, View, sentences_of
from viewer.tasks.core.series import DROP_FRAMES, Runs, Series, motion_words, volume_words
from viewer.tasks.core.task import Field, Given, Output, Place, Task
from viewer.tasks.core.uses import (
    A_RUN,
    Need,
    Section,
    Uses,
)

HRF = Choice(
    "HRF", "The response's shape.", dict(zip(HRFS, ("gamma (the paper's)", "SPM"), strict=True))
)
DRIFT = Choice("Drift", "Slow changes to fit. Cosine removes what is slower than 128 s.", DRIFTS)
NOISE = Choice(
    "Noise model",
    "ARMA(1,1) covers AR(1) plus white noise. On real runs, white gives p values that are "
    "too small.",
    dict(zip(NOISES, ("ARMA(1,1)", "AR(1)", "white"), strict=True)),
)
COLUMNS = Text(
    "Confound columns",
    "Names or patterns, such as 'trans_?,rot_?,a_comp_cor_0[0-4]'. The usual ones are fMRIPrep's "
    "six motion parameters and non-steady-state frames, or all of any other table.",
    blank="the usual ones",
    metavar="NAMES",
)
_CORRECTIONS = dict(zip(CORRECTIONS, ("none", "false discovery rate", "cluster area"), strict=True))
_UNITS = {"corrected": SIGNIFICANCE, "sig": SIGNIFICANCE, "t": "t", "beta": "a.u.", "tsnr": ""}


@dataclass(frozen=True, kw_only=True)
class FitGlm(Task):
    """Fit a general linear model on the surface. Runs combine by fixed effects."""

    name = "glm"
    section = Section.STATISTICS
    place = Place("Fit a time series", "GLM", "Fit the GLM", "Fitting the GLM", rank=43)
    example = f"{A_RUN} --events events.tsv -o glm"
    uses = Uses(surface=Need.YES, projects=True, several=True)
    outputs = (
        Output(
            "Maps",
            "glm",
            "NAME.beta, NAME.t, NAME.sig, NAME.corrected and tsnr, each a .func.gii.",
            required=True,
        ),
    )

    series: Annotated[
        Series,
        Runs(
            "Runs",
            "A run that is already on the surface. Repeat for more.",
            and_volume=True,
            tip="Volumes are projected by the recipe. Runs combine by fixed effects.",
        ),
    ]
    events: Annotated[tuple[FileSet, ...], EVENTS]
    contrast: Annotated[
        tuple[str, ...],
        Texts(
            "Contrasts",
            "Such as 'thin = colour - luminance'.",
            blank="each against rest",
            metavar="[NAME=]EXPR",
        ),
    ] = ()
    hrf: Annotated[str, HRF] = Model.hrf
    drift: Annotated[str, DRIFT] = Model.drift
    noise: Annotated[str, NOISE] = Model.noise
    drop_frames: Annotated[int, DROP_FRAMES] = Model.drop_frames
    motion_regressors: Annotated[
        bool, Switch("Motion regressors", "Also fit the six parameters of each run's motion.")
    ] = Model.motion_regressors
    confounds: Annotated[
        tuple[FileSet, ...],
        PerRun(
            "Confounds",
            "A table with a row for each frame. Once for each run, or the word none.",
            tip="fMRIPrep's table, or any with a row for each frame.",
            of="series",
            kinds="Tables (*.tsv *.txt *.csv *.1D)",
        ),
    ] = ()
    confound_columns: Annotated[str, replace(COLUMNS, when=("confounds", ()))] = ""
    correction: Annotated[
        str, Choice("Correction", "For the many vertices, of both hemispheres.", _CORRECTIONS)
    ] = Correction.method
    alpha: Annotated[
        float,
        Share("Error rate", "The corrected error rate.", when=("correction", ("fdr", "cluster"))),
    ] = Correction.alpha
    cluster_p: Annotated[
        float,
        Share(
            "Cluster p",
            "Vertices under this two-sided p form the clusters.",
            when=("correction", ("cluster",)),
        ),
    ] = Correction.cluster_p

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if not given.keys() & {"volume", "series"}:
            raise InputError("give a run, with --volume or --series")
        if "motion" in given and not given.keys() & {"volume", "series_volume"}:
            raise InputError("--motion needs --volume, or for a --series its --series-volume")
        lacks_volume = "series" in given and "series_volume" not in given
        if "motion_regressors" in given and (lacks_volume or "motion" not in given):
            raise InputError(
                "--motion-regressors needs --motion, with --volume or --series-volume; else give "
                "the motion as --confounds"
            )
        if "confound_columns" in given and "confounds" not in given:
            raise InputError("--confound-columns needs --confounds")

    def lacks(self, inputs: Inputs) -> str:
        for name, run in zip(self.series.names, self.series.acquired, strict=True):
            if self.motion_regressors and (run is None or run.head_motion is None):
                return f"{name} has no motion, which motion regressors need."
        return ""

    def words_for(self, field: Field, inputs: Inputs) -> list[Word]:
        if field.name != "series":
            return super().words_for(field, inputs)
        if words := volume_words(self.series, inputs):
            return words
        motion = motion_words(self.series, inputs) if self.motion_regressors else []
        return [*super().words_for(field, inputs), *motion]

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        model = Model(**{name: getattr(self, name) for name in vars(Model())})
        correction = Correction(method=self.correction, alpha=self.alpha, cluster_p=self.cluster_p)
        events = events_of_runs(self.events, len(self.series.runs))
        contrasts, tables, columns = (
            named_contrasts(self.contrast),
            self._tables(),
            self.confound_columns,
        )
        # Read now, so that a mistake in a table shows before the long work.
        names = [confound_names(model, read_confounds(x, columns)[0] if x else []) for x in tables]
        series = self.series.on_surface(inputs, part(progress, 0, 0.5))
        first = next(iter(series.values()))
        for path, times in Counter(own.path for own in first if own.path).items():
            if times > 1:
                warn(f"counts {times} times among the runs, so the p values are too small", path)
        confounds = [
            confounds_of(run, len(own.values), model, table, columns)
            for run, own, table in zip(self.series.acquired, first, tables, strict=True)
        ]
        rest = part(progress, 0.5, 1)
        found = fit_hemispheres(
            series, inputs.hemispheres, events, contrasts, model, confounds, correction, rest, names
        )
        glm = next(iter(found.values()))
        fitted = [[name for name in own if name != MOTION] for own in glm.confounds]
        used = {"runs": len(first)} | ({"confounds": fitted} if self.confounds else {})
        return Result(
            sentences_of(found),
            inputs.keyed({side: used | own.summary() for side, own in found.items()}),
            views=[
                View(name, partial(self._layers, inputs, found, name))
                for name in reversed(glm.maps)
            ],
            files={"-o": partial(_write, found)},
            value=found,
        )

    def _tables(self) -> list[Path | None]:
        count = len(self.series.runs)
        if len(self.confounds) not in (0, count):
            raise InputError(f"give --confounds once for each of the {count} runs")
        return [files[0][1] if files else None for files in self.confounds] or [None] * count

    def _layers(
        self, inputs: Inputs, found: dict[str, Glm], name: str, progress: Progress
    ) -> list[Layer]:
        """A corrected map shows just what passes."""
        first, *others = self.series.names
        title = f"{first} and {len(others)} more" if others else first
        maps, kind = {side: glm.maps[name] for side, glm in found.items()}, name.rpartition(".")[2]
        layer = map_layer(f"{name} ({title})", maps, _UNITS[kind])
        if kind == "corrected":
            level = -math.log10(self.alpha) - 1e-6
            layer.display = replace(layer.display, threshold=(-level, level))
        layer.run = None if others else self.series.acquired[0]
        layer.role = (layer.run.volume if layer.run else None, title, name)
        layer.origin = inputs.step.writes(map_name(_file_names(found)[name]))
        return [layer]


def _file_names(found: dict[str, Glm]) -> dict[str, str]:
    """Of each map. Contrasts such as a*2 and a/2 would have the same."""
    parts = {name: name.rpartition(".") for name in next(iter(found.values())).maps}
    stems = distinct_file_names(stem for stem, _, _ in parts.values())
    return {name: stems[stem] + dot + kind for name, (stem, dot, kind) in parts.items()}


def _write(found: dict[str, Glm], outputs: Outputs, folder: Path) -> None:
    names = _file_names(found)
    for side, glm in found.items():
        outputs.named(folder, {side: {names[name]: own for name, own in glm.maps.items()}})
        for name in (name.removesuffix(".sig") for name in glm.maps if name.endswith(".sig")):
            stem = names[f"{name}.sig"].removesuffix(".sig")
            if stem != file_name(name):
                warn(f"the maps of {name} are named {stem}, since another contrast has their name")
            old = outputs.name(folder / map_name(f"{stem}.corrected"), side)
            if f"{name}.corrected" not in glm.maps and old.exists():
                warn("is of an earlier fit, not of the maps beside it; remove or rename it", old)
