import gc
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import effort, synthetic

ROOT = Path(__file__).parent.parent


def pytest_configure(config):
    """Give each test process a screen of its own, so that no window lands on the user's."""
    os.environ["QT_API"] = "pyqt5"
    # Parallel workers inherit this. They fill the cores, so BLAS threads would only wait and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("LP_NUM_THREADS", "0")  # and so would Mesa's
    if sys.platform != "linux":
        return
    if not shutil.which("Xvfb"):
        raise pytest.UsageError("the tests need Xvfb: sudo apt-get install xvfb")
    read, write = os.pipe()
    server = subprocess.Popen(
        [
            "Xvfb",
            "-displayfd",
            str(write),
            "-screen",
            "0",
            "2800x1600x24",
            "-nolisten",
            "tcp",
            "-terminate",
        ],
        pass_fds=[write],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.close(write)
    with os.fdopen(read) as pipe:
        os.environ["DISPLAY"] = f":{int(pipe.readline())}"
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    # The server ends with its last client. This connection lasts until the process does, so Qt
    # never loses its display while it shuts down.
    import ctypes

    assert ctypes.CDLL("libX11.so.6").XOpenDisplay(None), "Xvfb did not start"
    config.xvfb = server


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through every module's objects


@pytest.fixture(scope="session", autouse=True)
def _library_caches(tmp_path_factory):
    """Each test has a cache folder of its own, where these would be made again by each process."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("MPLCONFIGDIR", "MESA_SHADER_CACHE_DIR"):
            patch.setenv(name, os.environ.get(name) or str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def less_effort(monkeypatch):
    effort.lessen(monkeypatch.setattr)


@pytest.fixture(autouse=True)
def _own_settings(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("settings")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", str(home))
    monkeypatch.setenv("XDG_STATE_HOME", str(home))
    monkeypatch.delenv("SUBJECTS_DIR", raising=False)
    return home


@pytest.fixture(scope="session")
def data():
    """Real files written by other tools."""
    folder = os.environ.get("SURFSCOPE_TEST_DATA")
    if not folder:
        pytest.skip("SURFSCOPE_TEST_DATA is not set, so there are no real files to test against")
    assert Path(folder, "subject-s1").is_dir(), f"{folder} is not the test data"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def s1(data):
    from analysis import load_subject

    return load_subject(data / "subject-s1")["lh"]


@pytest.fixture(scope="session")
def s1_run(data, s1):
    from analysis import load_run

    func = data / "subject-s1" / "func"
    return load_run(func / "epi.nii.gz", s1, reg=func / "epi-to-anat.lta")


@pytest.fixture(scope="session")
def reference_slab():
    import numpy as np

    return synthetic.run_of(np.zeros((192, 192, 44), np.float32), synthetic.REFERENCE_SLAB)


@pytest.fixture(scope="session")
def workbench():
    if not shutil.which("wb_command"):
        assert not os.environ.get("CI"), "CI must have wb_command"
        pytest.skip("wb_command is not installed")

    def call(*args):
        done = subprocess.run(["wb_command", *map(str, args)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call


@pytest.fixture(scope="session")
def ball():
    return synthetic.hemisphere()


@pytest.fixture
def subject(tmp_path):
    return synthetic.write_subject(tmp_path / "bert")


class Command:
    """Runs the command line in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *args):
        from viewer.cli import run

        self._capsys.readouterr()
        status = run([str(arg) for arg in args])
        self.out, self.err = self._capsys.readouterr()
        return status

    def json(self, *args):
        assert self(*args, "--json") == 0, self.err
        return json.loads(self.out)

    def script(self, text):
        """Run copied commands in turn, and return the last one's JSON."""
        for line in text.split(" &&\n"):
            program, *words = shlex.split(line)
            assert program == "surfscope"
            facts = self.json(*words)
        return facts

    def refusal(self, *args):
        assert self(*args) == 2
        assert self.out == ""
        assert self.err.count("\n") == 1, self.err
        return self.err


@pytest.fixture
def cli(capsys):
    return Command(capsys)


@pytest.fixture(scope="session")
def program():
    """The start of a command line that runs surfscope in a new process."""
    return [sys.executable, str(ROOT / "main.py")]
