"""What is painted on the cortex. Data are fixed; how a layer looks is its ``display``."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.geometry.maps import Annotation, SurfaceMap, blend_phases
from analysis.geometry.mesh import Mesh
from analysis.io.sides import sides_of
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.colours import STEPS, colour_table
from viewer.model.origin import Origin

_SAMPLE_SIZE = 200_000


@dataclass(frozen=True)
class Display:
    """How a layer looks. Each kind of layer reads the options that make sense for it.

    Values strictly between the two ends of ``threshold`` are hidden while ``thresholded``.
    Without ``smooth`` each pixel shows its nearest vertex. If ``cyclic``, the range is one turn.
    """

    visible: bool = True
    opacity: float = 1.0
    legend: bool = True
    colormap: str = "viridis"
    range: tuple[float, float] = (0.0, 1.0)
    threshold: tuple[float, float] = (0.0, 0.0)
    thresholded: bool = False
    smooth: bool = True
    frame: int = 0
    outline: bool = False
    colour: tuple[int, int, int] | None = None
    cubes: bool = True
    depth: float = 0.5
    cyclic: bool = False

    def __post_init__(self) -> None:
        # Plain floats: numpy's do not suit Qt or JSON.
        for name in ("range", "threshold"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))


@dataclass(eq=False, kw_only=True)
class Layer:
    """A layer was read from ``files``, or is a result with an ``origin``. ``run`` and ``recipe``
    are what a result was made from. A new layer replaces one of the same ``role``.

    A ``kept`` layer can be closed without loss. A ``passing`` one only follows the cursor.
    """

    name: str
    display: Display = field(default_factory=Display)
    run: Run | None = None
    recipe: Recipe | None = None
    role: object = None
    files: tuple[Path, ...] = ()
    origin: Origin | None = None
    kept: bool = False
    passing: bool = False

    @property
    def meshes(self) -> dict[str, Mesh]:
        """For each hemisphere that the layer is on, the mesh that its data belong to."""
        raise NotImplementedError

    def read(self, side: str, face: int, position: Array) -> str | None:
        """What the layer holds at barycentric ``position`` (3,) of an original face."""
        raise NotImplementedError

    def files_of(self, side: str) -> list[Path]:
        """The files that one hemisphere was read from."""
        return [path for path in self.files if len(self.meshes) == 1 or side in sides_of(path)]

    def nearest_vertex(self, side: str, face: int, position: Array) -> int:
        """The vertex of the layer's own mesh that is nearest a point."""
        corners, weights = self._corners(side, face, position)
        return int(corners[weights.argmax()])

    def extent(self, side: str) -> Array:
        """(V0,) the original vertices where the layer has something."""
        return np.ones(self.meshes[side].original.n_vertices, bool)

    def _corners(self, side: str, face: int, position: Array) -> tuple[Array, Array]:
        corners, weights = self.meshes[side].locate(np.array([face]), position[None])
        return corners[0], weights[0]


@dataclass(eq=False, kw_only=True)
class ScalarLayer(Layer):
    """Numbers shown through a colour map. Those under ``unresolved`` are marked on the bar."""

    unit: str = ""
    unresolved: float | None = None

    def _sampled(self) -> list[Array]:
        """Arrays (frames, ...) of the values that the colours should suit."""
        raise NotImplementedError

    @cached_property
    def sample(self) -> Array:
        """A sorted selection of the finite values that includes both extremes."""
        parts = []
        for frames in self._sampled():
            step = max(1, frames.size // _SAMPLE_SIZE)
            for frame in frames:
                finite = frame[np.isfinite(frame)]
                if len(finite):
                    parts += [finite[::step].copy(), [finite.min(), finite.max()]]
        return np.sort(np.concatenate(parts)).astype(float) if parts else np.zeros(1)

    @property
    def n_frames(self) -> int:
        """1 unless the layer is a time series."""
        raise NotImplementedError

    @property
    def tr(self) -> float | None:
        """Seconds between frames, where known."""
        raise NotImplementedError

    def series(self, side: str, face: int, position: Array) -> Array:
        """(frames,) the values at a point, as the shader finds them."""
        raise NotImplementedError

    def read(self, side: str, face: int, position: Array) -> str | None:
        value = self.series(side, face, position)[self.display.frame]
        return "no data" if np.isnan(value) else f"{value:.5g} {self.unit}".strip()

    def colours(self, values: Array) -> Array:
        """(..., 4) uint8 for ``values`` (...), as the shader paints them; alpha 0 where hidden."""
        display, (low, high) = self.display, self.display.range
        with np.errstate(invalid="ignore"):
            share = (values - low) / ((high - low) or 1)
            steps = (
                np.nan_to_num(share % 1 if display.cyclic else share).clip(0, 1) * STEPS
            ).astype(int)
        hidden = (
            display.thresholded & (values > display.threshold[0]) & (values < display.threshold[1])
        )
        alpha = np.where(hidden | np.isnan(values), 0, round(255 * display.opacity))
        return np.concatenate(
            [colour_table(display.colormap)[steps.clip(0, STEPS - 1)], alpha[..., None]], -1
        ).astype(np.uint8)

    def robust_range(self) -> tuple[float, float]:
        """The 2nd to 98th percentile, widened if that is a single value."""
        low, high = np.percentile(self.sample, [2, 98])
        if low == high:
            low, high = self.sample[0], self.sample[-1]
        pad = 0.0 if high > low else max(abs(low), 1.0) / 2
        return float(low - pad), float(high + pad)


@dataclass(eq=False, kw_only=True)
class MapLayer(ScalarLayer):
    """Numbers at vertices."""

    maps: dict[str, SurfaceMap]

    def _sampled(self) -> list[Array]:
        return [found.values for found in self.maps.values()]

    @property
    def meshes(self) -> dict[str, Mesh]:
        return {side: found.mesh for side, found in self.maps.items()}

    @property
    def n_frames(self) -> int:
        return min(len(found.values) for found in self.maps.values())

    @property
    def tr(self) -> float | None:
        return next(iter(self.maps.values())).tr

    def extent(self, side: str) -> Array:
        return np.isfinite(self.maps[side].values[0, : self.meshes[side].original.n_vertices])

    def series(self, side: str, face: int, position: Array) -> Array:
        corners, weights = self._corners(side, face, position)
        values = self.maps[side].values[:, corners].astype(float)
        nearest = values[:, weights.argmax()]
        if not self.display.smooth:
            return np.asarray(nearest)
        usable, (low, high) = np.isfinite(values), self.display.range

        def mean(of: Array) -> Array:
            return np.asarray(
                np.where(usable, of, 0) @ weights / np.maximum(usable @ weights, 1e-12)
            )

        blend = mean(values)
        if self.display.cyclic:
            blend = low + blend_phases(mean, values - low, high - low) % (high - low)
        return np.where(np.isfinite(nearest), blend, nearest)


@dataclass(frozen=True, eq=False)
class Regions:
    """An annotation and the mesh that it is on."""

    mesh: Mesh
    annotation: Annotation


@dataclass(eq=False, kw_only=True)
class RegionLayer(Layer):
    """Named regions. With one region on the original mesh it is a label."""

    regions: dict[str, Regions]
    drawn: bool = False

    @property
    def meshes(self) -> dict[str, Mesh]:
        return {side: found.mesh for side, found in self.regions.items()}

    @property
    def is_label(self) -> bool:
        """Whether an analysis can be restricted to it."""
        return all(
            len(found.annotation.names) == 1 and found.mesh.origin is None
            for found in self.regions.values()
        )

    def extent(self, side: str) -> Array:
        return self.masks()[side][: self.meshes[side].original.n_vertices]

    def masks(self) -> dict[str, Array]:
        """(V,) bool per hemisphere: the vertices in any region."""
        return {side: found.annotation.ids >= 0 for side, found in self.regions.items()}

    def read(self, side: str, face: int, position: Array) -> str | None:
        corners, weights = self._corners(side, face, position)
        annotation = self.regions[side].annotation
        ids = annotation.ids[corners]
        region = ids[((ids[:, None] == ids) @ weights).argmax()]
        if region < 0:
            return None
        return "inside" if self.is_label else annotation.names[region]


def same_unit(first: Layer, second: Layer) -> bool:
    """Whether two layers can share a colour scale. An unknown unit goes with any."""
    return len({getattr(layer, "unit", "") for layer in (first, second)} - {""}) < 2
