"""The files that a stored scene and study refer to, and how a release makes those two.

At a release that changes a format, run ``python -m tests.released.stored FOLDER`` and keep what it
prints the names of.
"""

import sys
from pathlib import Path

import numpy as np

from tests import moving, studies, synthetic
from viewer.tasks.core.inputs import Inputs

REGISTRATION = synthetic.rigid((2, -1, 3), (0.5, 1, -1), synthetic.CENTRE)


def write_files(folder):
    studies.write_study(folder, runs_each=1)
    moving.write_run(folder)
    ends = ((moving.SHAPE, moving.AFFINE), ((256, 256, 256), synthetic.anatomy_affine()))
    synthetic.write_lta(folder / "run.lta", 1, np.linalg.inv(REGISTRATION), *ends)


def store(folder):
    from analysis import Recipe, load_label, load_run, load_study, load_subject
    from analysis.progress import silent
    from analysis.study.files import keys, saving
    from viewer.model import scene_file
    from viewer.model.cortex import Cortex
    from viewer.model.new_layers import label_layer, run_layer
    from viewer.model.scene import Scene
    from viewer.tasks.core.outcome import perform
    from viewer.tasks.coverage import FindMissedVoxels
    from viewer.tasks.project import Project

    write_files(folder)
    scene, left = Scene(), load_subject(folder / "bert")["lh"]
    scene.set_subject({"lh": Cortex.of(left)}, "bert")
    files = {"reg": folder / "run.lta", "motion": folder / "hmc.txt"}
    scene.add_run(load_run(folder / "run.nii.gz", left, **files))
    label = label_layer("V2", {"lh": (left.mesh, load_label(folder / "lh.V2.label", left))})
    scene.add_layer(label)
    scene.set_recipe(Recipe(refine=1, depths=(0, 0.5), interp="cubic"), label)
    inputs = Inputs.of(scene)
    for task in (Project(), FindMissedVoxels()):
        outcome = perform(task, inputs, silent)
        scene.add_layer(*outcome.layers(outcome.result.layers))
        scene.keep_finding(task.name, outcome.finding())
    scene.set_display(scene.layers[0], colormap="hot", range=(400.0, 600.0), frame=3)
    scene.add_layer(run_layer(scene.hemispheres, scene.run, scene.recipe.typical_depth, silent))
    scene_file.save_scene(folder / f"scene-{scene_file.VERSION}.surfscope", scene)
    saving.save_study(folder / f"study-{keys.VERSION}.toml", load_study(folder / "study.toml"))
    print(*folder.glob("scene-*"), *folder.glob("study-*"))


if __name__ == "__main__":
    store(Path(sys.argv[1]))
