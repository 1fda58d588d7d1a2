"""What the analysis tabs share: controls, one button, then results."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QScrollArea, QWidget

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.depth import needs_pial
from viewer.model.colours import colour_table
from viewer.model.command_line import Word, as_text
from viewer.model.events import INPUTS, Change
from viewer.model.inputs import Inputs
from viewer.model.layers import Layer
from viewer.qt.views import preload_view
from viewer.qt.widgets import Text, boxed, button, column, row, tip, tool
from viewer.qt.workspace import Workspace
from viewer.render.tables import table_of

T = TypeVar("T")


def scrolling(content: QWidget, area: QScrollArea | None = None) -> QScrollArea:
    """Let ``content`` scroll up and down when it is taller than its room."""
    area = area or QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def readied(layer: Layer) -> Any:
    """Do on a worker what drawing ``layer`` would otherwise do on the GUI thread."""
    preload_view()
    colour_table(layer.display.colormap)
    for mesh in layer.meshes.values():
        table_of(mesh)
    return layer


def by_side(sentences: dict[str, str]) -> str:
    """One sentence, or one for each hemisphere."""
    if len(sentences) == 1:
        return next(iter(sentences.values()))
    return "\n".join(f"{side}: {sentence}" for side, sentence in sentences.items())


class AnalysisTab(QScrollArea):
    """Subclasses call ``arrange``, and define ``run``, ``words`` and ``forget``."""

    def __init__(self, workspace: Workspace, verb: str, doing: str) -> None:
        super().__init__()
        self.workspace, self.scene = workspace, workspace.scene
        self._doing = doing
        self.button = button(verb, self.run, primary=True)
        self.copy = tool("terminal", self.copy_command, "Copy as a command line (Ctrl+Shift+C)")
        self.lacking = Text(role="hint")
        self.finding = Text(role="finding")
        self.finding.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.made_from = Text(role="hint")
        self._shown: Inputs | None = None

    def arrange(self, controls: list[Any], results: list[Any], below: Sequence[Any] = ()) -> None:
        """Lay the tab out. What is ``below`` the results is there with or without them."""
        self.results_layout = column(self.finding, self.made_from, *results)
        self.results = boxed(self.results_layout)
        scrolling(
            boxed(
                column(
                    *controls,
                    row(self.button, self.copy, spacing=2),
                    self.lacking,
                    self.results,
                    *below,
                    None,
                    margin=10,
                )
            ),
            self,
        )
        self.results.hide()
        self.scene.events.on(Change.SUBJECT, self._clear)
        self.scene.events.on(INPUTS | Change.LAYERS, self.refresh)
        self.workspace.jobs.changed.connect(self.refresh)
        self.refresh()

    def run(self) -> None:
        """Start the analysis."""
        raise NotImplementedError

    def words(self) -> list[Word]:
        """The command, and its options, that does what the page is set to do."""
        raise NotImplementedError

    def copy_command(self) -> None:
        """Put ``words`` on the clipboard."""
        with self.workspace.guarded():
            if lacking := self.lacks():
                raise InputError(lacking)
            QApplication.clipboard().setText(as_text(self.words()))
            self.workspace.messages.note("Copied the command line")

    def rechosen(self, _: object = None) -> None:
        """Drop the job and the result, which were for other choices."""
        self.workspace.jobs.drop(self._doing)
        self._clear()
        self.refresh()

    def forget(self) -> None:
        """Let go of the last result."""
        raise NotImplementedError

    def lacks(self) -> str:
        """What the analysis still needs; empty if nothing."""
        scene = self.scene
        if not scene.cortices:
            return "Open a subject or a surface first."
        if scene.run is None:
            return "Open a volume first."
        if any(h.pial is None and needs_pial(h, scene.recipe) for h in scene.hemispheres.values()):
            return "This depth needs the pial surface."
        return ""

    def refresh(self) -> None:
        """Enable the button or say why not, and mark a result whose inputs have moved on."""
        lacking = self.lacks()
        self.button.setEnabled(not lacking and not self.workspace.jobs.is_running(self._doing))
        self.copy.setEnabled(not lacking)
        self.button.setToolTip(tip(lacking))
        self.lacking.say(lacking)
        shown, note = self._shown, ""
        if shown is not None and shown.run is not None and not shown.same_as(self.scene.inputs()):
            note = (
                f"This is for earlier choices: {shown.run.volume.name}, {shown.recipe.describe()}."
            )
        self.made_from.say(note, "warning")

    def start(
        self, work: Callable[[Progress], T], done: Callable[[T], None], depends: Change = INPUTS
    ) -> None:
        """Run the tab's job."""
        self.workspace.jobs.start(self._doing, work, done, depends)

    def present(self, finding: str, inputs: Inputs | None = None) -> None:
        """Show the results, headed by what they mean."""
        self._shown = inputs
        self.finding.setText(("Simulated data. " if self.scene.simulated else "") + finding)
        self.results.show()
        self.refresh()

    def _clear(self) -> None:
        self._shown = None
        self.results.hide()
        self.forget()
