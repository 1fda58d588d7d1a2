"""Set up .venv in this checkout, then start the demo or run the tests.

    python3 scripts/bootstrap.py demo [--out DIR]
    python3 scripts/bootstrap.py test [pytest arguments]
    python3 scripts/bootstrap.py install

Needs only Python. A second run skips what is already done.
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def say(text: str) -> None:
    """Report a step on stderr."""
    print(f"surfscope set-up: {text}", file=sys.stderr, flush=True)


def needed_packages(testing: bool) -> list[str]:
    """The Debian packages that this computer lacks."""
    from viewer import system

    if sys.platform != "linux":
        return []
    packages = system.missing_packages({**system.WINDOW_LIBRARIES, **system.OFFSCREEN_LIBRARIES})
    if importlib.util.find_spec("ensurepip") is None:
        packages.append(f"python{sysconfig.get_python_version()}-venv")
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        packages.append("fonts-dejavu-core")
    if testing:
        packages += [name.lower() for name in ("Xvfb", "xdotool") if not shutil.which(name)]
    return packages


def install_system_packages(testing: bool) -> None:
    """Install them as root; otherwise say how, and stop."""
    from viewer.system import install_line

    packages = needed_packages(testing)
    if not packages:
        return
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        say(f"system packages are missing. Run this, then try again:\n\n{install_line(packages)}\n")
        sys.exit(1)
    say(f"installing {' '.join(packages)}")
    quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    subprocess.run(["apt-get", "update", "-qq"], stdout=sys.stderr, env=quiet, check=False)
    subprocess.run(
        ["apt-get", "install", "-yqq", *packages], stdout=sys.stderr, env=quiet, check=True
    )


def install_environment() -> None:
    """Create .venv and install surfscope in it, at the versions in constraints.txt."""
    names = ("pyproject.toml", "constraints.txt", "scripts/bootstrap.py")
    recipe = b"".join((ROOT / name).read_bytes() for name in names)
    wanted, stamp = hashlib.sha256(recipe + bytes(ROOT)).hexdigest(), VENV / "installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    say(f"installing into {VENV}; the first time takes a few minutes")
    subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    install = ["-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", ".[dev]"]
    # Otherwise a folder named analysis beside a user's script would hide our package.
    install += ["--config-settings", "editable_mode=compat"]
    subprocess.run([str(PYTHON), *install], cwd=ROOT, stdout=sys.stderr, check=True)
    stamp.write_text(wanted)


def main() -> int:
    """Do what the first argument says, and return the exit status."""
    task, *rest = sys.argv[1:] or [""]
    if task not in ("demo", "test", "install"):
        print(__doc__, file=sys.stderr)
        return 2
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can check
        say("Python 3.11 or later is needed")
        return 1
    sys.path.insert(0, str(ROOT))
    try:
        install_system_packages(testing=task == "test")
        install_environment()
    except subprocess.CalledProcessError as error:
        say(f"`{' '.join(map(str, error.cmd))}` failed; its messages are above")
        return 1
    if task == "demo":
        return subprocess.call([str(PYTHON), str(ROOT / "main.py"), "demo", *rest])
    if task == "test":
        return subprocess.call(
            [str(PYTHON), "-m", "pytest", "-n", "2", "--dist", "worksteal", *rest], cwd=ROOT
        )
    say(f"done. The command is {PYTHON.with_name('surfscope')}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
