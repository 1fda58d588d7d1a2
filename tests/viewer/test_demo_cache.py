import errno
import os

import pytest

from analysis.errors import Cancelled
from analysis.io.output import write_text
from viewer.demo import cache
from viewer.system import cache_folder


class Writer:
    def __init__(self):
        self.calls = 0

    def __call__(self, folder):
        self.calls += 1
        write_text(folder / "runs" / "a.txt", "simulated")


@pytest.fixture
def write(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "temporary_folder", lambda: tmp_path / "passing")
    return Writer()


def test_files_are_reused_until_one_is_changed_or_gone(write):
    file = cache.kept_folder("set", write) / "runs" / "a.txt"
    assert file.is_relative_to(cache_folder())
    cache.kept_folder("set", write)
    assert write.calls == 1
    for harm in (file.unlink, lambda: file.write_text("SIMULATED")):
        harm()
        cache.kept_folder("set", write)
        assert file.read_text() == "simulated"


def test_other_code_writes_anew_and_only_one_older_version_stays(write, monkeypatch):
    folders = []
    for n in range(3):
        monkeypatch.setattr(cache, "code_version", lambda *_, n=n: str(n))
        folders.append(cache.kept_folder("set", write))
        os.utime(folders[-1].parent, (n, n))
    assert write.calls == 3
    assert [folder.exists() for folder in folders] == [False, True, True]


def test_a_cancelled_set_leaves_nothing_and_a_killed_one_is_swept(write):
    def cancelled(folder):
        write(folder)
        raise Cancelled

    home = cache.kept_folder("first", write).parent
    (home / ".999999999-abc.part").mkdir()
    with pytest.raises(Cancelled):
        cache.kept_folder("second", cancelled)
    assert [path.name for path in home.iterdir()] == ["first"]


@pytest.mark.parametrize("fault", ["blocked", "full"])
def test_a_cache_that_cannot_be_written_costs_only_the_cache(fault, write, caplog, tmp_path):
    def filling(folder):
        write(folder)
        if folder.is_relative_to(cache_folder()):
            raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "blocked":
        cache_folder().write_text("a file in the folder's place")
    folder = cache.kept_folder("set", filling)
    assert folder.is_relative_to(tmp_path / "passing")
    assert (folder / "runs" / "a.txt").read_text() == "simulated"
    assert "not kept for next time" in caplog.text
    assert not list(cache_folder().parent.rglob("a.txt"))
    calls = write.calls
    assert cache.kept_folder("set", filling) == folder
    assert write.calls == calls
