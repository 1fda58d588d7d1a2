"""The Study page: raw runs to Dice under each strategy."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QMenu, QPushButton

from analysis.io.tables import save_csv
from analysis.progress import Progress, part
from analysis.study.file import Study, load_study
from analysis.study.noise_free import PERIOD_MM, THRESHOLD
from analysis.study.prepare import study_hemisphere, study_timing
from analysis.study.results import StudyResult
from analysis.study.run import run_study
from analysis.study.strategies import STRATEGY_NAMES
from viewer.model.command_line import (
    Word,
    option,
)
from viewer.model.cortex import Cortex
from viewer.model.events import Change
from viewer.model.saving import Outputs
from viewer.model.study import strategy_layers, v2_layer
from viewer.qt.study_dialog import StudyDialog
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.widgets import Choice, Facts, NumberField, Text, button, form, row, tip
from viewer.qt.workspace import Workspace
from viewer.render.figure import save_picture
from viewer.render.report import format_dice
from viewer.render.study_output import (
    comparison_plots,
    profile_plot,
    study_figure,
    study_outputs,
    study_plots,
)
from viewer.system import cache_folder

_SETS = (
    ("the study's", None),
    ("default, composed, upsampled", STRATEGY_NAMES[:3]),
    ("all 15", STRATEGY_NAMES),
)
_PERIOD_TIP = (
    "Of the simulated columns that give Dice without noise. The two systems abut, and each counts "
    f"as active where it keeps {THRESHOLD:.0%} of its response"
)
_DICE_TIP = (
    "Equal area: each map is cut to the area that the first strategy's has.\n"
    "Matched tSNR: each run is smoothed along the cortex to the tSNR of the quietest strategy.\n"
    "Without noise: simulated columns, under these runs' voxels, registrations and motion.\n"
    "The last two are measured at the original vertices, where refinement changes nothing."
)
_FACTS_TIP = (
    "Split-half r compares the t maps of odd and even runs. It rises with smoothing, so it does "
    "not measure sharpness"
)


def _area(mm2: float | None) -> str:
    return "–" if mm2 is None else f"{mm2:,.0f}"


def _with_interval(row: dict[str, Any], key: str) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    return format_dice(row[key]) + ("" if low is None else f" ({low:.3f}–{high:.3f})")


def _tsnr(found: dict[str, Any]) -> str:
    text = f"{found['tsnr']:.0f}"
    if found["matched_fwhm_mm"]:
        text += f"; {found['matched_tsnr']:.0f} after {found['matched_fwhm_mm']:.1f} mm"
    return text


class StudyTab(AnalysisTab):
    """Its bars are under the view; a click on one shows that strategy."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Run the study", "Running the study")
        self.study: Study | None = None
        self.result: StudyResult | None = None
        self._summary: dict[str, Any] = {}
        self.open = button("Open…", self._ask)
        self.edit = button("New…", self._edit, "Fill in a study for the open subject")
        self.demo = button(
            "Demo's", self._simulate, "Simulate the demo's raw runs, and open their study"
        )
        self.about = Text(role="hint")
        self.strategies = Choice(lambda _: None, _SETS)
        self.period = NumberField(_PERIOD_TIP)
        self.period.show_value(PERIOD_MM)
        self.strategy = Choice(self._choose)
        self.p = Choice(self._choose)
        self.facts = Facts(has_heading=True)
        self.facts.setToolTip(tip(_FACTS_TIP))
        self.overall = Facts()
        self.overall.setToolTip(tip(_DICE_TIP))
        self._plotted: str | None = None
        self.export = QPushButton("Export")
        self.export.setMenu(QMenu(self.export))
        exports = {
            "Table as CSV…": self._save_table,
            "Figure…": self._save_figure,
            "All maps…": self._save_maps,
        }
        self.exports = [
            self.export.menu().addAction(text, action) for text, action in exports.items()
        ]
        controls = [
            row(self.open, self.edit, self.demo),
            self.about,
            form(("Strategies", self.strategies), ("Column period (mm)", self.period)),
        ]
        results = [
            form(("Show", self.strategy), ("At", self.p)),
            self.overall,
            self.facts,
            row(button("Plots", self._plot), self.export),
        ]
        self.arrange(controls, results)
        workspace.plot_clicked.connect(self._clicked)

    def lacks(self) -> str:
        return "Open a study file, or fill in a new study." if self.study is None else ""

    def refresh(self) -> None:
        super().refresh()
        study = self.study
        self.edit.setText("Edit…" if study else "New…")
        self.edit.setEnabled(bool(study) or any(h.files for h in self.scene.hemispheres.values()))
        self.demo.setVisible(self.scene.simulated)
        if study and study.path:
            thin = sum(run.system == "thin" for run in study.runs)
            self.about.say(
                f"{study.path.name}: {thin} thin and {len(study.runs) - thin} thick runs."
            )
        else:
            self.about.say("")

    def words(self) -> list[Word]:
        assert self.study is not None
        chosen = option("strategies", self.strategies.value and ",".join(self.strategies.value))
        if self.period.value != PERIOD_MM:
            chosen += option("period", self.period.value)
        return ["stripes", self.study.path or "", *chosen, "-o", "results"]

    def forget(self) -> None:
        self.result, self._summary = None, {}

    def _ask(self) -> None:
        for path in self.workspace.ask_files("Open a study", "Studies (*.toml)")[:1]:
            self.open_study(path)

    def open_study(self, path: Path) -> None:
        """Read a study file."""

        def done(study: Study) -> None:
            self.workspace.jobs.drop(self._doing)
            self.study = study
            self._clear()

        self.workspace.jobs.start("Opening the study", lambda _: load_study(path), done)

    def _simulate(self) -> None:
        def work(progress: Progress) -> Path:
            from viewer.model.demo import write_demo_study

            return write_demo_study(cache_folder() / "demo", lambda share, _: progress(share, ""))

        self.workspace.jobs.start("Simulating the demo's runs", work, self.open_study)

    def _edit(self) -> None:
        study = self.study
        if study is None:
            label = self.scene.label or next(
                (x for x in self.scene.layers if "v2" in x.name.lower()), None
            )
            side = next(iter(label.meshes if label else self.scene.shown))
            files = self.scene.hemispheres[side].files
            anatomy = {
                key: files[key] for key in ("white", "pial", "inflated", "anat") if key in files
            }
            study = Study(
                anatomy | ({"label": label.files[0]} if label and label.files else {}), {}, (), side
            )
        StudyDialog(self.workspace, study, self.open_study).open()

    def run(self) -> None:
        assert self.study is not None
        study, names, cortices = self.study, self.strategies.value, self.scene.cortices
        sketch, period = self.scene.sketch, self.period.value
        if sketch and sketch.line and sketch.side == study.hemi and not study.line:
            study = replace(study, line=sketch.waypoints)
            self.workspace.messages.note("The study has no path, so the drawn one is used")

        def work(progress: Progress) -> tuple[StudyResult, Cortex, dict[str, Any]]:
            own = study_hemisphere(study, part(progress, 0, 0.02))
            cortex = cortices.get(own.side)
            cortex = cortex if cortex and cortex.hemisphere.same_as(own) else Cortex.of(own)
            store = cache_folder() / "study-runs"
            result = run_study(
                study,
                names,
                store=store,
                hemisphere=cortex.hemisphere,
                period=period,
                progress=part(progress, 0.02, 1),
            )
            for name in result.strategies:
                readied(strategy_layers(result, name, study.p_values[0])[0])
            return result, cortex, result.summary() | {"timing": study_timing(study)}

        def done(found: tuple[StudyResult, Cortex, dict[str, Any]]) -> None:
            if found[1] in self.scene.cortices.values():
                self._show(*found)
            else:
                self.workspace.replacing_subject.emit(partial(self._show, *found))

        self.start(work, done, Change.SUBJECT)

    def _show(self, result: StudyResult, cortex: Cortex, summary: dict[str, Any]) -> None:
        scene, side, study = self.scene, result.hemisphere.side, result.study
        if scene.cortices.get(side) is not cortex:
            scene.set_subject(
                {side: cortex}, study.path.stem if study.path else "study", study.simulated
            )
        self.result, self._summary = result, summary
        if not any(x.display.outline and "v2" in x.name.lower() for x in scene.visible_layers):
            scene.add_layer(v2_layer(result))
        scene.look_at(side, result.label)
        self.strategy.offer([(name, name) for name in result.strategies])
        self.p.offer([(f"p < {p:g}", p) for p in study.p_values])
        self.p.show_value(study.p_values[len(study.p_values) // 2])
        self._plotted = None
        self._choose()
        self.present(f"{summary['meaning']} {summary['timing']}")

    def _clicked(self, mark: str) -> None:
        name, _, p = mark.partition("|")
        if self.result is not None and name in self.result.strategies:
            self.strategy.show_value(name)
            self.p.show_value(float(p))
            self._choose()

    def _choose(self, _: object = None) -> None:
        if self.result is None:
            return
        name, p = self.strategy.value, self.p.value
        for layer in strategy_layers(self.result, name, p):
            self.scene.add_layer(layer, alone=True)
        self.scene.set_meshes(layer.meshes)
        found, n = (
            next(s for s in self._summary["strategies"] if s["name"] == name),
            self.p.currentIndex(),
        )
        at, both = found["overlap"][n], ("thin", "thick")
        rows = [
            ["", "thin", "thick"],
            ["Active mm²", *(_area(at[f"{s}_area_mm2"]) for s in both)],
            ["At matched tSNR", *(_area(at[f"matched_{s}_area_mm2"]) for s in both)],
            ["Split-half r", *(format_dice(found["split_half"][s]) for s in both)],
            *(
                [["r with the truth", *(format_dice(found["truth"][s]["r"]) for s in both)]]
                if found["truth"]
                else []
            ),
        ]
        self.facts.show_rows(rows)
        self.overall.show_rows(
            [
                ["Dice (95% interval)", _with_interval(at, "dice")],
                ["At equal area", format_dice(at["equal_area_dice"])],
                ["At matched tSNR", _with_interval(at, "matched_dice")],
                ["Without noise", format_dice(found["noise_free_dice"])],
                ["tSNR", _tsnr(found)],
                *(
                    [["Stripe period", f"{found['period_mm']:.1f} mm"]]
                    if found["period_mm"]
                    else []
                ),
            ]
        )
        if name != self._plotted:
            self._plot()

    def _plot(self) -> None:
        if self.result is not None:
            self._plotted = self.strategy.value
            bars, *curves = study_plots(self._summary, self.strategy.value).values()
            if profile := self.result.strategies[self.strategy.value].profile:
                self.workspace.plots_made.emit(
                    "Across the stripes",
                    [partial(profile_plot, profile=profile, name=self.strategy.value)],
                )
            self.workspace.plots_made.emit("Dice curves", curves)
            compared = comparison_plots(self._summary)
            self.workspace.plots_made.emit("Matched, noise-free", list(compared.values()))
            self.workspace.plots_made.emit("Dice by strategy", [bars])

    def _save_file(self, path: Path, write: Any) -> None:
        assert self.result is not None
        self.workspace.save(
            Outputs((), [*self.scene.files, *self.result.study.files]).add(path, None, write)
        )

    def _save_table(self) -> None:
        result = self.result
        if result and (
            path := self.workspace.ask_save("Save the table", "dice.csv", "CSV (*.csv)")
        ):
            self._save_file(path, lambda target: save_csv(target, result.table()))

    def _save_figure(self) -> None:
        result = self.result
        if result and (
            path := self.workspace.ask_save("Save the figure", "stripes.png", "PNG (*.png)")
        ):
            with self.workspace.guarded():
                picture = study_figure(
                    result, self.scene.cortices[result.hemisphere.side], self.p.value
                )
                self._save_file(path, partial(save_picture, picture=picture))

    def _save_maps(self) -> None:
        if self.result and (folder := self.workspace.ask_folder("Save every strategy's maps in")):
            self.workspace.save(study_outputs(self.result, folder, plots=False))
