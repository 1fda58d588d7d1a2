"""The phantom as a scene."""

from dataclasses import dataclass, replace
from pathlib import Path

from analysis.io.output import all_or_nothing
from analysis.phantom.build import SUBJECT, TRUTH, Phantom, make_phantom, save_phantom
from analysis.progress import Progress, part
from analysis.stats.overlap import measure_overlap
from viewer.model.cortex import Cortex
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import Display, MapLayer, RegionLayer, Regions
from viewer.model.new_layers import label_layer, map_layer
from viewer.model.origin import Step
from viewer.model.scene import Scene
from viewer.tasks.overlap import Overlaps, overlap_layer

DEMO_P = 0.01
_FILES = Step(("demo",), {"-o": "demo"})
"""Writes all that the demo holds, so that other commands can name it."""


@dataclass(frozen=True, eq=False)
class Demo:
    """The phantom, prepared for drawing."""

    phantom: Phantom
    cortex: Cortex
    maps: dict[str, MapLayer]
    v2: RegionLayer
    overlaps: Overlaps

    def apply(self, scene: Scene) -> None:
        """Replace what is open, and face the stripes."""
        phantom = self.phantom
        scene.set_subject({"lh": self.cortex}, "Simulated demo", simulated=True)
        scene.note_origin(phantom.hemisphere.mesh, _FILES.writes(SUBJECT))
        for name, run in phantom.runs.items():
            scene.note_origin(run.volume, _FILES.writes(f"simulated-{name}.nii.gz"))
            scene.note_origin(run.anatomy_to_scanner, _FILES.writes("simulated-epi-to-anat.lta"))
            scene.add_run(run)
        scene.choose_run(phantom.runs["epi"])
        scene.set_recipe(phantom.recipe, None)
        truth = {"lh": Regions(phantom.hemisphere.mesh, phantom.truth)}
        hidden = Display(visible=False)
        name, origin = "Simulated true stripes", _FILES.writes(TRUTH)
        scene.add_layer(RegionLayer(name=name, regions=truth, display=hidden, origin=origin))
        for layer in (*self.maps.values(), self.v2):
            scene.add_layer(layer)
        scene.add_layer(overlap_layer(self.overlaps.sides, DEMO_P), alone=True)
        scene.look_at("lh", phantom.stripes.v2)


def prepare_demo(progress: Progress, seed: int = 0) -> Demo:
    """Simulate and analyse. Belongs on a worker thread."""
    phantom = make_phantom(seed, part(progress, 0, 0.85))
    hemisphere, v2 = phantom.hemisphere, phantom.stripes.v2
    maps = {}
    for system, found in phantom.maps.items():
        layer = maps[system] = map_layer(f"Simulated {system} stripes", {"lh": found}, SIGNIFICANCE)
        layer.display = replace(layer.display, range=(-20, 20), threshold=(-3, 3))
        layer.origin = _FILES.writes(f"lh.simulated-{system}.func.gii")
    overlap = measure_overlap(hemisphere, *phantom.maps.values(), label=v2)
    progress(0.9, "Shading the surface")
    label = label_layer("Simulated V2", {"lh": (hemisphere.mesh, v2)})
    label.origin = _FILES.writes(f"{SUBJECT}/label/lh.V2.label")
    return Demo(phantom, Cortex.of(hemisphere), maps, label, Overlaps.of({"lh": overlap}, {}))


def write_demo_study(folder: Path, progress: Progress, phantom: Phantom | None = None) -> Path:
    """Write the phantom with its raw runs, and return its study file."""
    from analysis.phantom.runs import save_raw_study

    phantom = phantom or make_phantom(0, part(progress, 0, 0.15))
    with all_or_nothing():
        save_phantom(folder, phantom)
        return save_raw_study(folder, phantom, 0, part(progress, 0.15, 1))
