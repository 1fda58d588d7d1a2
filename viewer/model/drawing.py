"""Regions that the user draws: their history, and a copy on disk in case of a crash."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.labels import load_label, save_label
from analysis.types import Array
from analysis.words import counted
from viewer.model.layers import RegionLayer
from viewer.model.new_layers import label_layer
from viewer.model.origin import Origin
from viewer.model.scene import Scene
from viewer.system import state_folder


def _stem(hemisphere: Hemisphere) -> str:
    digest = hashlib.sha256(hemisphere.white[::97].round(2).tobytes()).hexdigest()
    return f"{hemisphere.side}.{digest[:16]}"


def drawn_layer(name: str, hemisphere: Hemisphere, mask: Array, number: int) -> RegionLayer:
    """A label that can be edited."""
    layer = label_layer(name, {hemisphere.side: (hemisphere.mesh, mask)}, 1 + number % 4)
    layer.drawn = True
    return layer


def recovered_layers(hemisphere: Hemisphere) -> list[RegionLayer]:
    """Regions on this surface that a run of surfscope left unsaved when it died."""
    layers: list[RegionLayer] = []
    for path in sorted((state_folder() / "regions").glob(f"{_stem(hemisphere)}.*.label")):
        owner = path.name.split(".")[2]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            with suppress(InputError):
                layers.append(
                    drawn_layer(
                        f"Recovered region {len(layers) + 1}",
                        hemisphere,
                        load_label(path, hemisphere),
                        len(layers),
                    )
                )
                layers[-1].role = path
    if layers:
        warn(
            f"{counted(len(layers), 'unsaved region')} from last time came back. Save or close each"
        )
    return layers


class Drawings:
    """Edits labels of ``scene`` with undo, and keeps each unsaved one on disk."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._history: list[tuple[RegionLayer, str, Array | None, Origin | None]] = []
        self._copies: dict[RegionLayer, tuple[Path, object]] = {}
        self._made = 0
        self.last_time = 0.0

    @property
    def can_undo(self) -> bool:
        """Whether a layer that was edited is still open."""
        return any(layer in self._scene.layers for layer, *_ in self._history)

    def create(self, side: str, mask: Array, origin: Origin) -> None:
        """A new region."""
        self._made += 1
        layer = drawn_layer(
            f"Region {self._made}", self._scene.hemispheres[side], mask, self._made - 1
        )
        layer.origin = origin
        self._history.append((layer, side, None, None))
        self.last_time = time.monotonic()
        self._scene.add_layer(layer)

    def change(self, layer: RegionLayer, side: str, mask: Array, origin: Origin) -> None:
        """Give a label other vertices."""
        self._history.append((layer, side, layer.masks()[side], layer.origin))
        self.last_time = time.monotonic()
        self._set(layer, side, mask, origin if len(layer.regions) == 1 else None)

    def _set(self, layer: RegionLayer, side: str, mask: Array, origin: Origin | None) -> None:
        regions = (
            layer.regions | label_layer(layer.name, {side: (layer.meshes[side], mask)}).regions
        )
        self._scene.edit_layer(
            layer, regions=regions, origin=origin, drawn=True, kept=False, files=()
        )

    def undo(self) -> None:
        """Take back the last edit."""
        while self._history:
            layer, side, before, origin = self._history.pop()
            if layer not in self._scene.layers:
                continue
            if before is None:
                self._scene.remove_layer(layer)
            else:
                self._set(layer, side, before, origin)
            return

    def keep_copies(self, closing: bool = False) -> None:
        """Write each unsaved region that changed, and delete the copies that are not needed."""
        layers = [] if closing else self._scene.layers
        unsaved = [x for x in layers if isinstance(x, RegionLayer) and x.drawn and not x.kept]
        self._history = [step for step in self._history if step[0] in layers]
        for layer in self._copies.keys() - set(unsaved):
            ending = self._copies.pop(layer)[0]
            for path in ending.parent.glob(f"*.{ending.name}"):
                path.unlink(missing_ok=True)
        for layer in unsaved:
            ending = state_folder() / "regions" / f"{os.getpid()}.{id(layer)}.label"
            if self._copies.get(layer, (None, None))[1] is layer.regions:
                continue
            self._copies[layer] = ending, layer.regions
            try:
                for side, mask in layer.masks().items():
                    hemisphere = self._scene.hemispheres[side]
                    save_label(
                        ending.with_name(f"{_stem(hemisphere)}.{ending.name}"),
                        hemisphere,
                        np.asarray(mask),
                    )
                if isinstance(layer.role, Path):  # its old copy, from before the crash
                    layer.role.unlink(missing_ok=True)
            except (InputError, OSError) as error:
                warn(f"{layer.name} would not survive a crash: {error}")
