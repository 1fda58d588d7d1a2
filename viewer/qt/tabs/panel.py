"""The page of any task: its controls, one button, then its result."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QWidget

from analysis.errors import InputError
from analysis.progress import Progress, part
from viewer.model.events import INPUTS, Change
from viewer.model.findings import Finding
from viewer.model.origin import Step
from viewer.qt.forms.form import TaskForm
from viewer.qt.results.history import copy_commands
from viewer.qt.results.painting import Painting
from viewer.qt.results.pane import ResultPane
from viewer.qt.results.saving import SaveButton
from viewer.qt.tabs.demo_offer import DemoOffer
from viewer.qt.tabs.shared import Needs, SharedControls
from viewer.qt.widgets import (
    Text,
    button,
    column,
    row,
    tip,
    tool,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, chosen_in, layers_of, perform, step_of
from viewer.tasks.core.sources import shared_sides
from viewer.tasks.core.task import Task

if TYPE_CHECKING:
    from viewer.demo.setup import Setup

Prepare = Callable[[Progress], tuple[Task, Inputs]]


class TaskPanel(QWidget):
    """A page that needs more overrides ``build`` and puts its controls in ``head``, ``middle`` or
    ``foot``. It gives the options that are set ``by_hand``, and may run other tasks ``also``.

    ``outcome`` is the last result while its layers are open. The scene keeps its finding.
    """

    also: tuple[type[Task], ...] = ()
    keeps_finding = True
    no_region = "whole surface"
    result_shown = pyqtSignal()
    filled_in = pyqtSignal()
    needs_changed = pyqtSignal()

    def __init__(self, workspace: Workspace, kind: type[Task]) -> None:
        super().__init__()
        self.workspace, self.scene, self.kind = workspace, workspace.scene, kind
        self.outcome: Outcome | None = None
        self._painting: Painting | None = None
        self._asked: object = None
        self.shared = SharedControls(workspace, kind, self.rechosen, self.no_region)
        self.form = TaskForm(workspace, kind, self.rechosen)
        self.button = button(kind.place.verb, self.run, primary=True)
        self.copy = tool("terminal", self.copy_command, "Copy as a command line (Ctrl+Shift+C)")
        self.lacking, self.pane = Text(role="hint"), ResultPane(workspace)
        self.saver = SaveButton(workspace, self.pane.save, self.outcome_to_save, self._saved)
        self.open_file = button("Open the index", self._open_written)
        self.pane.buttons.insertWidget(0, self.open_file)
        self.head, self.middle, self.foot = column(), column(), column()
        self.advice = Text(kind.advice(), "hint")
        self.actions_row = row(self.button, self.copy, spacing=2)
        controls = (self.head, self.shared, self.form, self.middle, self.advice, self.actions_row)
        self.demo = DemoOffer(self, workspace, kind.name, self._take_setup)
        self.setLayout(column(self.demo, *controls, self.lacking, self.pane, self.foot, None))
        self.advice.setVisible(bool(kind.advice()))
        self.build()
        self.pane.view_chosen.connect(self.choose_view)
        workspace.plot_clicked.connect(self.choose_view_named)
        workspace.jobs.changed.connect(self.refresh)
        self.scene.events.on(Change.SUBJECT, self._restore)
        self.scene.events.on(Change.LAYERS, self._let_go)
        self.scene.events.on(INPUTS | Change.LAYERS, self.refresh)
        self._restore()

    def build(self) -> None:
        """Add the page's own controls."""

    @property
    def needs(self) -> Needs:
        """What is shown above it. A page for which that changes emits ``needs_changed``."""
        return self.shared.needs

    # What the page is set to do

    def by_hand(self) -> dict[str, Any]:
        """The options that the form has no control for. An ``InputError`` says what they need."""
        return {}

    def task(self) -> Task:
        """As the controls have it."""
        return self.kind(**self.form.values() | self.by_hand()).settled()

    def inputs(self, task: Task) -> Inputs:
        """On the hemispheres that the task's layers share."""
        inputs = self.shared.inputs()
        return inputs.on(shared_sides(layers_of(task), inputs.sides))

    def prepare(self) -> Prepare:
        """Gives the task and its inputs on a worker, where a page may have to look for them."""
        task = self.task()
        inputs = self.inputs(task)
        return lambda _: (task, inputs)

    def lacks(self) -> str:
        """What the task still needs; empty if nothing."""
        if lacking := self.shared.lacks():
            return lacking
        try:
            task = self.task()
            return task.lacks(self.inputs(task))
        except InputError as error:
            return str(error)

    def fill_in(self, options: Mapping[str, Any]) -> None:
        """Set the controls to these options. A page with controls of its own sets those too."""
        self.form.show_values(options)

    def _take_setup(self, setup: "Setup") -> None:
        self.shared.choose_region(setup.region)
        self.fill_in(setup.options)
        self.rechosen()
        self.filled_in.emit()

    def rechosen(self, _: object = None) -> None:
        """Drop the job, which was for other choices."""
        if self.kind.place.doing:
            self.workspace.jobs.drop(self.kind.place.doing)
        self.refresh()

    def refresh(self) -> None:
        """Enable the button or say why not, and mark a result whose inputs have moved on."""
        self.form.refresh()
        lacking, doing = self.lacks(), self.kind.place.doing
        self.button.setEnabled(
            not lacking and not (doing and self.workspace.jobs.is_running(doing))
        )
        self.button.setToolTip(tip(lacking or self.kind.summary()))
        self.copy.setEnabled(not lacking)
        self.lacking.say(lacking)
        if self.outcome is not None:
            self.pane.state.say(self.outdated(self.outcome.inputs), "warning")
        else:
            self.pane.state.say(*self._state_of_kept())

    def _state_of_kept(self) -> tuple[str, str]:
        """What to say of a result of which only the tables and plots are left, and in what tone."""
        finding = self.pane.finding
        if finding is None or not finding.step.words or not self.keeps_finding:
            return "", "hint"
        if not self.is_set_as(finding.step):
            return "This is for earlier choices. Details has its commands.", "warning"
        gives = ["save its files"] if self.kind.outputs else []
        gives += ["draw another of its maps"] if finding.views[1:] else []
        return f"An earlier result. Run it again to {' or '.join(gives)}." if gives else "", "hint"

    def is_set_as(self, step: Step) -> bool:
        """Whether the page would now do what ``step`` did."""
        try:
            task = self.task()
            return step_of(task, self.inputs(task)).history() == step.history()
        except InputError:
            return False

    def outdated(self, then: Inputs) -> str:
        """A sentence if the choices are no longer those of the result, which ran on ``then``."""
        uses = self.kind.uses
        with_run = bool(uses.volume)
        is_same = True
        if uses.surface or with_run or self.shared.has_recipe:
            now = self.shared.inputs().on(then.sides)
            is_same = then.same_as(now, with_run, self.shared.has_recipe)
        if is_same and self._asked == self._choices():
            return ""
        if is_same or not with_run or then.run is None:
            return "This is for earlier choices."
        recipe = f", {then.recipe.describe()}" if uses.recipe else ""
        return f"This is for earlier choices: {then.run.volume.name}{recipe}."

    def _choices(self) -> object:
        """The form's values, and whether its layers are outdated or edited."""
        try:
            layers = layers_of(self.task())
            return self.form.values(), [
                (x.run is None, getattr(x, "regions", None)) for x in layers
            ]
        except InputError:
            return None

    # Running it

    def copy_command(self) -> None:
        """Put the commands that do what the page is set to do on the clipboard."""
        if lacking := self.lacks():
            self.workspace.messages.fail(InputError(lacking))
            return
        prepare = self.prepare()
        self.workspace.jobs.start(
            "Writing the command",
            lambda progress: step_of(*prepare(progress)).history(),
            partial(copy_commands, self.workspace),
        )

    def run(self) -> None:
        """Start the task."""
        self.start(self.prepare(), self.kind.place.doing)

    def start(
        self,
        prepare: Prepare,
        doing: str,
        then: Callable[[Outcome], object] = lambda _: None,
        depends: Change | None = None,
    ) -> None:
        """Run a task as a job, and show its result."""
        asked = self._choices()

        def work(progress: Progress) -> Painting:
            task, inputs = prepare(part(progress, 0, 0))
            return Painting.of(perform(task, inputs, progress), progress)

        def done(painting: Painting) -> None:
            self.show_painting(painting, asked)
            then(painting.outcome)
            if self.kind.place.saves:
                self.saver.ask(self.kind.outputs[0])
            if doing:
                self.result_shown.emit()

        def settle(painting: Painting) -> None:
            if painting.cortices:
                self.workspace.replacing_subject.emit(partial(done, painting))
            else:
                done(painting)

        self.workspace.jobs.start(doing, work, settle, depends or self._depends())

    def _depends(self) -> Change:
        if self.shared.on_volume:
            return INPUTS
        return Change(0) if self.kind.uses.recipe else Change.SUBJECT

    # Its result

    def show_outcome(self, outcome: Outcome) -> None:
        """Show a result whose layers are quick to build."""
        self.show_painting(Painting.of(outcome), self._choices())

    def show_painting(self, painting: Painting, asked: object) -> None:
        """Put a result's layers in the scene, and the rest in the pane."""
        self._painting = None
        painting.open_subject(self.scene)
        self.paint(painting)
        self._asked = asked
        self.adopt(painting)
        self.pane.show_strips()

    def adopt(self, painting: Painting) -> None:
        """Make a result whose layers are in the scene the page's own."""
        self.outcome, self._painting = painting.outcome, painting
        self.show_finding(painting.outcome.finding())

    def paint(self, painting: Painting) -> None:
        """Put a result's layers in the scene."""
        painting.paint(self.scene)

    def show_finding(self, finding: Finding | None) -> None:
        """Show it in the pane, and keep it in the scene."""
        self.pane.show_finding(finding)
        self.saver.offer(self.outcome)
        self.open_file.setVisible(bool(self.outcome and self.outcome.result.written))
        if (
            finding
            and self.keeps_finding
            and finding is not self.scene.findings.get(self.kind.name)
        ):
            self.scene.keep_finding(self.kind.name, finding)
        self.refresh()

    def say(self, sentence: str) -> None:
        """Show a sentence in place of a result."""
        self.outcome = self._painting = None
        self.show_finding(Finding(sentence=sentence, step=Step(())))

    def clear(self) -> None:
        """Show no result."""
        self.outcome = self._painting = None
        self.show_finding(None)

    def choose_view(self, number: int) -> None:
        """Show another of the result's views."""
        if self.pane.finding is None:
            return
        self.show_finding(replace(self.pane.finding, shown=number))
        self.pane.show_strips()
        if (painting := self._painting) is None:
            self.workspace.messages.note("The map is not redrawn; run the analysis again for that")
            return

        def done(_: object) -> None:
            if painting is self._painting and self.pane.shown.value == number:
                self._painting = None  # its layers are about to be replaced, not closed
                painting.paint_view(self.scene, number)
                self._painting = painting

        jobs = self.workspace.jobs
        jobs.start("Making the map", partial(painting.build_view, number), done, Change.SUBJECT)

    def choose_view_named(self, title: str) -> None:
        """Show the view of this title, if the result has one."""
        titles = [view.title for view in self.pane.finding.views] if self.pane.finding else []
        if title in titles:
            self.choose_view(titles.index(title))

    def outcome_to_save(self) -> Outcome | None:
        """The result as it is shown."""
        return self.outcome

    def _saved(self, outcome: Outcome, flag: str) -> None:
        if (
            self._painting is not None
            and outcome.result.value is self._painting.outcome.result.value
        ):
            self._painting.note_saved(flag)

    def _open_written(self) -> None:
        if self.outcome is not None:
            QDesktopServices.openUrl(
                QUrl.fromLocalFile(str(self.outcome.result.written[0].absolute()))
            )

    def _let_go(self) -> None:
        """Closing a result's layers frees its memory."""
        if self._painting is not None and self._painting.is_closed(self.scene):
            self.outcome = self._painting = None
            self.show_finding(self.pane.finding if self.keeps_finding else None)

    def restored(self, options: Mapping[str, Any]) -> None:
        """Set the page's own controls to the options that a scene kept."""

    def _restore(self) -> None:
        """Show what the scene has kept."""
        finding = self.scene.findings.get(self.kind.name)
        self.outcome = self._painting = None
        if finding is not None:
            chosen = {name: chosen_in(self.scene, x) for name, x in finding.chosen.items()}
            self.form.show_values({**finding.options, **chosen})
            if self.shared.region is not None and not self.shared.on_volume:
                self.shared.region.show_value(chosen.get("label"))
            self.restored(finding.options)
        self.show_finding(finding)
