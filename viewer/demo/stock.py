"""The demo's runs and layers: those that are open, or else read from its simulated files."""

from pathlib import Path
from typing import TypeVar

from analysis.group.cohort import load_cohort
from analysis.io.labels import load_annotation, load_label
from analysis.io.overlays import load_overlay
from analysis.io.runs import open_run
from analysis.phantom.build import REGISTRATION, SUBJECT
from analysis.phantom.cohort import SUBJECTS, cohort_file
from analysis.phantom.visual_areas import map_file
from analysis.progress import Progress, silent
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.demo.datasets import dataset
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions
from viewer.model.new_layers import label_layer, map_layer
from viewer.model.origin import Origin
from viewer.model.scene import Scene

L = TypeVar("L", bound=Layer)
_COHORTS = {"t": ("Simulated cohort, task t", "t"), "betas": ("Simulated cohort, betas", "a.u.")}


def _is_in(name: str, origin: Origin | None) -> bool:
    """Whether ``origin`` is the demo's own file of this name."""
    return origin is not None and origin.step.words == ("demo",) and name in origin.names


class Stock:
    """Made on the GUI thread and used on a worker, which sets ``progress``."""

    def __init__(self, scene: Scene) -> None:
        self.hemisphere = scene.hemispheres["lh"]
        self.progress: Progress = silent
        self._runs, self._layers = list(scene.runs), list(scene.layers)
        self._origins = scene.origins

    def folder(self, name: str) -> Path:
        """One of the data sets."""
        return dataset(name, self.progress)

    def run(self, files: RunFiles) -> Run:
        """The run of just these files."""
        for run in self._runs:
            if run.source == files and (files.motion or run.motion is None):
                return run
        return open_run(files, self.hemisphere, silent)

    def volume(self, kind: str) -> Run:
        """The ``epi``, ``thin`` or ``thick`` that the demo opens with."""
        name = f"simulated-{kind}.nii.gz"
        for run in self._runs:
            if _is_in(name, self._origins.of(run.volume)):
                return run
        folder = self.folder("subjects")
        return self.run(RunFiles(folder / name, folder / REGISTRATION))

    def stripes(self, system: str) -> MapLayer:
        """The significance of the ``thin`` or ``thick`` stripes."""
        name = f"lh.simulated-{system}.func.gii"
        if isinstance(layer := self._open(name), MapLayer):
            return layer
        path = self.folder("subjects") / name
        maps = {"lh": load_overlay(path, self.hemisphere)}
        return _of_files(map_layer(f"Simulated {system} stripes", maps, SIGNIFICANCE), path)

    def retinotopy(self, kind: str) -> Layer:
        """The map of ``angle``, ``eccentricity`` or ``coherence``."""
        if layer := self._open(map_file(kind)):
            return layer
        path = self.folder("retinotopy") / map_file(kind)
        maps = {"lh": load_overlay(path, self.hemisphere)}
        return _of_files(map_layer(f"Simulated {kind}", maps, ""), path)

    def v2(self) -> RegionLayer:
        """The label."""
        name = f"{SUBJECT}/label/lh.V2.label"
        if isinstance(layer := self._open(name), RegionLayer):
            return layer
        path = self.folder("subjects") / name
        masks = {"lh": (self.hemisphere.mesh, load_label(path, self.hemisphere))}
        return _of_files(label_layer("Simulated V2", masks), path)

    def cohort(self, kind: str) -> Layer:
        """Every subject's ``t`` map or ``betas``."""
        if layer := self._open(*(cohort_file(n, kind) for n in range(SUBJECTS))):
            return layer
        folder, (name, unit) = self.folder("cohort"), _COHORTS[kind]
        paths = [folder / cohort_file(n, kind) for n in range(SUBJECTS)]
        layer = map_layer(name, {"lh": load_cohort(paths, self.hemisphere).maps}, unit)
        if kind == "t":
            layer.display = Display(
                colormap="heat", range=(-8, 8), threshold=(-3, 3), thresholded=True
            )
        return _of_files(layer, *paths)

    def parcels(self) -> Layer:
        """Those of the cohort."""
        name = "lh.simulated-parcels.label.gii"
        if layer := self._open(name):
            return layer
        path = self.folder("cohort") / name
        regions = {"lh": Regions(self.hemisphere.mesh, load_annotation(path, self.hemisphere))}
        return _of_files(RegionLayer(name="Simulated parcels", regions=regions), path)

    def _open(self, *names: str) -> Layer | None:
        for layer in self._layers:
            is_read = all(any(path.match(name) for path in layer.files) for name in names)
            if is_read or _is_in(names[0], layer.origin):
                return layer
        return None


def _of_files(layer: L, *paths: Path) -> L:
    layer.files, layer.kept = paths, True
    return layer
