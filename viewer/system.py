"""What this computer offers a window. Standard library only: the set-up script reads it too."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

# Each library that Qt or VTK loads on Linux, and the Debian package that has it.
WINDOW_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libXext.so.6": "libxext6",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
}
OFFSCREEN_LIBRARIES = {"libEGL.so.1": "libegl1", "libOpenGL.so.0": "libopengl0"}


NO_OPENGL = (
    "OpenGL 3.2 is not available. Install a graphics driver, or Mesa for software rendering; on "
    "Debian: sudo apt-get install -y libgl1 libglx-mesa0 libegl1 libgl1-mesa-dri"
)


@cache
def has_display() -> bool:
    """Whether a window could be opened. Qt aborts on a display that does not answer, so ask it."""
    if sys.platform != "linux" or not os.environ.get("DISPLAY"):
        return sys.platform != "linux"
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return True  # the check for libraries will say so
    x11.XOpenDisplay.restype = ctypes.c_void_p
    # Left open: a server that has no other client would reset, and refuse the next connection.
    return bool(x11.XOpenDisplay(None))


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(libraries: Mapping[str, str]) -> list[str]:
    """The packages of those ``libraries`` that cannot be loaded."""
    if sys.platform != "linux":
        return []
    return [package for library, package in libraries.items() if not _loads(library)]


def install_line(packages: Iterable[str]) -> str:
    """The command that installs them on Debian or Ubuntu."""
    return f"sudo apt-get update && sudo apt-get install -y {' '.join(packages)}"


def _own_folder(variable: str, in_home: str) -> Path:
    given = os.environ.get(variable) or os.environ.get("LOCALAPPDATA")
    try:
        return Path(given or Path.home() / in_home) / "surfscope"
    except RuntimeError:  # a container's user may have no home, and then nothing is kept
        return Path(os.devnull) / "surfscope"


def cache_folder() -> Path:
    """Where surfscope keeps what it can make again."""
    return _own_folder("XDG_CACHE_HOME", ".cache")


def state_folder() -> Path:
    """Where surfscope keeps unsaved work."""
    return _own_folder("XDG_STATE_HOME", ".local/state")


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="surfscope-")


def temporary_folder() -> Path:
    """A folder that lasts as long as this process."""
    return Path(_temporary_folder().name)
