"""What a program can rely on: flags, signatures and JSON keys.

At a release, ``python -m tests.released.interface > tests/released/COMMIT.json`` records them.
"""

import contextlib
import inspect
import io
import json
import shlex
import tempfile
from pathlib import Path

import click
import numpy as np

import analysis
from tests import cohorts, moving, studies, synthetic
from viewer import cli

_RUN = "--subject bert --volume run.nii.gz --motion hmc.txt"
_MAPS = " ".join(f"lh.s{n}.task.func.gii" for n in range(8))
_BETAS = " ".join(f"lh.s{n}.betas.func.gii" for n in range(8))
_TASKS = " ".join(f"--task lh.s{n}.task.func.gii" for n in range(8))
_PAIR = "--thin lh.s0.task.func.gii --thick lh.s1.task.func.gii"
CALLS = [
    "info run.nii.gz",
    "info bert/surf/lh.white",
    f"qc {_RUN} {_PAIR} -o out",
    f"alignment {_RUN}",
    f"footprint {_RUN} --vertex 100",
    f"footprint {_RUN} --voxel 20,19,22",
    "region --subject bert --grow 0 --threshold 2 --overlay lh.s0.task.func.gii --distance 1,90",
    "refine --subject bert --refine 1 -o out/lh.white",
    f"project {_RUN} -o out/p.func.gii",
    "project --subject both --volume wide.nii -o out/p.mgz",
    f"coverage {_RUN} -o out",
    f"profile {_RUN}",
    f"blur {_RUN} --voxels -o out",
    f"blur {_RUN} --compare -o out",
    "noise --like run.nii.gz --frames 12 -o out/noise.nii",
    "blur --measured noise.nii -o out",
    "motion --volume run.nii.gz --motion hmc.txt -o out/m.txt",
    "motion --volume small.nii --accuracy",
    "distortion --subject bert --volume run.nii.gz --warp warp.nii -o out",
    f"overlap --subject bert {_PAIR} --path 1,500 -o out/o.func.gii",
    "glm --subject bert --volume study/run1.nii --events study/run1_events.tsv -o out",
    "retinotopy --subject bert --forward study/run1.nii --cycles 4 -o out",
    "stripes study/study.toml --strategies default,composed -o out",
    "smooth --subject bert --overlay lh.s0.task.func.gii --fwhm 2 -o out/s.func.gii",
    "smooth --volume run.nii.gz --fwhm 2 -o out/s.nii",
    "smooth --sweep --subject bert --volume study/run1.nii --fwhm 2 -o out",
    "group resample lh.s0.task.func.gii --subject bert --to template -o out",
    f"group overlap {_MAPS} --threshold 3 --annot lh.parcels.label.gii -o out",
    f"group ttest {_MAPS} -o out",
    f"group parcels {_BETAS} {_TASKS} --annot lh.parcels.label.gii -o out",
    "group clusters lh.s0.task.func.gii --subject bert --threshold 1.5 -o out/c.csv",
    f"group winner {_MAPS} -o out/w.label.gii",
    "group correlate lh.s0.task.func.gii lh.s1.task.func.gii --subject bert",
    "batch runs.tsv -o out",
    "screenshot bert --size 200x150 -o out/f.png",
]


def write_inputs(folder):
    cohorts.write_subject(folder / "bert")
    cohorts.write_subject(folder / "template", 900)
    synthetic.write_subject(folder / "both", ("lh", "rh"))
    cohorts.write_cohort(folder, synthetic.hemisphere())
    moving.write_run(folder)
    moving.write_stretch(folder)
    studies.write_study(folder / "study")
    synthetic.write_volume(folder / "wide.nii", synthetic.noise(1, (70, 70, 40)))
    synthetic.write_volume(folder / "noise.nii", synthetic.noise(12))
    image = next(analysis.load_run(folder / "run.nii.gz").volume.frames())
    synthetic.write_volume(folder / "small.nii", image[:24, :24, :20], np.eye(4))
    (folder / "runs.tsv").write_text("subject\tvolume\tmotion\nbert\trun.nii.gz\thmc.txt\n")


def _keys(value, path=""):
    if isinstance(value, dict):
        paths = {f"{path}.{key}": item for key, item in value.items()}
        return {*paths, *(key for name, item in paths.items() for key in _keys(item, name))}
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, f"{path}[]")}
    return set()


def outcome(call, folder):
    """The JSON keys that a call prints, and the files that it writes."""
    with tempfile.TemporaryDirectory(dir=folder) as out, contextlib.chdir(folder):
        words = shlex.split(call.replace("-o out", f"-o {Path(out).name}"))
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert cli.run([*words, "--json"]) == 0, call
        files = [path.relative_to(out).as_posix() for path in Path(out).rglob("*.*")]
    files = [name for name in files if not name.startswith(".")]
    return {"keys": sorted(_keys(json.loads(printed.getvalue()))), "files": sorted(files)}


def flags(group=cli.cli, prefix=""):
    """By command and flag: what it takes, and whether it must be given."""
    found = {}
    for name in group.list_commands(click.Context(group)):
        command = group.get_command(click.Context(group), name)
        if isinstance(command, click.Group):
            found |= flags(command, f"{name} ")
            continue
        for each in command.params:
            names = each.opts if isinstance(each, click.Option) else ["(arguments)"]
            for flag in names:
                found[f"{prefix}{name} {flag}"] = {
                    "switch": bool(getattr(each, "is_flag", False)),
                    "repeats": bool(each.multiple or each.nargs < 0),
                    "required": each.required,
                    "choices": [str(choice) for choice in getattr(each.type, "choices", [])],
                }
    return found


def signatures():
    """By public name: its parameters in order, each as name, kind and default."""
    found = {}
    for name in analysis.__all__:
        if name != "Cancelled":
            found[name] = [
                [each.name, each.kind.name, _default(each.default)]
                for each in inspect.signature(getattr(analysis, name)).parameters.values()
            ]
    return found


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return value.__name__ if callable(value) else repr(value)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as inputs:
        write_inputs(Path(inputs))
        calls = {call: outcome(call, Path(inputs)) for call in CALLS}
    sections = {"flags": flags(), "signatures": signatures(), "calls": calls}
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n}"
        for title, rows in sections.items()
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
