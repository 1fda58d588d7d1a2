import re
import subprocess
import sys
from pathlib import Path

import analysis
import viewer

PAGE = Path(__file__).parents[2] / "docs/python.md"


def test_the_documented_names_are_the_public_ones():
    documented = set(re.findall(r"^\| `(\w+)", PAGE.read_text().split("## Results")[0], re.M))
    assert documented == set(analysis.__all__)
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)


def test_dir_lists_the_public_names():
    assert set(analysis.__all__) <= set(dir(analysis))


def test_a_type_checker_sees_the_signatures(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from analysis import load_run, project\n"
        "project(1, 2, 3, nonsense=4)\nload_run('a', regg='b')\n"
    )
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=PAGE.parents[1], capture_output=True, text=True
    )
    assert 'Unexpected keyword argument "nonsense"' in checked.stdout
    assert 'Unexpected keyword argument "regg"' in checked.stdout
    assert 'incompatible type "int"; expected "Hemisphere"' in checked.stdout


def test_the_documented_pictures_are_the_public_names_of_the_viewer():
    documented = re.findall(r"^\| `(\w+)", PAGE.read_text().split("## Pictures")[1], re.M)
    assert documented == sorted(viewer.__all__)


def test_what_the_set_up_script_imports_needs_no_installed_package():
    subprocess.run(
        [sys.executable, "-S", "-c", "import viewer.system"], cwd=PAGE.parents[1], check=True
    )
