"""The files that a stored scene and study refer to, and how a release makes those two.

At a release that changes a format, run ``python -m tests.released.stored FOLDER`` and keep what it
prints the names of.
"""

import sys
from pathlib import Path

import numpy as np

from tests import moving, studies, synthetic

REGISTRATION = synthetic.rigid((2, -1, 3), (0.5, 1, -1), synthetic.CENTRE)


def write_files(folder):
    studies.write_study(folder, runs_each=1)
    moving.write_run(folder)
    ends = ((moving.SHAPE, moving.AFFINE), ((256, 256, 256), synthetic.anatomy_affine()))
    synthetic.write_lta(folder / "run.lta", 1, np.linalg.inv(REGISTRATION), *ends)


def store(folder):
    from analysis import Recipe, load_label, load_run, load_study, load_subject, project
    from analysis import measure_coverage as coverage
    from analysis.progress import silent
    from analysis.study import file
    from viewer.model import results, scene_file
    from viewer.model.cortex import Cortex
    from viewer.model.scene import Scene

    write_files(folder)
    scene, left = Scene(), load_subject(folder / "bert")["lh"]
    scene.set_subject({"lh": Cortex.of(left)}, "bert")
    files = {"reg": folder / "run.lta", "motion": folder / "hmc.txt"}
    scene.add_run(load_run(folder / "run.nii.gz", left, **files))
    label = results.label_layer("V2", {"lh": (left.mesh, load_label(folder / "lh.V2.label", left))})
    scene.add_layer(label)
    scene.set_recipe(Recipe(refine=1, depths=(0, 0.5), interp="cubic"), label)
    inputs = scene.inputs()
    scene.add_layer(results.projection_layer(inputs, inputs.analyse(project, silent)))
    scene.set_display(scene.selected, colormap="hot", range=(400.0, 600.0), frame=3)
    scene.add_layer(results.missed_layer(inputs, inputs.analyse(coverage, silent)))
    scene.add_layer(results.run_layer(inputs, silent))
    scene_file.save_scene(folder / f"scene-{scene_file.VERSION}.surfscope", scene)
    file.save_study(folder / f"study-{file.VERSION}.toml", load_study(folder / "study.toml"))
    print(*folder.glob("scene-*"), *folder.glob("study-*"))


if __name__ == "__main__":
    store(Path(sys.argv[1]))
