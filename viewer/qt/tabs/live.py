"""A page whose slider changes a result at once."""

from typing import Any

from viewer.model.layers import RegionLayer
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import TaskPanel


class LivePanel(TaskPanel):
    """For a ``LiveTask``."""

    def show_as(self, **options: Any) -> None:
        """Show the same analysis under these options. Its layers keep their place and look."""
        if self.outcome is None:
            return
        painting = Painting.of(self.outcome.with_options(**options))
        for n, new in enumerate(painting.layers):
            if (old := self.scene.find_layer(new.role)) is not None:
                data = "regions" if isinstance(new, RegionLayer) else "maps"
                changes = {name: getattr(new, name) for name in ("name", "origin", "kept", data)}
                self.scene.edit_layer(old, **changes)
                painting.layers[n] = old
        if painting.layers[-1] in self.scene.layers:
            self.scene.set_display(painting.layers[-1], visible=True)
        self.adopt(painting)
