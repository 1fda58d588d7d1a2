"""Bad files are refused by name, and nothing is lost."""

import gzip
import json
import os
import re
import resource
import signal
import struct
import subprocess
import time

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    load_events,
    load_run,
)
from analysis.geometry.mesh import Mesh
from analysis.io.output import all_or_nothing, write_text
from tests import studies, synthetic
from tests.analysis.io.samples import NAMES


# A .mat beside an image may be any program's, so one that is not SPM's is passed over.
@pytest.mark.parametrize("sample", [name for name in NAMES if name != "b.mat"], indirect=True)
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
    with pytest.raises(InputError, match=f"{re.escape(path.name)}: .*{cause}"):
        read(path)


@pytest.mark.parametrize(
    "sample",
    [
        *("small/surf/lh.white", "a.nii", "a.nii.gz", "a.mgh", "lh.curv", "lh.a.func.gii"),
        *(
            "lh.a.annot",
            "lh.a.label",
            "lh.a.patch.flat",
            "a.lta",
            "a.mat",
            "hmc.txt",
            "a.surfscope",
        ),
        *(
            "lh.a.surf.gii",
            "lh.white.asc",
            "a.wb.spec",
            "b.hdr",
            "b.mat",
            "a.dtseries.nii",
            "a.dlabel.nii",
        ),
    ],
    indirect=True,
)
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
