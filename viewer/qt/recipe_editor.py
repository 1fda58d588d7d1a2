"""The controls of the scene's volume, region and recipe."""

from dataclasses import replace
from typing import Any

from PyQt5.QtWidgets import QComboBox, QGridLayout, QWidget

from analysis.errors import InputError
from analysis.registration.unsaved import has_unsaved_registration
from analysis.sampling.recipe import (
    CONTENTS,
    KERNELS,
    LEVELS,
    STRATEGIES,
    UPSAMPLINGS,
    parse_depths,
)
from analysis.sampling.run import Run
from analysis.words import counted
from viewer.model.events import INPUTS, Change
from viewer.model.layers import RegionLayer
from viewer.model.scene import Scene
from viewer.qt.widgets import Choice, Text, button, captioned, column, form, restyle, row, tip
from viewer.qt.workspace import Workspace

_DEPTHS = ("0", "0.5", "1", "intracortical", "0:1:0.1")
_RULES = (
    ("linear", "linear"),
    ("equivolume", "equivolume"),
    ("mm", "mm"),
    ("FreeSurfer", "freesurfer"),
    ("ribbon", "ribbon"),
)
_RULE_HELP = (
    "linear: a share of the way from white to pial\nequivolume: a share of the cortex's volume\n"
    "mm: along the normal\nFreeSurfer: a share of thickness along the normal\n"
    "ribbon: every voxel by its overlap with the cortex"
)


def _describe(run: Run) -> str:
    frames = f", {run.volume.n_frames} frames" if run.volume.n_frames > 1 else ""
    aligned = "No registration: taken to share scanner space. " if run.volume.path else ""
    if reg := run.source.reg or run.source.anat_reg:
        aligned = f"Aligned by {reg.name}. "
    elif has_unsaved_registration(run):
        aligned = "Aligned by a registration that is not saved. "
    steps = [name for name, step in (("motion", run.motion), ("distortion", run.warp)) if step]
    corrected = f"Corrected for {' and '.join(steps)}." if steps else ""
    if run.past_motion:
        corrected = f"Realigned already. {corrected}"
    return f"{run.grid.describe()}{frames}. {aligned}{corrected}"


class RunChooser(QWidget):
    """The current volume, what is known of it, and the way to set it up."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        scene = self._scene = workspace.scene
        self.volume = Choice(scene.choose_run, help="The volume to analyse")
        self.set_up = button(
            "Set up…", workspace.set_up_run.emit, "Its registration, motion and distortion"
        )
        self._about = Text(role="hint")
        line = row(self.volume, self.set_up)
        line.setStretch(0, 1)
        self.setLayout(column(form(("Volume", line)), self._about, spacing=4))
        scene.events.on(Change.RUNS, self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        run = self._scene.run
        self.volume.offer([(r.volume.name, r) for r in self._scene.runs] or [("none open", None)])
        self.volume.show_value(run)
        self.volume.setEnabled(run is not None)
        self.set_up.setEnabled(run is not None)
        self._about.say(_describe(run) if run else "")


class RegionChooser(Choice):
    """The label that analyses are restricted to."""

    def __init__(self, workspace: Workspace, help: str) -> None:
        super().__init__(self._restrict, help=help)
        self._scene = workspace.scene
        self._scene.events.on(INPUTS | Change.LAYERS, self._refresh)
        self._refresh()

    def _restrict(self, label: RegionLayer | None) -> None:
        self._scene.set_recipe(replace(self._scene.recipe, within=None), label)

    def _refresh(self) -> None:
        labels = [x for x in self._scene.layers if isinstance(x, RegionLayer) and x.is_label]
        self.offer([("whole surface", None), *((layer.name, layer) for layer in labels)])
        self.show_value(self._scene.label)


class RecipeEditor(QWidget):
    """Refinement, depth, kernels and strategy. A recipe ``of_study`` is for runs that are not open,
    which hold numbers and are refined within a label."""

    def __init__(self, scene: Scene, of_study: bool = False) -> None:
        super().__init__()
        self._scene, self._of_study = scene, of_study
        levels = [(counted(n, "level") if n else "none", n) for n in LEVELS]
        kernels = [(name, name) for name in KERNELS]
        self._choices: dict[str, Choice] = {}
        self.refine = self._choice(
            "refine",
            [*levels, ("adaptive", "adaptive")],
            "Each level makes four triangles of one. Adaptive adds a vertex in each missed voxel",
        )
        regions = [("everywhere", "whole"), ("in label", "label"), ("in slab", "slab")]
        self.within = self._choice(
            "within", regions, "Refining only where there are data saves memory"
        )
        self.interp = self._choice("interp", kernels, "How the volume is read at the surface")
        self.content = self._choice(
            "content",
            [(name, name) for name in CONTENTS],
            "Labels are never averaged. Phases in degrees or radians are averaged as angles",
        )
        self.strategy = self._choice(
            "strategy",
            [(name, name) for name in STRATEGIES],
            "Interpolate once, or correct the volume first",
        )
        self.motion_interp = self._choice("motion_interp", kernels, "The kernel of the correction")
        self.upsample = self._choice(
            "upsample",
            [(f"{n}×" if n > 1 else "none", n) for n in UPSAMPLINGS],
            "Split each voxel first",
        )
        self.upsample_interp = self._choice(
            "upsample_interp", kernels, "The kernel of the upsampling"
        )
        self.rule = Choice(self._choose_rule, _RULES, _RULE_HELP)
        self.depths = QComboBox()
        self.depths.setEditable(True)
        self.depths.setInsertPolicy(QComboBox.NoInsert)
        self.depths.setMinimumContentsLength(4)
        self.depths.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.depths.setCompleter(None)  # type: ignore[arg-type]  # Qt takes None for "off"
        self.depths.addItems(_DEPTHS)
        self.depths.setToolTip(
            tip("0 is white, 1 is pial. Several are averaged: 0,0.1,0.2 or 0:1:0.1")
        )
        self.depths.activated.connect(self._read_depth)
        self.depths.lineEdit().editingFinished.connect(self._read_depth)
        self.problem = Text(role="warning")
        lines: tuple[dict[str, QWidget], ...] = (
            {"Refine": self.refine, "Depth": self.depths, "Kernel": self.interp},
            {"Upsample": self.upsample, "Depth rule": self.rule, "Content": self.content},
            {
                "Refine where": self.within,
                "Upsample kernel": self.upsample_interp,
                "Correction": self.strategy,
            },
            {"Correction kernel": self.motion_interp},
        )
        grid = QGridLayout()
        grid.setSpacing(4)
        self._cells: dict[QWidget, QWidget] = {}
        for r, line in enumerate(lines):
            for c, (name, control) in enumerate(line.items(), 3 - len(line)):
                self._cells[control] = captioned(name, control)
                grid.addWidget(self._cells[control], r, c)
                grid.setColumnStretch(c, 1)
        self.setLayout(column(grid, self.problem, spacing=6))
        scene.events.on(INPUTS, self._refresh)
        self._refresh()

    def _choice(self, name: str, items: Any, help: str) -> Choice:
        self._choices[name] = Choice(lambda value: self._change(**{name: value}), items, help)
        return self._choices[name]

    def _change(self, **fields: Any) -> None:
        self._scene.set_recipe(replace(self._scene.recipe, **fields), self._scene.label)

    def _choose_rule(self, rule: str) -> None:
        if rule == "ribbon":
            self._change(ribbon=True)
            return
        recipe = self._scene.recipe
        same_unit = (rule == "mm") == (recipe.depth_mode == "mm")
        self._change(ribbon=False, depth_mode=rule, depths=recipe.depths if same_unit else (0.0,))

    def _read_depth(self) -> None:
        problem = ""
        try:
            self._change(depths=parse_depths(self.depths.currentText()))
        except InputError as error:
            problem = f"Not changed: {error}"
            self._show_depth()
        self.problem.say(problem)
        restyle(self.depths.lineEdit(), "invalid", bool(problem))

    def _show_depth(self) -> None:
        depths = self._scene.recipe.depths
        known = next((text for text in _DEPTHS if parse_depths(text) == depths), None)
        self.depths.setEditText(known or ",".join(f"{depth:g}" for depth in depths))

    def _refresh(self) -> None:
        scene, recipe, run = self._scene, self._scene.recipe, self._scene.run
        for name, choice in self._choices.items():
            choice.show_value(getattr(recipe, name))
        self.within.show_value(recipe.within or ("label" if scene.label else "whole"))
        self._cells[self.within].setVisible(bool(recipe.levels) and not self._of_study)
        self._cells[self.content].setHidden(self._of_study)
        self.within.enable("label", scene.label is not None)
        self.within.enable("slab", run is not None)
        self.refine.enable("adaptive", run is not None or self._of_study)
        self.rule.show_value("ribbon" if recipe.ribbon else recipe.depth_mode)
        self.depths.setEnabled(not recipe.ribbon)
        self.interp.setEnabled(not recipe.ribbon)
        corrects = self._of_study or bool(run and (run.motion or run.warp))
        self._cells[self.upsample_interp].setVisible(recipe.upsample > 1)
        self._cells[self.strategy].setVisible(corrects)
        self._cells[self.motion_interp].setVisible(corrects and recipe.strategy == "sequential")
        self._show_depth()
        self.problem.say("")
