import json
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from analysis import Cancelled, Recipe, run_batch
from analysis.batch.done import finished
from analysis.batch.entries import find_entries
from analysis.code_version import code_version
from analysis.io.formats.itk import RAS_TO_LPS, save_itk
from tests import effort, synthetic


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    lines = ["Subject;Volume;Name;age"]
    for count in (300, 900):
        synthetic.write_subject(folder / f"s {count}", count=count)
        synthetic.write_volume(folder / f"{count}.nii.gz", 100 + synthetic.noise(6, seed=count))
        lines.append(f"s {count};{count}.nii.gz;;30")
    lines.insert(2, "s 300;absent.nii.gz;../<b>bad;31")
    (folder / "runs.csv").write_text("\r\n".join(lines), "utf-8-sig")
    return folder / "runs.csv"


@pytest.fixture(scope="module")
def local(table):
    with pytest.MonkeyPatch.context() as patch:
        effort.lessen(patch.setattr)
        return run_batch(table, table.parent / "local", Recipe(depths=(0.5,)))


def test_a_bad_run_is_reported_and_the_rest_go_on(cli, table, local):
    coarse, bad, fine = local.rows
    assert (bad["verdict"], bad["name"], bad["folder"]) == ("failed", "../<b>bad", "_b_bad")
    assert "absent.nii.gz: does not exist" in bad["notes"]
    on = ("--subject", table.parent / "s 900", "--volume", table.parent / "900.nii.gz")
    assert fine["missed_share"] == cli.json("coverage", *on, "--depth", 0.5)["missed_share"]
    page = local.index.read_text()
    assert page.index("&lt;b&gt;bad") < page.index(coarse["name"]) < page.index(fine["name"])
    assert (local.index.parent / "runs" / fine["name"] / "report.html").exists()


@pytest.mark.usefixtures("less_effort")
def test_a_rerun_does_only_what_changed(cli, table, local):
    args = ("batch", table, "--depth", 0.5, "-o", local.index.parent)
    assert cli.json(*args)["skipped"] == 2
    assert "<b>bad failed" in cli.err
    assert "age are not used" in cli.err
    os.utime(table.parent / "300.nii.gz")
    again = cli.json(*args)
    assert (again["skipped"], again["runs"]) == (1, local.rows)


def test_a_rerun_sees_every_file_that_was_read_or_has_appeared(tmp_path, monkeypatch):
    subject = synthetic.write_subject(tmp_path / "s", count=300)
    synthetic.write_volume(tmp_path / "a.nii", 100 + synthetic.noise(2))
    (tmp_path / "mc").mkdir()
    for frame in range(2):
        np.savetxt(tmp_path / f"mc/MAT_000{frame}", np.eye(4))
    (tmp_path / "runs.csv").write_text("subject,volume,motion\ns,a.nii,mc\n")
    assert run_batch(tmp_path / "runs.csv", tmp_path / "out").rows[0]["verdict"] != "failed"
    (entry,) = find_entries(tmp_path / "runs.csv", None)
    folder = tmp_path / "out/runs" / entry.name
    assert "data:image/png" in (folder / "report.html").read_text()
    read = json.loads((folder / "done.json").read_text())["read"]
    assert {str(tmp_path / "mc/MAT_0001"), str(subject / "surf/lh.pial")} <= read.keys()

    for path in map(Path, read):
        assert finished(entry, [], folder)
        before = path.stat()
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + 10**9))
        assert not finished(entry, [], folder), path
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for new in (subject / "surf/lh.thickness", tmp_path / "mc/MAT_0002", tmp_path / "a.json"):
        assert finished(entry, [], folder)
        new.touch(exist_ok=False)
        assert not finished(entry, [], folder), new
        new.unlink()
    monkeypatch.setattr("analysis.batch.done.code_version", lambda *_: "other code")
    assert not finished(entry, [], folder)


def test_the_code_version_follows_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.code_version._ROOT", tmp_path)
    (tmp_path / "package").mkdir()
    versions = set()
    for source in ("x = 1", "x = 2", "x = 1"):
        (tmp_path / "package/a.py").write_text(source)
        versions.add(code_version.__wrapped__("package"))
    assert len(versions) == 2


def test_a_cancel_leaves_no_process(table, tmp_path):
    before = set(psutil.Process().children())

    def progress(*_):
        if set(psutil.Process().children()) - before:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_batch(table, tmp_path, progress=progress)
    assert not set(psutil.Process().children()) - before


def command_of(process):
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:  # it has ended since it was listed
        return []


@pytest.mark.parametrize("kill", [False, True])
def test_a_dask_cluster_gives_the_same(table, local, tmp_path, kill):
    from distributed import Client, LocalCluster

    how = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    how["preload"] = ["tests.effort"]
    with LocalCluster(**how) as cluster, Client(cluster, set_as_default=False) as client:
        workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        killed = []

        def kill_a_busy_worker():
            for _ in range(600):
                time.sleep(0.1)
                for worker in workers:
                    for child in worker.children():
                        if "900.nii.gz" in " ".join(command_of(child)):
                            killed.extend((worker, child))
                            for process in killed:
                                process.send_signal(signal.SIGKILL)
                            return

        killer = threading.Thread(target=kill_a_busy_worker if kill else None)
        killer.start()
        found = run_batch(
            table, tmp_path, Recipe(depths=(0.5,)), scheduler=cluster.scheduler_address
        )
        killer.join()
    assert bool(killed) == kill
    assert found.rows == local.rows
    for row in (found.rows[0], found.rows[2]):
        ours, theirs = (x.index.parent / "runs" / row["name"] / "qc.json" for x in (found, local))
        assert json.loads(ours.read_text()) == json.loads(theirs.read_text())


@pytest.mark.usefixtures("less_effort")
def test_fmriprep_transforms_are_chained_from_the_anatomy_to_the_run(cli, tmp_path):
    to_t1, to_bold = (
        synthetic.rigid((9, 0, 4), (3, -2, 1)),
        synthetic.rigid((0, 12, -6), (-4, 1, 2)),
    )
    subject = synthetic.write_subject(tmp_path / "sourcedata/freesurfer/sub-01")
    func, stem = tmp_path / "sub-01/ses-a/func", "sub-01_ses-a_task-x"
    moves = np.array([synthetic.rigid((0, 0, 0), (0.1 * n, 0, 0)) for n in range(6)])
    for path, matrices in {
        tmp_path / "sub-01/anat/sub-01_from-T1w_to-fsnative_mode-image_xfm.txt": to_t1[None],
        func / f"{stem}_from-boldref_to-T1w_mode-image_desc-coreg_xfm.txt": to_bold[None],
        func / f"{stem}_from-orig_to-boldref_mode-image_desc-hmc_xfm.txt": moves,
    }.items():
        save_itk(path, RAS_TO_LPS @ matrices @ RAS_TO_LPS)
    data = 100 + synthetic.noise(6)
    moved = to_bold @ to_t1 @ synthetic.slab()
    synthetic.write_volume(func / f"{stem}_desc-preproc_bold.nii.gz", data, moved)
    for name in (f"{stem}_space-MNI", "sub-01_ses-a_task-y_space-MNI", "sub-01_task-z_space-T1w"):
        (func / f"{name}_desc-preproc_bold.nii.gz").touch()
    good, template, empty = cli.json("batch", tmp_path, "-o", tmp_path / "out")["runs"]
    plain = synthetic.write_volume(tmp_path / "plain.nii.gz", data)
    expected = cli.json("coverage", "--subject", subject, "--volume", plain)
    assert good["missed_share"] == expected["missed_share"]
    assert good["mean_fd_mm"] == pytest.approx(0.1)
    assert "only in a template's space" in template["notes"]
    assert "is empty" in empty["notes"]
