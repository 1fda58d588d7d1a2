"""BIDS names, and the folders of fMRIPrep's output."""

from pathlib import Path

_RESULTS = ("*_desc-preproc_bold.nii*", "*_from-*_xfm.txt")


def entities(path: Path) -> dict[str, str]:
    """Such as ``{"sub": "01", "task": "rest"}``, in the order of the name."""
    pairs = (part.partition("-") for part in path.name.partition(".")[0].split("_"))
    return {key: value for key, dash, value in pairs if dash}


def func_folders(root: Path) -> list[Path]:
    """Those of every subject and session."""
    return sorted([*root.glob("sub-*/func"), *root.glob("sub-*/ses-*/func")])


def derivatives_in(folder: Path) -> Path | None:
    """``folder`` if fMRIPrep wrote it, or the one in it that version 20.2 made."""
    for root in (folder, folder / "fmriprep"):
        if any(any(func.glob(name)) for func in func_folders(root) for name in _RESULTS):
            return root
    return None


def surfaces_in(folder: Path, side: str) -> dict[str, Path]:
    """By role, the GIFTI surfaces of one hemisphere in an ``anat`` folder. They are in T1w
    space."""
    found: dict[str, Path] = {}
    for role, name in (("white", "smoothwm"), *((x, x) for x in ("white", "pial", "inflated"))):
        paths = sorted(folder.glob(f"sub-*_hemi-{side[0].upper()}_{name}.surf.gii"))
        found |= {role: paths[0]} if paths else {}
    return found if "white" in found else {}
