"""The analysis of the walk-through in docs/development.md, tested in a copy of the project."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pytest

from viewer.tasks.core.options import Number
from viewer.tasks.core.rules import check_task
from viewer.tasks.profile import Profile

ROOT = Path(__file__).parents[2]


def test_three_new_files_give_a_command_and_a_page(tmp_path):
    for name in ("analysis", "viewer", "resources", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    page = (ROOT / "docs/development.md").read_text("utf-8")
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL)
    assert len(files) == 3
    for name, code in files:
        assert not (tmp_path / name).exists()
        (tmp_path / name).write_text(code, "utf-8")
    tests = (files[-1][0], "tests/viewer/qt/test_every_task.py", "-k", "test_thin or [thin]")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *tests], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 passed" in done.stdout, done.stdout + done.stderr


def test_a_slip_in_a_task_is_named():
    @dataclass(frozen=True, kw_only=True)
    class Deep(Profile):
        """Its option clashes with the recipe's."""

        depth: Annotated[float, Number("Depth", "How deep.")] = 0

    check_task(Profile, "profile")
    with pytest.raises(TypeError, match="Deep cannot have an option depth"):
        check_task(Deep, "profile")
    with pytest.raises(TypeError, match="must begin with that"):
        check_task(Profile, "low-signal")
