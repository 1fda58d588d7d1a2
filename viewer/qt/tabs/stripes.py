"""The Stripes tab: the overlap of two significance maps."""

import math
from functools import partial

from analysis.errors import InputError
from analysis.progress import Progress, each
from analysis.stats.overlap import P_VALUES, Overlap, measure_overlap, pool
from analysis.stats.stripe_profile import StripeProfile, stripe_profile
from viewer.model.command_line import (
    Word,
    anatomy_words,
    layer_words,
    map_words,
)
from viewer.model.events import Change
from viewer.model.layers import MapLayer, RegionLayer
from viewer.model.results import overlap_layer
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import label_choices
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.widgets import Choice, Facts, Slider, Text, button, check, form, row, toggle
from viewer.qt.workspace import Workspace
from viewer.render.plots import dice_curve
from viewer.render.report import overlap_table
from viewer.render.study_output import profile_plot

_STEPS, _STRICTEST = 10, 10
_MAP_HELP = "A layer of signed −log10 p: an overlay, or a volume once it is projected"


class StripesTab(AnalysisTab):
    """Choose two maps and V2; the slider then moves the map and Dice together."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Measure overlap", "Measuring overlap")
        self.overlaps: dict[str, Overlap] = {}
        self._pooled: Overlap | None = None
        self._fixed_rows: list[list[str]] = []
        self.thin = Choice(self.rechosen, help=_MAP_HELP)
        self.thick = Choice(self.rechosen, help=_MAP_HELP)
        self.label = Choice(self.rechosen, help="Stripes interleave only in V2")
        self.slider = Slider(
            _STEPS, _STRICTEST * _STEPS, self._rethreshold, "The threshold, in −log10 p"
        )
        self.slider.show_value(2 * _STEPS)
        self._p_text = Text(wrap=False)
        self._p_text.setMinimumWidth(76)
        self.table = Facts(has_heading=True)
        self.plot = Plot(workspace, 150)
        self.safe = check("Colour-blind safe", self._rethreshold)
        self.save = button("Save map…", self._save)
        sketcher = workspace.sketcher
        self.draw = toggle(
            "Draw a path across the stripes",
            sketcher.set_drawing,
            "Click along V2 for both maps' profile and the stripes' period",
        )
        self.period = Text(role="hint")
        sketcher.changed.connect(lambda: self.draw.setChecked(sketcher.drawing))
        self.scene.events.on(Change.SKETCH, self._profile)
        choices = form(("Thin", self.thin), ("Thick", self.thick), ("V2 label", self.label))
        results = [
            row(self._p_text, self.slider),
            self.table,
            self.draw,
            self.period,
            self.plot,
            row(self.safe, None, self.save),
        ]
        self.scene.events.on(Change.LAYERS, self._list_layers)
        self._list_layers()
        self.arrange([choices], results)

    @property
    def p(self) -> float:
        """The slider's threshold. It rests exactly on the usual ones."""
        level = self.slider.value() / _STEPS
        return next((p for p in P_VALUES if abs(level + math.log10(p)) < 0.02), float(10.0**-level))

    def _list_layers(self) -> None:
        layers = self.scene.layers
        maps = [
            x for x in layers if isinstance(x, MapLayer) and x.n_frames == 1 and x.role != "blur"
        ]
        for choice, word in ((self.thin, "thin"), (self.thick, "thick")):
            choice.offer([("choose a map", None), *((x.name, x) for x in maps)])
            named = [x for x in maps if word in x.name.lower().replace("thickness", "")]
            if choice.value is None and named:
                choice.show_value(named[-1])
        labels = label_choices(layers, "whole surface")
        is_new = len(labels) > self.label.count()
        self.label.offer(labels)
        if is_new and self.label.value is None:
            self.label.show_value(next((x for name, x in labels if "v2" in name.lower()), None))

    def lacks(self) -> str:
        if self.thin.value is None or self.thick.value is None:
            return (
                "Choose two significance maps. Open them as overlays, or project them from volumes."
            )
        return "Choose two different maps." if self.thin.value is self.thick.value else ""

    def words(self) -> list[Word]:
        words = anatomy_words(self.scene, self.thin.value.maps)
        words += map_words({"thin": self.thin.value, "thick": self.thick.value})
        words += layer_words("label", self.label.value)
        return [
            "overlap",
            *words,
            "--p",
            ",".join(f"{p:.6g}" for p in dict.fromkeys((*P_VALUES, self.p))),
        ]

    def forget(self) -> None:
        self.overlaps, self._pooled = {}, None
        self.plot.show_plot(None)

    def run(self) -> None:
        thin, thick, label = self.thin.value, self.thick.value, self.label.value
        hemispheres = self.scene.hemispheres
        masks = label.masks() if label else dict.fromkeys(hemispheres)

        def work(progress: Progress) -> dict[str, Overlap]:
            sides = [side for side in masks if side in thin.maps and side in thick.maps]
            if not sides:
                raise InputError("the two maps and the label are not of the same hemisphere")
            overlaps = {
                s: measure_overlap(
                    hemispheres[s], thin.maps[s], thick.maps[s], label=masks[s], progress=step
                )
                for s, step in each(sides, progress)
            }
            readied(overlap_layer(overlaps, P_VALUES[0]))
            return overlaps

        self.start(work, self.show_overlaps, Change.SUBJECT)

    def show_overlaps(self, overlaps: dict[str, Overlap]) -> None:
        """Show a result at the slider's threshold."""
        self.overlaps, self._pooled = overlaps, pool(list(overlaps.values()))
        self._fixed_rows = overlap_table([self._pooled.at(p) for p in P_VALUES])
        self.scene.add_layer(overlap_layer(overlaps, self.p), alone=True)
        self.plot.show_plot(partial(dice_curve, overlap=self._pooled, strictest=_STRICTEST))
        self._rethreshold()

    def _rethreshold(self, _: object = None) -> None:
        if self._pooled is None:
            return
        new = overlap_layer(
            self.overlaps, self.p, "colour-blind" if self.safe.isChecked() else "paper"
        )
        layer = self.scene.find_layer("overlap")
        if isinstance(layer, RegionLayer):
            self.scene.edit_layer(layer, name=new.name, regions=new.regions)
            self.scene.set_display(layer, visible=True)
        else:
            self.scene.add_layer(new)
        now = self._pooled.at(self.p)
        self._p_text.setText(f"p < {self.p:.2g}")
        self.table.show_rows(
            self._fixed_rows + ([] if self.p in P_VALUES else overlap_table([now])[1:])
        )
        both = "Both hemispheres. " if len(self.overlaps) > 1 else ""
        self.present(both + self._pooled.sentence(self.p))

    def _profile(self) -> None:
        sketch, thin, thick = self.scene.sketch, self.thin.value, self.thick.value
        self.period.say("")
        if not (
            self.isVisible()
            and sketch
            and sketch.line
            and all(x and sketch.side in x.maps for x in (thin, thick))
        ):
            return
        side = sketch.side
        work = partial(
            stripe_profile,
            self.scene.hemispheres[side],
            thin.maps[side],
            thick.maps[side],
            sketch.waypoints,
        )

        def done(found: StripeProfile) -> None:
            self.period.say(found.sentence())
            self.workspace.plots_made.emit(
                "Across the stripes", [partial(profile_plot, profile=found)]
            )

        self.workspace.jobs.start("", lambda progress: work(progress=progress), done, Change.SKETCH)

    def _save(self) -> None:
        overlaps, p = self.overlaps, self.p
        prefix = f"{next(iter(overlaps))}." if len(overlaps) == 1 else ""
        kinds = "Labels or values (*.label.gii *.func.gii *.mgh *.mgz)"
        if path := self.workspace.ask_save(
            "Save the overlap map", f"{prefix}overlap.label.gii", kinds
        ):
            self.workspace.save(Outputs(overlaps, self.scene.files).overlap(path, overlaps, [p]))
