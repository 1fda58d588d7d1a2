"""Symbolic links that a network share, Cygwin or git has left as small files."""

from pathlib import Path

STUB_MARKS = (b"XSym\n", b"IntxLNK\1", b"!<symlink>")
_LARGEST = 1100


def stub_target(path: Path) -> Path | None:
    """What ``path`` pointed to, if it is such a file."""
    if not path.is_file() or path.stat().st_size > _LARGEST:
        return None
    data = path.read_bytes()
    if data.startswith(b"XSym\n"):  # then the name's length, its checksum and the name
        name = b"".join(data.split(b"\n")[3:4]).decode(errors="replace")
    elif data.startswith((b"IntxLNK\1", b"!<symlink>\xff\xfe")):
        name = data[8 if data.startswith(b"I") else 12 :].decode("utf-16-le", "replace")
    elif data.startswith(b"!<symlink>"):
        name = data[10:].decode(errors="replace")
    else:  # git writes the bare name, so that counts only if there is such a file
        name = data.decode(errors="replace").strip()
        if not name.isprintable() or not 0 < len(name) < 200 or not (path.parent / name).is_file():
            return None
    name = name.partition("\0")[0].strip()
    return path.parent / name if name else None


def followed(path: Path) -> Path:
    """The file that such a stub stands for, if that exists; otherwise ``path``."""
    try:
        target = stub_target(path)
        return target if target is not None and target.is_file() else path
    except OSError:  # whoever reads it says why it cannot be
        return path
