"""A small good file of each format that is read."""

import json

import nibabel as nib
import numpy as np
from scipy.io import savemat

from analysis import (
    load_confounds,
    load_events,
    load_hemisphere,
    load_label,
    load_overlay,
    load_run,
    load_study,
    load_subject,
    project,
    save_motion,
    save_overlay,
    save_surface,
)
from analysis.batch.entries import find_entries
from analysis.geometry.hemisphere import Flat
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.io.flat import load_flat
from analysis.io.formats.patch import save_patch
from analysis.io.labels import read_annotation, save_annotation
from analysis.progress import silent
from tests import studies, synthetic
from tests.analysis.io.label_samples import write_tables
from tests.analysis.sampling import reference
from viewer.model.opening import Opening, Request
from viewer.model.scene import Scene
from viewer.model.scene_file import save_scene
from viewer.model.scene_reader import SavedScene
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.project import projection_layer

NAMES = [
    *("small/surf/lh.white", "lh.a.surf.gii", "lh.white.asc", "a.spec", "a.wb.spec"),
    *("a.nii", "a.nii.gz", "a.mgh", "b.hdr", "b.mat", "b+orig.HEAD", "c.json"),
    *(
        "lh.curv",
        "lh.a.func.gii",
        "a.dtseries.nii",
        "lh.a.1D.dset",
        "lh.sparse.gii",
        "lh.notes.mgh",
    ),
    *("lh.a.annot", "lh.a.label", "lh.a.label.gii", "a.dlabel.nii", "lh.a.patch.flat"),
    *(
        "a.lta",
        "a.dat",
        "a.mat",
        "a.aff12.1D",
        "ants.mat",
        "hmc.txt",
        "a.par",
        "rp_a.txt",
        "a.grad",
    ),
    *(
        "run0_events.tsv",
        "a.txt",
        "a.para",
        "runs.csv",
        "confounds.tsv",
        "study.toml",
        "a.surfscope",
    ),
]
SHAPE = (6, 5, 4)


def write_samples(folder):
    """A small good file of each format, with the function that reads it."""
    study = studies.write_study(folder, 1)
    found = load_subject(synthetic.write_subject(folder / "small", count=20))["lh"]
    volume = synthetic.write_volume(
        folder / "a.nii", synthetic.noise(3, SHAPE), synthetic.slab(SHAPE, (6, 6, 7))
    )
    run, moved = load_run(volume), synthetic.rigid((1, 2, 3), (1, 1, 1))
    ends = ((SHAPE, run.grid.voxel_to_scanner), ((256,) * 3, synthetic.anatomy_affine()))
    nib.save(nib.load(volume), folder / "a.nii.gz")
    nib.save(nib.MGHImage(synthetic.noise(3, SHAPE), synthetic.slab()), folder / "a.mgh")
    nib.freesurfer.write_morph_data(folder / "lh.curv", np.arange(20))
    nib.freesurfer.write_annot(
        folder / "lh.a.annot", np.arange(20) % 2, np.array([[9, 8, 7, 0], [1, 2, 3, 0]]), ["a", "b"]
    )
    synthetic.write_overlay(folder / "lh.a.func.gii", np.arange(20))
    synthetic.write_label(folder / "lh.a.label", synthetic.cap(found))
    synthetic.write_lta(folder / "a.lta", 1, moved, *ends)
    (folder / "a.dat").write_text(f"bert\n6\n7\n0.15\n{synthetic.matrix_text(moved)}\nround\n")
    (folder / "a.mat").write_text(synthetic.matrix_text(moved))
    (folder / "a.aff12.1D").write_text(" ".join(map(str, moved[:3].ravel())))
    (folder / "a.txt").write_text("4 12.5 1\n30 12 1\n")
    (folder / "a.para").write_text("0 0 4 1 rest\n4 1 12.5 1 face\n")
    (folder / "a.grad").write_text(
        " 0.25 m = R0\n  1 A( 3, 0) -0.07 z\n  2 A( 3, 1) -0.05 x\n  3 B( 3, 1) -0.05 y\n"
    )
    for name in ("a.par", "rp_a.txt"):
        np.savetxt(folder / name, np.full((3, 6), 0.01), "%.3f")
    save_motion(folder / "hmc.txt", reference.wobble(3))
    save_patch(
        folder / "lh.a.patch.flat",
        Flat(found.white[:, :2], np.ones(len(found.mesh.faces), bool)),
        found.mesh,
    )
    scene = Scene()
    Opening(scene, Request((folder / "small", volume, folder / "lh.a.annot"))).read(silent).apply(
        scene
    )
    scene.add_layer(projection_layer(Inputs.of(scene), Inputs.of(scene).analyse(project, silent)))
    save_scene(folder / "a.surfscope", scene, {"size": [99, 99]})
    write_more(folder, found)
    groups = {
        ("lh.a.surf.gii", "lh.white.asc"): load_hemisphere,
        ("a.spec", "a.wb.spec"): load_subject,
        ("b.hdr", "b+orig.HEAD"): lambda p: list(load_run(p).volume.frames()),
        ("b.mat",): lambda p: load_run(p.with_suffix(".hdr")),
        ("c.json",): lambda p: load_run(
            p.with_suffix(".nii"), warp=folder / "hz.nii", warp_format="fieldmap"
        ),
        ("a.dtseries.nii", "lh.a.1D.dset", "lh.sparse.gii", "lh.notes.mgh"): lambda p: load_overlay(
            p, found
        ),
        ("lh.a.label.gii", "a.dlabel.nii"): read_annotation,
        ("ants.mat",): lambda p: load_run(volume, found, reg=p),
        ("runs.csv",): find_entries,
        ("confounds.tsv",): load_confounds,
        ("small/surf/lh.white",): load_hemisphere,
        ("a.nii", "a.nii.gz", "a.mgh"): lambda p: list(load_run(p).volume.frames()),
        ("lh.curv", "lh.a.func.gii"): lambda p: load_overlay(p, found),
        ("lh.a.annot",): read_annotation,
        ("lh.a.label",): lambda p: load_label(p, found),
        ("lh.a.patch.flat",): lambda p: load_flat(p, found.mesh),
        ("a.lta", "a.dat", "a.mat", "a.aff12.1D"): lambda p: load_run(volume, found, reg=p),
        ("hmc.txt", "a.par", "rp_a.txt"): lambda p: load_run(volume, motion=p),
        ("a.grad",): lambda p: load_run(volume, warp=p),
        ("run0_events.tsv", "a.txt", "a.para"): load_events,
        (study.name,): load_study,
        ("a.surfscope",): lambda p: SavedScene(p).read(silent),
    }
    files = {name: (folder / name, read) for names, read in groups.items() for name in names}
    return files | write_tables(folder / "tables", folder / "b+orig.HEAD")


def write_more(folder, found):
    """The formats of Workbench, SUMA, SPM, AFNI, ANTs and BIDS."""
    values, faces = np.float32(np.arange(60).reshape(3, 20)), found.mesh.faces
    save_surface(folder / "lh.a.surf.gii", found)
    rows = [f"{x} {y} {z} 0" for x, y, z in (*found.white.round(2), *faces.astype(int))]
    (folder / "lh.white.asc").write_text("\n".join(["#!ascii version", f"20 {len(faces)}", *rows]))
    (folder / "a.spec").write_text("NewSurface\nSurfaceName = lh.white.asc\nSurfaceState = white\n")
    (folder / "a.wb.spec").write_text(
        '<CaretSpecFile><DataFile Structure="CortexLeft" DataFileType="SURFACE">'
        "small/surf/lh.white</DataFile></CaretSpecFile>"
    )
    nib.Spm2AnalyzeImage(synthetic.noise(2, SHAPE), synthetic.slab()).to_filename(folder / "b.hdr")
    fields = {"DATASET_RANK": [3, 1], "DATASET_DIMENSIONS": SHAPE, "BRICK_TYPES": [3]}
    fields |= {"ORIENT_SPECIFIC": [0, 3, 4], "ORIGIN": [1.5] * 3, "DELTA": [2.5] * 3}
    blocks = [
        f"\ntype = {'float' if own[0] % 1 else 'integer'}-attribute\nname = {name}\n"
        f"count = {len(own)}\n {' '.join(map(str, own))}\n"
        for name, own in fields.items()
    ]
    order = "\ntype = string-attribute\nname = BYTEORDER_STRING\ncount = 10\n'LSB_FIRST~\n"
    (folder / "b+orig.HEAD").write_text("".join(blocks) + order)
    (folder / "b+orig.BRIK").write_bytes(np.ones(SHAPE, "<f4").tobytes())
    synthetic.write_volume(folder / "c.nii", synthetic.noise(3, SHAPE))
    synthetic.write_volume(folder / "hz.nii", np.ones(SHAPE))
    facts = {"RepetitionTime": 2, "SliceTiming": [0, 0.5, 1, 1.5], "StartTime": 0.5}
    facts |= {"TotalReadoutTime": 0.03, "PhaseEncodingDirection": "j-"}
    (folder / "c.json").write_text(json.dumps(facts))
    save_overlay(folder / "a.dtseries.nii", SurfaceMap(found.mesh, values, 2.0), "lh")
    timing = Timing.of_slices(np.arange(20) % 2, 0.0, "given")
    save_overlay(
        folder / "lh.notes.mgh", SurfaceMap(found.mesh, values, 2.0, period=360.0, timing=timing)
    )
    np.savetxt(folder / "lh.a.1D.dset", np.c_[np.arange(0, 20, 2), values.T[::2]], "%g")
    array = nib.gifti.GiftiDataArray
    sparse = [array(np.int32([3, 7]), "node index"), array(values[0, :2], encoding="ASCII")]
    nib.save(nib.GiftiImage(darrays=sparse), folder / "lh.sparse.gii")
    save_annotation(folder / "lh.a.label.gii", read_annotation(folder / "lh.a.annot"))
    table = nib.cifti2.LabelAxis(["a"], {0: ("???", (1, 1, 1, 0)), 1: ("b", (1, 0, 0, 1))})
    cortex = nib.cifti2.BrainModelAxis.from_surface(np.arange(20), 20, "CortexLeft")
    labels = nib.Cifti2Image(values[:1] % 2, (table, cortex))
    labels.nifti_header.set_intent("ConnDenseLabel")
    nib.save(labels, folder / "a.dlabel.nii")
    affine = {"AffineTransform_double_3_3": np.r_[np.eye(3).ravel(), 1, 2, 3][:, None]}
    savemat(folder / "ants.mat", affine | {"fixed": np.zeros((3, 1))}, format="4")
    (folder / "runs.csv").write_text('subject,volume,name,note\nsmall,a.nii,"a, b",c\n')
    (folder / "confounds.tsv").write_text("a\tb\nn/a\t1\n0.5\t2\n1.5\t3\n")
