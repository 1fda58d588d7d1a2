"""A line being drawn on the cortex, click by click."""

from dataclasses import dataclass

from analysis.geometry.paths import Path, straight_path
from viewer.model.cortex import Cortex


@dataclass(frozen=True, eq=False)
class Sketch:
    """The original vertices that were clicked, and the ``line`` through them once there are two."""

    side: str
    waypoints: tuple[int, ...]
    line: Path | None = None

    @classmethod
    def through(cls, cortex: Cortex, waypoints: tuple[int, ...]) -> "Sketch":
        """Join ``waypoints`` by lines that are straight on the smoothest whole surface."""
        hemisphere = cortex.hemisphere
        if len(set(waypoints)) < 2:
            return cls(hemisphere.side, waypoints)
        return cls(
            hemisphere.side,
            waypoints,
            straight_path(hemisphere.smoothest, hemisphere.mesh, waypoints),
        )

    @property
    def is_closed(self) -> bool:
        """Whether it ends where it began."""
        return len(self.waypoints) > 3 and self.waypoints[0] == self.waypoints[-1]
