"""What is painted on the cortex. Data are fixed; how a layer looks is its ``display``."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis.geometry.maps import Annotation, SurfaceMap, blend_phases
from analysis.geometry.mesh import Mesh
from analysis.io.label_tables import LabelTable
from analysis.io.sides import sides_of
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.colours import STEPS, colour_table
from viewer.model.origin import Origin

_SAMPLE_SIZE, _VARIED = 100_000, 50


@dataclass(frozen=True)
class Display:
    """How a layer looks. Each kind of layer reads the options that make sense for it.

    Values strictly between the two ends of ``threshold`` are hidden while ``thresholded``.
    Without ``smooth`` each pixel shows its nearest vertex. If ``cyclic``, the range is one turn.
    With ``in_slices``, the volume that a layer came from is painted in the slices.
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
    in_slices: bool = False
    marks: bool = True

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
    """Numbers shown through a colour map. Those under ``unresolved`` are marked on the bar. With
    a ``table`` they stand for regions instead."""

    unit: str = ""
    unresolved: float | None = None
    table: LabelTable | None = None
    _sample: tuple[int, Array] | None = field(default=None, init=False, repr=False)

    def _sampled(self, frame: int) -> list[Array]:
        """The values that the colours should suit."""
        raise NotImplementedError

    @property
    def sample(self) -> Array:
        """A sorted selection of the shown frame's finite values that includes both extremes."""
        frame = self.display.frame
        if self._sample is None or self._sample[0] != frame:
            parts: list[Any] = []
            for values in self._sampled(frame):
                if len(finite := values[np.isfinite(values)]):
                    step = max(1, len(finite) // _SAMPLE_SIZE)
                    parts += [finite[::step], [finite.min(), finite.max()]]
            self._sample = frame, np.sort(np.concatenate(parts or [[0]])).astype(float)
        return self._sample[1]

    @property
    def frame_names(self) -> tuple[str, ...]:
        """If its frames are maps of different things."""
        return ()

    @property
    def title(self) -> str:
        """Its name, and that of the frame that it shows if they have names."""
        names = self.frame_names
        return f"{names[self.display.frame]} ({self.name})" if names else self.name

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
        return self.in_words(self.series(side, face, position)[self.display.frame])

    def in_words(self, value: float) -> str:
        """With its unit, or its region's name."""
        if not np.isfinite(value):
            return "no data"
        if self.table is not None:
            name = self.table.names.get(int(value), "no region")
            return name if name == f"region {value:.0f}" else f"{name} ({value:.0f})"
        return f"{value:.5g} {self.unit}".strip()

    def frame_in_words(self, frame: int) -> str:
        """Its name, or its number and time."""
        if self.frame_names:
            return self.frame_names[frame]
        time = f", {frame * self.tr:g} s" if self.tr else ""
        return f"Frame {frame} of 0–{self.n_frames - 1}{time}"

    def places_in_table(self, values: Array) -> tuple[Array, Array]:
        """(...) each value's row, or -1, in the (K + 1, 3) colours of ``table``."""
        assert self.table is not None
        keys = np.array([*sorted(self.table.colours), np.inf])
        rows = np.searchsorted(keys, np.where(np.isfinite(values), values, -np.inf))
        colours = [*(self.table.colours[int(key)] for key in keys[:-1]), (0, 0, 0)]
        is_listed = (keys[rows] == values) & np.isfinite(values)
        return np.where(is_listed, rows, -1), np.array(colours, np.uint8)

    def colours(self, values: Array) -> Array:
        """(..., 4) uint8 for ``values`` (...), as the shader paints them; alpha 0 where hidden."""
        display, (low, high) = self.display, self.display.range
        if self.table is not None:
            rows, colours = self.places_in_table(values)
            alpha = (rows >= 0) * round(255 * display.opacity)
            return np.concatenate([colours[rows], alpha[..., None]], -1).astype(np.uint8)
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
        """The 2nd to 98th percentile, widened if that is a single value. Among varied values,
        zeros are left out: they are the medial wall, or lie outside a mask."""
        others = self.sample[self.sample != 0]
        is_varied = np.count_nonzero(np.diff(others)) > _VARIED
        low, high = np.percentile(others if is_varied else self.sample, [2, 98])
        if low == high:
            low, high = self.sample[0], self.sample[-1]
        pad = 0.0 if high > low else max(abs(low), 1.0) / 2
        return float(low - pad), float(high + pad)


@dataclass(eq=False, kw_only=True)
class MapLayer(ScalarLayer):
    """Numbers at vertices."""

    maps: dict[str, SurfaceMap]

    def _sampled(self, frame: int) -> list[Array]:
        return [found.values[frame] for found in self.maps.values()]

    @property
    def frame_names(self) -> tuple[str, ...]:
        names = next(iter(self.maps.values())).names[: self.n_frames]
        return names if len(set(names)) > 1 and self.tr is None else ()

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
