"""The button by which the demo gives a page something to run on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt5.QtWidgets import QWidget

from analysis.progress import Progress
from viewer.demo import is_demo
from viewer.model.events import Change
from viewer.qt.views import readied
from viewer.qt.widgets import Text, button, column
from viewer.qt.workspace import Workspace

if TYPE_CHECKING:
    from viewer.demo.examples import Example
    from viewer.demo.setup import Setup

_DOING = "Preparing simulated data"


class DemoOffer(QWidget):
    """Shown only on the demo, and only if that has an example for the ``task`` of this name."""

    def __init__(
        self, page: QWidget, workspace: Workspace, task: str, fill_in: Callable[["Setup"], None]
    ) -> None:
        super().__init__(page)
        self._workspace, self._task, self._fill_in = workspace, task, fill_in
        self.button = button(
            "Use the demo's simulated data",
            self._prepare,
            "Fill in this page. What has to be simulated for it is kept for next time.",
        )
        self.about = Text(role="hint")
        self.setLayout(column(self.button, self.about, spacing=4))
        workspace.scene.events.on(Change.SUBJECT | Change.LAYERS, self._refresh)
        workspace.jobs.changed.connect(self._refresh)
        self._refresh()

    def _example(self) -> "Example | None":
        if not is_demo(self._workspace.scene):
            return None
        from viewer.demo.examples import EXAMPLES  # only the demo needs the simulators

        return EXAMPLES.get(self._task)

    def _refresh(self) -> None:
        example = self._example()
        self.setVisible(example is not None)
        self.about.setText(example.about if example else "")
        self.button.setEnabled(not self._workspace.jobs.is_running(_DOING))

    def _prepare(self) -> None:
        from viewer.demo.stock import Stock

        scene, example = self._workspace.scene, self._example()
        assert example is not None
        stock = Stock(scene)

        def work(progress: Progress) -> "Setup":
            stock.progress = progress
            setup = example.prepare(stock)
            for layer in setup.all_layers:
                readied(layer)
            return setup

        def done(setup: "Setup") -> None:
            setup.apply(scene)
            self._fill_in(setup)

        self._workspace.jobs.start(_DOING, work, done, Change.SUBJECT)
