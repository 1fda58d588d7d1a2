"""Whole processes under a cluster's or a container's conditions."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from analysis import run_batch
from tests import synthetic

ROOT = Path(__file__).parents[3]


def start(words, limits=(), env=None, **more):
    def limit():
        for kind, count in limits:
            resource.setrlimit(kind, (count, count))

    more = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "errors": "replace"} | more
    return subprocess.run(
        [*map(str, words)], preexec_fn=limit, env=os.environ | (env or {}), **more
    )


@pytest.fixture
def run(subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "被试.nii", 100 + synthetic.noise(6))
    return ["--subject", subject, "--volume", volume]


@pytest.mark.parametrize(("megabytes", "status"), [(300, 2), (1000, 0), (1500, 0)])
def test_qc_under_ulimit_gives_its_verdict_or_says_why_not(
    program, run, tmp_path, megabytes, status
):
    words = [*program, "qc", *run, "-o", tmp_path / "qc", "--json"]
    done = start(words, [(resource.RLIMIT_AS, megabytes * 10**6)])
    assert done.returncode == status, done.stderr
    assert "ulimit -v" in done.stderr or megabytes == 1500
    if not status:
        assert json.loads(done.stdout) == json.loads((tmp_path / "qc/qc.json").read_text())
        assert "Missed voxels" in (tmp_path / "qc/report.html").read_text("utf-8")


KERNEL = """
from analysis.compute import compiled
@compiled
def double(x):
    return 2 * x
print(double(21))
"""


@pytest.mark.parametrize("trouble", ["read-only", "full", "damaged"])
def test_a_cache_that_fails_costs_only_the_cache(tmp_path, trouble):
    (tmp_path / "kernel.py").write_text(KERNEL)
    words, env = [sys.executable, tmp_path / "kernel.py"], {"PYTHONPATH": str(ROOT)}
    if trouble == "read-only":  # root can write anywhere but into a file
        (tmp_path / "__pycache__").touch()
        env["XDG_CACHE_HOME"] = env["HOME"] = str(tmp_path / "__pycache__/home")
    if trouble == "damaged":
        start(words, env=env, check=True)
        [index] = tmp_path.glob("__pycache__/*.nbi")
        index.write_bytes(index.read_bytes()[:20])
    done = start(words, [(resource.RLIMIT_FSIZE, 100)] if trouble == "full" else [], env)
    assert done.stdout == "42\n", done.stderr
    assert ("NUMBA_CACHE_DIR" in done.stderr) == (trouble != "damaged")


def test_a_folder_named_coverage_beside_a_script(tmp_path):
    (tmp_path / "coverage").mkdir()
    (tmp_path / "kernel.py").write_text(KERNEL)
    done = start([sys.executable, tmp_path / "kernel.py"], env={"PYTHONPATH": str(ROOT)})
    assert done.stdout == "42\n", done.stderr


def test_a_stdout_that_is_full_or_lacks_a_letter(program, run):
    done = start([*program, "info", run[-1]], env={"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "\\u88ab\\u8bd5.nii" in done.stdout
    with Path("/dev/full").open("w") as full:
        done = start([*program, "--version"], stdout=full)
    assert done.returncode == 2
    assert done.stderr == "surfscope: the output cannot be written: No space left on device\n"


@pytest.mark.parametrize(("workers", "threads"), [(1, "8"), (3, "2"), (None, "2")])
def test_a_local_batch_shares_the_cores_out(run, tmp_path, monkeypatch, workers, threads):
    given = []

    def refuse(words, env, **more):
        given.append(env["OMP_NUM_THREADS"])
        raise OSError("not started")

    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("analysis.workers.CORES", 8)
    monkeypatch.setattr("analysis.workers.free_memory", lambda: 10**12)
    monkeypatch.setattr("analysis.child.subprocess.Popen", refuse)
    shutil.copy(run[-1], tmp_path / "a.nii")
    (tmp_path / "runs.tsv").write_text("subject\tvolume\n" + "bert\ta.nii\n" * 4)
    run_batch(tmp_path / "runs.tsv", tmp_path / "out", workers=workers)
    assert given == [threads] * 4
