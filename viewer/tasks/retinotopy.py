"""Phase maps, from which V2's borders can be drawn."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

from analysis.errors import InputError
from analysis.progress import Progress, each, part
from analysis.sampling.run import Run
from analysis.stats.model import USUAL_DELAY_S
from analysis.stats.retinotopy import USUAL_COHERENCE, Retinotopy, measure_retinotopy
from viewer.model.layers import Layer
from viewer.model.new_layers import map_layer
from viewer.model.origin import Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number, Whole
from viewer.tasks.core.outputs import map_name
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.series import DROP_FRAMES, Runs, Series
from viewer.tasks.core.task import Field, Given, LiveTask, Output, Place
from viewer.tasks.core.uses import Need, Section, Uses

_NO_RUNS = Series()


@dataclass(frozen=True, kw_only=True)
class MapPhase(LiveTask[dict[str, Retinotopy]]):
    """Map phase and coherence from travelling-wave runs."""

    name = "retinotopy"
    section = Section.STATISTICS
    place = Place("Fit a time series", "Retinotopy", "Map phase", "Finding phases", rank=44)
    example = "--subject bert --forward lh.wedge.func.gii --cycles 8 -o phase"
    uses = Uses(surface=Need.YES, projects=True)
    outputs = (
        Output(
            "Maps",
            "retinotopy",
            "phase (degrees), coherent_phase, coherence and amplitude, each a .func.gii.",
            required=True,
        ),
    )

    forward: Annotated[
        Series,
        Runs(
            "Forward runs",
            "A run, as a volume or an overlay; --volume is one too.",
            and_volume=True,
            tip="Volumes are projected by the recipe.",
        ),
    ] = _NO_RUNS
    reverse: Annotated[Series, Runs("Reverse runs", "A run in the opposite direction.")] = _NO_RUNS
    cycles: Annotated[
        int, Whole("Cycles", "Whole cycles in the frames that are kept.", suggested=8)
    ]
    delay: Annotated[
        float,
        Number(
            "Delay",
            "The haemodynamic delay, which opposite directions cancel.",
            unit="s",
            low=0,
            high=30,
        ),
    ] = USUAL_DELAY_S
    drop_frames: Annotated[int, DROP_FRAMES] = 0
    coherence: Annotated[
        float | None,
        Number(
            "Coherence",
            "coherent_phase has the phase where coherence is at least this.",
            low=0,
            high=1,
            blank=f"{USUAL_COHERENCE}, or more if noise reaches that",
            by_hand=True,
        ),
    ] = None

    @classmethod
    def check_usage(cls, given: Given) -> None:
        runs = ("volume" in given) + len(given.get("forward", ())) + len(given.get("reverse", ()))
        if runs > 1 and "motion" in given:
            raise InputError("--motion is of one run; project each run first, and give the results")

    def lacks(self, inputs: Inputs) -> str:
        if not (self.forward.runs or self.reverse.runs):
            return "Open travelling-wave runs, and tick them here."
        return "A run cannot go both ways." if {*self.forward.runs} & {*self.reverse.runs} else ""

    def settled(self) -> Self:
        tr = self.forward.tr or self.reverse.tr  # a command has one for all
        forward, reverse = (
            replace(x, tr=tr) if x.runs else x for x in (self.forward, self.reverse)
        )
        return replace(self, forward=forward, reverse=reverse)

    def words_for(self, field: Field, inputs: Inputs) -> list[Word]:
        if field.name == "reverse" and self.forward.runs:
            return field.option.words(field.flag, replace(self.reverse, tr=None), inputs)
        return super().words_for(field, inputs)

    def compute(self, inputs: Inputs, progress: Progress) -> dict[str, Retinotopy]:
        runs = Series((*self.forward.runs, *self.reverse.runs), self.forward.tr or self.reverse.tr)
        series, count = (
            runs.on_surface(inputs, part(progress, 0, 0.7), bool(self.delay)),
            len(self.forward.runs),
        )
        return {
            side: measure_retinotopy(
                series[side][:count],
                series[side][count:],
                cycles=self.cycles,
                delay=self.delay,
                drop_frames=self.drop_frames,
                progress=step,
            )
            for side, step in each(list(series), part(progress, 0.7, 1))
        }

    def present(self, found: dict[str, Retinotopy], inputs: Inputs) -> Result:
        least, facts = self.least_coherence(found), {}
        for side, own in found.items():
            facts[side] = own.summary() | {"least_coherence": least}
            if self.coherence is not None:
                facts[side]["meaning"] = own.sentence(least)
        maps = {
            side: own.maps | {"coherent_phase": own.phase_above(least)}
            for side, own in found.items()
        }

        def layers(progress: Progress) -> list[Layer]:
            # A wedge's maps and a ring's are needed together, so each goes by its first run.
            first = (*self.forward.runs, *self.reverse.runs)[0]
            run = first.volume.name if isinstance(first, Run) else first.name
            source = next(filter(None, first.files), run)
            shown = []
            for title, name, unit in (
                ("Coherence", "coherence", ""),
                ("Phase", "coherent_phase", "°"),
            ):
                layer = map_layer(
                    f"{title} ({run})", {s: own[name] for s, own in maps.items()}, unit
                )
                layer.role, layer.origin = f"{name} of {source}", inputs.step.writes(map_name(name))
                shown.append(layer)
            coherence, phase = shown
            coherence.display = replace(coherence.display, range=(0, 1))
            return [coherence, phase]

        return Result(
            by_side({side: own.sentence(least) for side, own in found.items()}),
            inputs.keyed(facts),
            layers=layers,
            files={"-o": lambda outputs, folder: outputs.named(folder, maps)},
            value=found,
        )

    def least_coherence(self, found: dict[str, Retinotopy]) -> float:
        """As given; or else where noise is rare, and never below the usual threshold."""
        if self.coherence is not None:
            return self.coherence
        return max(
            USUAL_COHERENCE, *(own.noise_coherence for own in found.values() if own.whole_cycles), 0
        )
