"""Layers from the files of overlays, annotations and labels."""

from dataclasses import replace
from pathlib import Path

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import mesh_of_size
from analysis.geometry.mesh import Mesh
from analysis.io.labels import load_label, read_annotation
from analysis.io.overlays import read_overlay, wanted_by
from analysis.io.sides import side_of, sides_of
from analysis.io.stored_mesh import is_refinement_of, mesh_of_file
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions
from viewer.model.new_layers import label_layer, layer_name, map_layer
from viewer.model.surfaces import hemisphere_for


class LayerReader:
    """Collects ``layers``, in which a left and a right file of one name share a layer.

    A map may lie on one of the ``known_meshes``, and is taken to hold ``content``. ``labels`` is
    how many are open, which decides the next one's colour.
    """

    def __init__(
        self,
        hemispheres: dict[str, Hemisphere],
        known_meshes: list[Mesh],
        labels: int,
        content: str,
    ) -> None:
        self.layers: list[Layer] = []
        self._hemispheres, self._known_meshes = hemispheres, known_meshes
        self._labels, self._content = labels, content

    def _mesh_for(self, path: Path, hemisphere: Hemisphere, count: int) -> Mesh:
        if count != hemisphere.mesh.n_vertices and is_refinement_of(path, hemisphere.mesh):
            return mesh_of_file(path, count, hemisphere.mesh)
        known = (m for m in self._known_meshes if m.original is hemisphere.mesh)
        found = next((mesh for mesh in known if mesh.n_vertices == count), None)
        return found or mesh_of_size(count, hemisphere.mesh, path=path)

    def _take_twin(self, name: str, kind: type[Layer], side: str) -> Layer | None:
        """A layer just read from the other hemisphere's file of this name."""
        for layer in self.layers:
            if isinstance(layer, kind) and layer.name == name and side not in layer.meshes:
                self.layers.remove(layer)
                return layer
        return None

    def _parts(self, path: Path) -> list[dict[str, int]]:
        """What to read a file for: once, or if it holds both hemispheres, for each that is open."""
        wanted = wanted_by(*self._hemispheres.values())
        return [{side: count} for side, count in wanted.items()] if sides_of(path)[1:] else [wanted]

    def read_overlay(self, path: Path) -> None:
        """Add a map."""
        for wanted in self._parts(path):
            stored = read_overlay(path, wanted)
            if self._content != "auto":
                stored = stored._replace(content=self._content)
            count = stored.values.shape[1]
            hemisphere = hemisphere_for(self._hemispheres, path, stored.side, count)
            found = stored.on(self._mesh_for(path, hemisphere, count), path)
            twin = self._take_twin(layer_name(path), MapLayer, hemisphere.side)
            maps = twin.maps if isinstance(twin, MapLayer) else {}
            self.layers.append(map_layer(layer_name(path), maps | {hemisphere.side: found}))
            self.layers[-1].files = tuple(dict.fromkeys([*(twin.files if twin else ()), path]))

    def read_annotation(self, path: Path) -> None:
        """Add named regions."""
        for wanted in self._parts(path):
            annotation, sides = read_annotation(path, wanted), sides_of(path)
            side = next(iter(wanted if sides[1:] else sides), None)
            hemisphere = hemisphere_for(self._hemispheres, path, side, len(annotation.ids))
            regions = {
                hemisphere.side: Regions(
                    self._mesh_for(path, hemisphere, len(annotation.ids)), annotation
                )
            }
            display = Display(legend=len(annotation.names) <= 6)
            self._add_regions(
                RegionLayer(name=layer_name(path), regions=regions, display=display), path
            )

    def read_label(self, path: Path) -> None:
        """Add one region."""
        hemisphere = hemisphere_for(self._hemispheres, path, side_of(path))
        masks = {hemisphere.side: (hemisphere.mesh, load_label(path, hemisphere))}
        self._add_regions(label_layer(layer_name(path), masks, self._labels), path)
        self._labels += 1

    def _add_regions(self, layer: RegionLayer, path: Path) -> None:
        twin = self._take_twin(layer.name, RegionLayer, next(iter(layer.regions)))
        if isinstance(twin, RegionLayer):
            layer = replace(twin, regions={**twin.regions, **layer.regions})
        layer.files = tuple(dict.fromkeys([*layer.files, path]))
        self.layers.append(layer)
