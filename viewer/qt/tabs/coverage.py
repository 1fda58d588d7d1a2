"""The Missed voxels page, with its ways to look at them."""

from dataclasses import replace
from functools import partial

from viewer.model.events import Change
from viewer.model.missed_tour import Tour
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import Text, boxed, button, form, row


class CoveragePanel(TaskPanel):
    """All of them on the folded or the inflated surface, or one by one."""

    def build(self) -> None:
        self.as_cubes = button("Folded", partial(self._look, False), "As cubes, where they are")
        self.as_map = button("Inflated", partial(self._look, True), "Each marked on its cortex")
        step = self.workspace.step_to_missed
        self.previous = button("Previous", partial(step, -1), "Go to the one before (Shift+N)")
        self.next = button("Next", partial(step, 1), "Go to the next, or to the nearest (N)")
        self.where = Text(role="hint")
        self.cure = button(
            "Refine the mesh there",
            self._cure,
            "Set the recipe's refinement to adaptive, which adds vertices only where voxels are "
            "missed, and count again",
        )
        self._ways = boxed(
            form(
                ("Show all", row(self.as_cubes, self.as_map, None)),
                ("One by one", row(self.previous, self.next, self.where)),
                ("Remove", row(self.cure, None)),
            )
        )
        self.pane.extras.addWidget(self._ways)
        self.scene.events.on(Change.CURSOR | Change.LAYERS | Change.RECIPE, self._follow)

    def refresh(self) -> None:
        super().refresh()
        self._follow()

    def _follow(self) -> None:
        tour = Tour.of(self.scene)
        self._ways.setVisible(tour is not None)
        self.where.setText(tour.where() if tour else "")
        self.cure.setEnabled(self.scene.recipe.refine != "adaptive")

    def _cure(self) -> None:
        self.scene.set_recipe(replace(self.scene.recipe, refine="adaptive"), self.scene.label)
        self.button.click()

    def _look(self, inflated: bool) -> None:
        if (tour := Tour.of(self.scene)) is not None:
            self.scene.set_display(tour.layer, visible=True, cubes=True)
        depths = (self.outcome.inputs if self.outcome else self.scene).recipe.depths
        if self.scene.label is None:
            self.scene.fit()
        if inflated:
            self.workspace.show_inflated()
        else:
            self.scene.set_view(morph=min(max(min(depths), 0.0), 1.0))
