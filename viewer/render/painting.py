"""The fragment shader, textures and uniforms that paint a stack of layers on one hemisphere."""

from dataclasses import dataclass, field
from functools import cache, partial
from importlib.resources import files

import numpy as np

from analysis.geometry.maps import Annotation
from analysis.geometry.mesh import Mesh
from analysis.types import Array
from viewer.model.colours import STEPS, colour_table
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer
from viewer.model.voxel_layers import MissedLayer, Passage, VoxelLayer
from viewer.render.tables import table_of
from viewer.render.textures import Source

_SAMPLERS = {"table": "isampler2D", "regions": "isampler2D", "voxels": "sampler3D"}


@cache
def shader_source(name: str) -> str:
    """A file in resources/shaders."""
    return (files("resources") / "shaders" / name).read_text("utf-8")


@dataclass
class Painting:
    """Code changes only with the kinds of layer; colours, thresholds and frames are data."""

    textures: dict[str, Source] = field(default_factory=dict)
    uniforms: dict[str, tuple[float, ...]] = field(default_factory=dict)
    _lines: list[str] = field(default_factory=list)
    _spots: dict[Mesh, str] = field(default_factory=dict)
    _colormaps: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, layers: list[Layer], side: str, wires: Mesh | None) -> "Painting":
        """Paint ``layers``, bottom first, and the wireframe of a mesh over them."""
        painting = cls()
        for layer in layers:
            painting._add(layer, side)
        if wires is not None:
            painting._paint(f"paintWires({painting._spot(wires)})")
        names = tuple(painting._colormaps) or ("heat",)
        painting.textures["colormaps"] = Source(names, "image", partial(_colour_rows, names))
        return painting

    @property
    def code(self) -> str:
        """The fragment shader."""
        samplers = [name for name in self.textures if name != "colormaps"]
        declared = [f"{_SAMPLERS.get(n.rstrip('0123456789'), 'sampler2D')} {n}" for n in samplers]
        declared += [f"vec4 {name}" for name in self.uniforms]
        return (
            shader_source("cortex.frag")
            .replace("//DECLARATIONS", "\n".join(f"uniform {line};" for line in declared))
            .replace("//LAYERS", "\n  ".join(self._lines))
        )

    def _texture(self, kind: str, source: Source) -> str:
        name = f"{kind}{len(self.textures)}"
        self.textures[name] = source
        return name

    def _uniform(self, *values: float) -> str:
        name = f"option{len(self.uniforms)}"
        self.uniforms[name] = (*map(float, values), 0.0, 0.0, 0.0)[:4]
        return name

    def _paint(self, call: str) -> None:
        self._lines.append(f"colour = over(colour, {call});")

    def _spot(self, mesh: Mesh) -> str:
        if mesh not in self._spots:
            table = table_of(mesh)
            sampler = self._texture("table", Source(table, "list", lambda: table.entries))
            name = self._spots[mesh] = f"spot{len(self._spots)}"
            find = "onUniform" if table.uniform else "onPartial"
            self._lines.append(f"Spot {name} = {find}({sampler}, {table.steps});")
        return self._spots[mesh]

    def _colouring(self, display: Display) -> str:
        low, high = display.range
        hidden = display.threshold if display.thresholded else (0.0, 0.0)
        # Ends that float32 cannot tell apart would divide by zero.
        limits = self._uniform(low, max(high, low + max(abs(low) * 1e-6, 1e-30)), *hidden)
        self._colormaps.append(display.colormap)
        style = (display.opacity, display.smooth, len(self._colormaps) - 1, display.depth)
        return f"{limits}, {self._uniform(*style)}"

    def _surfaces(self, passage: Passage) -> str:
        make = partial(np.asarray, passage.surfaces.reshape(-1, 3), np.float32)
        return self._texture("surfaces", Source(passage, "list", make))

    def _add(self, layer: Layer, side: str) -> None:
        display, spot = layer.display, self._spot(layer.meshes[side])
        if isinstance(layer, MapLayer) and layer.table is not None:
            source = Source(
                (layer.maps[side], display.frame, "regions"),
                "list",
                partial(_table_entries, layer, side),
            )
            style = self._uniform(display.opacity, display.outline)
            self._paint(f"paintRegions({spot}, {self._texture('regions', source)}, {style})")
        elif isinstance(layer, MapLayer):
            found = layer.maps[side]
            frame = partial(np.asarray, found.values[display.frame], np.float32)
            data = self._texture("values", Source((found, display.frame), "list", frame))
            cyclic = str(display.cyclic).lower()
            self._paint(f"paintMap({spot}, {data}, {self._colouring(display)}, {cyclic})")
        elif isinstance(layer, RegionLayer):
            key = (layer.regions[side].annotation, display.colour)
            data = self._texture("regions", Source(key, "list", partial(_region_entries, *key)))
            style = self._uniform(display.opacity, display.outline)
            self._paint(f"paintRegions({spot}, {data}, {style})")
        elif isinstance(layer, MissedLayer):
            missed = layer.missed[side]
            data = self._texture("voxels", Source(missed, "volume", lambda: missed.mask.view("u1")))
            colour = self._uniform(*np.divide(display.colour or 0, 255), display.opacity)
            where = f"{self._surfaces(missed.passage)}, {missed.passage.surfaces.shape[1]}"
            self._paint(f"paintMask({spot}, {where}, {data}, {colour})")
        elif isinstance(layer, VoxelLayer) and layer.table is not None:
            passage = layer.passages[side]
            source = Source(
                (passage, display.frame, "regions"), "volume", partial(_packed_colours, layer)
            )
            where = f"{self._surfaces(passage)}, {self._texture('voxels', source)}"
            self._paint(
                f"paintLabels({spot}, {where}, {self._uniform(display.opacity, display.depth)})"
            )
        elif isinstance(layer, VoxelLayer):
            passage, volume = layer.passages[side], layer.frames[display.frame]
            data = self._texture(
                "voxels", Source((passage, display.frame), "volume", lambda: volume)
            )
            where = self._surfaces(passage)
            self._paint(f"paintVoxels({spot}, {where}, {data}, {self._colouring(display)})")


def _colour_rows(names: tuple[str, ...]) -> Array:
    rows = np.full((len(names), STEPS, 4), 255, np.uint8)
    rows[..., :3] = [colour_table(name) for name in names]
    return rows


def _region_entries(annotation: Annotation, colour: tuple[int, int, int] | None) -> Array:
    entries = np.zeros((len(annotation.names) + 1, 4), np.uint8)  # the last is for id -1
    entries[:-1, :3] = annotation.colours if colour is None else colour
    entries[:-1, 3] = np.arange(len(annotation.names)) % 255 + 1
    return np.asarray(entries.view("<i4")[:, 0][annotation.ids])


def _table_entries(layer: MapLayer, side: str) -> Array:
    rows, colours = layer.places_in_table(layer.maps[side].values[layer.display.frame])
    return _region_entries(Annotation(rows, ("",) * (len(colours) - 1), colours[:-1]), None)


def _packed_colours(layer: VoxelLayer) -> Array:
    """(X, Y, Z) float32, which holds 24 bits exactly; -1 for no region."""
    rows, colours = layer.places_in_table(layer.frames[layer.display.frame])
    packed = (colours @ np.array([1, 256, 65536])).astype(np.float32)
    packed[-1] = -1
    return np.asfortranarray(packed[rows])
