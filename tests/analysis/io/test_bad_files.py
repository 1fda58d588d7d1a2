"""Bad files are refused by name, and nothing is lost."""

import gzip
import json
import os
import resource
import signal
import struct
import subprocess
import time
import warnings
import zipfile

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    load_events,
    load_hemisphere,
    load_label,
    load_overlay,
    load_run,
    load_study,
    load_subject,
    project,
    save_motion,
)
from analysis.describe import describe
from analysis.geometry.hemisphere import Flat
from analysis.geometry.mesh import Mesh
from analysis.io.flat import load_flat
from analysis.io.formats.patch import save_patch
from analysis.io.labels import read_annotation
from analysis.io.output import all_or_nothing, write_text
from analysis.progress import silent
from tests import studies, synthetic
from tests.analysis.sampling import reference
from viewer.model.opening import Opening, Request
from viewer.model.scene import Scene
from viewer.model.scene_file import save_scene
from viewer.model.scene_reader import SavedScene
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.project import projection_layer

SHAPE = (6, 5, 4)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A small good file of each format, with the function that reads it."""
    folder = tmp_path_factory.mktemp("samples")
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
    groups = {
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
    return {name: (folder / name, read) for names, read in groups.items() for name in names}


NAMES = [
    *(
        "small/surf/lh.white",
        "a.nii",
        "a.nii.gz",
        "a.mgh",
        "lh.curv",
        "lh.a.func.gii",
        "lh.a.annot",
        "lh.a.label",
    ),
    *(
        "lh.a.patch.flat",
        "a.lta",
        "a.dat",
        "a.mat",
        "a.aff12.1D",
        "hmc.txt",
        "a.par",
        "rp_a.txt",
        "a.grad",
    ),
    *("run0_events.tsv", "a.txt", "a.para", "study.toml", "a.surfscope"),
]
WORDS = [
    b"nan",
    b"-1",
    b"1e999",
    b"99999999999",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\0\0\0\0",
    b"\n",
    b"",
    b"0",
    b"null",
    b"[]",
]


def mutate(content, source):
    at = (
        int(source.integers(len(content)))
        if source.random() < 0.6
        else int(source.integers(min(len(content), 130)))
    )
    kind = source.integers(4)
    if kind == 0:
        return content[:at]
    if kind == 1:
        return content[:at] + bytes([source.integers(256)]) + content[at + 1 :]
    word = WORDS[source.integers(len(WORDS))]
    return (
        content[:at] + word + content[at + (len(word) if kind == 2 else int(source.integers(12))) :]
    )


@pytest.fixture
def sample(samples, request):
    path, read = samples[request.param]
    content = path.read_bytes()
    read(path)
    yield path, read, content
    path.write_bytes(content)


@pytest.mark.parametrize("sample", NAMES, indirect=True)
def test_mutations_end_in_success_or_our_own_error(sample):
    path, read, content = sample
    source, refused = np.random.default_rng(0), 0
    members = (
        {n: zipfile.ZipFile(path).read(n) for n in zipfile.ZipFile(path).namelist()}
        if path.suffix == ".surfscope"
        else {}
    )
    for n in range(int(os.environ.get("SURFSCOPE_MUTATIONS", 120))):
        path.write_bytes(mutate(content, source))
        if members and n % 4:  # past the zip's checksums
            chosen = "scene.json" if n % 2 else source.choice(list(members))
            with zipfile.ZipFile(path, "w") as archive:
                for name, member in members.items():
                    archive.writestr(name, mutate(member, source) if name == chosen else member)
        for attempt in (read, describe):
            try:
                with warnings.catch_warnings(action="ignore"):
                    attempt(path)
            except InputError as error:
                assert error.path is not None, error  # noqa: PT017
                refused += 1
    assert refused > 10


@pytest.mark.parametrize("sample", NAMES, indirect=True)
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n", "Git LFS pointer"),
        (b"/annex/objects/MD5E-s9--00.nii.gz\n", "git-annex pointer"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), ""),
    ],
    ids=["empty", "lfs", "annex", "picture"],
)
def test_what_is_not_data_is_refused_by_name(sample, content, cause):
    path, read, _ = sample
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
        read(path)


@pytest.mark.parametrize("sample", [*NAMES[:10], "a.mat", "hmc.txt", "a.surfscope"], indirect=True)
def test_half_a_file_is_refused(sample):
    path, read, content = sample
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match=path.name):
        read(path)


def test_a_cut_off_gzip_is_refused_before_its_frames_are_needed(tmp_path):
    path = synthetic.write_volume(tmp_path / "a.nii.gz", synthetic.noise(30))
    whole = path.read_bytes()
    path.write_bytes(whole[:-5000])
    with pytest.raises(InputError, match="is cut off"):
        load_run(path)
    plain = gzip.decompress(whole)
    path.write_bytes(gzip.compress(plain[:9999]) + gzip.compress(plain[9999:]))
    assert load_run(path).volume.n_frames == 30


@pytest.mark.parametrize(
    ("sample", "at", "content", "cause"),
    [
        ("a.nii", 42, struct.pack("<3h", 30_000, 30_000, 30_000), "do not fit in the file"),
        ("a.nii", 280, bytes(48), "sform is singular"),
        ("small/surf/lh.white", 9, struct.pack(">i", 2**31 - 1), "cut off"),
        ("small/surf/lh.white", 17 + 240, struct.pack(">i", 20), "names vertex 20"),
    ],
    indirect=["sample"],
)
def test_impossible_headers(sample, at, content, cause):
    path, read, good = sample
    path.write_bytes(good[:at] + content + good[at + len(content) :])
    with pytest.raises(InputError, match=cause):
        read(path)


def test_a_failure_leaves_every_earlier_file(tmp_path):
    (tmp_path / "a").write_text("old")

    def write_both():
        with all_or_nothing():
            write_text(tmp_path / "a", "new")
            write_text(tmp_path / "new/b", "new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_both()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_targets_that_cannot_be_written(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "in").write_text("data")
    (tmp_path / "link").symlink_to("in")
    for name, cause in (
        ("pipe", "device or a pipe"),
        ("in/a", "not a folder"),
        ("link", "one of the inputs"),
    ):
        with pytest.raises(InputError, match=cause), all_or_nothing([tmp_path / "in"]):
            write_text(tmp_path / name, "x")
    tmp_path.chmod(0o555)
    if os.geteuid() == 0:  # root may write anywhere
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match="read-only"):
        write_text(tmp_path / "a", "x")
    tmp_path.chmod(0o755)


@pytest.mark.parametrize("stop", ["full", signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_full_disk_or_a_kill_leaves_the_earlier_result(program, cli, tmp_path, stop):
    like = synthetic.write_volume(tmp_path / "like.nii", synthetic.noise())
    out = tmp_path / "out/noise.nii"
    write_text(out, "earlier")

    def limit():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6 if stop == "full" else 2 * 10**9,) * 2)

    args = [*program, "noise", "--like", like, "--frames", "30000", "-o", out]
    with subprocess.Popen(args, preexec_fn=limit, stderr=subprocess.PIPE, text=True) as process:
        while stop != "full" and len(list(out.parent.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.01)
        if stop != "full":
            process.send_signal(stop)
        errors = process.communicate()[1]
    assert out.read_text() == "earlier"
    assert "Traceback" not in errors
    assert process.returncode == {"full": 2, signal.SIGKILL: -9}.get(stop, 130)
    if stop == signal.SIGKILL:
        assert cli("noise", "--like", like, "-o", out) == 0
    assert list(out.parent.iterdir()) == [out]


def test_workbench_reads_what_we_write(cli, workbench, subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "a.nii", 2 + synthetic.noise(1, studies.SHAPE))
    common = ("--subject", subject, "--refine", 1, "--volume", volume)
    assert cli("refine", *common, "-o", tmp_path / "a.surf.gii") == 0
    assert cli("project", *common, "-o", tmp_path / "a.func.gii") == 0
    workbench(
        "-volume-to-surface-mapping",
        volume,
        tmp_path / "a.surf.gii",
        tmp_path / "wb.func.gii",
        "-trilinear",
    )
    ours, theirs = (nib.load(tmp_path / f"{name}.func.gii").agg_data() for name in ("a", "wb"))
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    assert float(
        workbench("-metric-stats", tmp_path / "a.func.gii", "-reduce", "MEAN")
    ) == pytest.approx(ours.mean(), rel=1e-5)
    missed = cli.json("coverage", *common, "-o", tmp_path)["missed_voxels"]
    assert float(workbench("-volume-stats", tmp_path / "missed.nii.gz", "-reduce", "SUM")) == missed
    assert (
        cli(
            "overlap",
            "--subject",
            subject,
            "--thin",
            volume,
            "--thick",
            volume,
            "-o",
            tmp_path / "a.label.gii",
        )
        == 0
    )
    assert "both" in workbench("-file-information", tmp_path / "a.label.gii")


def test_a_cell_that_runs_over_two_lines_is_refused(tmp_path):
    from analysis import load_events

    (tmp_path / "events.csv").write_text('onset,duration,trial_type\n0,8,"colour\nred"\n')
    with pytest.raises(InputError, match="line 2 opens a quote"):
        load_events(tmp_path / "events.csv")


@pytest.mark.parametrize("bug", [TypeError, AttributeError, AssertionError, RuntimeError])
def test_a_bug_in_a_reader_is_not_blamed_on_the_file(samples, monkeypatch, bug):
    def broken(*_):
        raise bug("our mistake")

    monkeypatch.setattr("analysis.io.formats.lta.read_text", broken)
    path, read = samples["a.lta"]
    with pytest.raises(bug, match="our mistake"):
        read(path)


def test_a_bug_in_an_analysis_that_a_reader_calls_is_not_blamed_on_the_file(tmp_path):
    from analysis.geometry.subdivide import subdivide
    from analysis.io.files import reading

    path = tmp_path / "a.txt"
    path.write_text("one")
    broken = Mesh(np.array([[0, 1, 2]], np.int32), 3)
    with pytest.raises(IndexError), reading(path, "list"):
        subdivide(broken, 1, np.ones(2, bool))
    with pytest.raises(InputError, match="is not a valid list"), reading(path, "list"):
        json.loads(path.read_text())
    with pytest.raises(InputError, match=r"surfscope failed .*KeyError.*a bug"):  # noqa: SIM117
        with reading(path, "list"):
            {"values": 1}["valeus"]


def test_lack_of_memory_is_not_blamed_on_the_file(samples, monkeypatch):
    monkeypatch.setattr("analysis.io.formats.lta.read_text", lambda _: np.empty(2**60, np.uint8))
    path, read = samples["a.lta"]
    with pytest.raises(InputError, match=r"a\.lta: cannot be read, because there is not enough"):
        read(path)
