"""Going from one missed voxel to the next."""

from dataclasses import dataclass

import numpy as np

from analysis.types import Array
from viewer.model.scene import Scene
from viewer.model.viewpoint import Spot
from viewer.model.voxel_layers import MissedLayer

_SEEN_VOXELS, _AT_MM = 12, 1e-3


@dataclass(frozen=True, eq=False)
class Tour:
    """The missed voxels of ``layer``, with their centres ``points`` (N, 3) in scanner RAS."""

    scene: Scene
    layer: MissedLayer
    points: Array

    @classmethod
    def of(cls, scene: Scene) -> "Tour | None":
        """Of the top layer of missed voxels that has any."""
        for layer in reversed(scene.layers):
            if isinstance(layer, MissedLayer) and layer.run is not None and layer.count():
                centres = [found.centres for found in layer.missed.values()]
                return cls(scene, layer, np.concatenate(centres))
        return None

    def _nearest(self) -> tuple[int, bool]:
        """The one nearest the cursor, and whether the cursor is at it."""
        if self.scene.point is None:
            return 0, False
        gaps = np.linalg.norm(self.points - self.scene.point, axis=1)
        if self.scene.cursor is not None:  # both hemispheres may miss one voxel
            is_other = [side != self.scene.cursor.side for side in self.layer.missed]
            counts = [len(found.centres) for found in self.layer.missed.values()]
            gaps += _AT_MM / 2 * np.repeat(is_other, counts)
        return int(gaps.argmin()), bool(gaps.min() < _AT_MM)

    def where(self) -> str:
        """Such as "3 of 120"; empty if the cursor is at none."""
        number, is_at = self._nearest()
        return f"{number + 1:,} of {len(self.points):,}" if is_at else ""

    def step(self, by: int) -> None:
        """Go to the next, or back. From anywhere else, go to the nearest."""
        number, is_at = self._nearest()
        own = number = (number + by * is_at) % len(self.points)
        for side, found in self.layer.missed.items():
            if 0 <= own < len(found.centres):
                spot = Spot(side, int(found.places.faces[own]), found.places.positions[own])
                span = _SEEN_VOXELS * float(found.passage.run.grid.voxel_size.mean())
                self.scene.set_display(self.layer, visible=True)
                self.scene.visit(spot, self.points[number], span)
            own -= len(found.centres)
