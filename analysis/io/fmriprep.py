"""The runs in a folder of fMRIPrep 20.2 to 25.2, each with its surfaces and transforms."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.io.formats.derivatives import derivatives_in, entities, func_folders, surfaces_in
from analysis.io.sidecars import read_sidecar
from analysis.sampling.run_files import RunFiles

_OF_A_RESULT = ("space", "cohort", "res", "den", "desc", "from", "to", "mode")
_OF_ONE_SCAN = ("echo", "part")  # these share their transforms
_ANATOMIES = ("T1w", "anat")
# The reference image was called scanner up to 23.1.
_REFERENCES = ("boldref", "scanner")


@dataclass(frozen=True)
class PreparedRun:
    """``subject`` has its surfaces. A run that ``is_raw`` is as it was acquired, and its ``files``
    do what fMRIPrep would. ``fault`` says why it cannot be opened."""

    name: str
    subject: Path | None = None
    files: RunFiles = field(default_factory=RunFiles)
    is_raw: bool = False
    fault: str = ""

    def describe(self) -> str:
        """What it is opened with."""
        if self.fault:
            return self.fault
        if self.is_raw:
            return "raw, registration, motion" + (", field map" if self.files.warp else "")
        return f"preprocessed, in {'its own' if self.files.reg else 'T1w'} space"


def find_runs(
    folder: Path, subjects_dir: Path | None = None, bids_dir: Path | None = None
) -> list[PreparedRun]:
    """Each run as fMRIPrep resampled it, or else as it was acquired. With ``bids_dir``, the raw
    data set, the acquired one comes first."""
    root = derivatives_in(folder.absolute())
    if root is None:
        raise InputError("holds no sub-*/func with fMRIPrep's runs or transforms", folder)
    homes = [root / "sourcedata" / "freesurfer", root.parent / "freesurfer"]
    finder = _Finder(root, [subjects_dir.absolute()] if subjects_dir else homes, bids_dir)
    return [run for func in func_folders(root) for run in finder.runs_in(func)]


def _name(path: Path, without: tuple[str, ...] = _OF_A_RESULT) -> str:
    return "_".join(f"{key}-{value}" for key, value in entities(path).items() if key not in without)


def _scan(path: Path) -> str:
    return _name(path, (*_OF_A_RESULT, *_OF_ONE_SCAN))


def _raw_folders(root: Path) -> list[Path]:
    """Where the raw data set may be: where fMRIPrep says, and where BIDS puts it."""
    found = [root / "sourcedata" / "raw", root / "sourcedata", root.parent.parent]
    with suppress(InputError, KeyError, TypeError):
        link = read_sidecar(root / "dataset_description.json")["DatasetLinks"]["raw"]
        found.insert(0, root / link)
    return found


class _Finder:
    def __init__(self, root: Path, homes: list[Path], bids_dir: Path | None) -> None:
        self._root, self._homes, self._prefers_raw = root, homes, bids_dir is not None
        self._raw = [bids_dir.absolute()] if bids_dir else _raw_folders(root)

    def runs_in(self, func: Path) -> list[PreparedRun]:
        volumes = sorted(func.glob("*_desc-preproc_bold.nii*"))
        transforms = sorted(func.glob("*_from-*_xfm.txt"))
        runs = []
        for scan in sorted({_scan(path) for path in (*volumes, *transforms)}):
            own = [
                [path for path in paths if _scan(path) == scan] for paths in (volumes, transforms)
            ]
            try:
                subject, anat_reg = self._anatomy(func)
                found = self._versions(func, scan, *own)
            except InputError as error:
                runs.append(PreparedRun(scan, fault=str(error)))
                continue
            runs += [
                replace(x, subject=subject, files=replace(x.files, anat_reg=anat_reg))
                for x in found
            ]
        return runs

    def _anatomy(self, func: Path) -> tuple[Path, Path | None]:
        """The FreeSurfer subject with its transform to the T1w, or else fMRIPrep's own surfaces."""
        own = self._subject_folder(func)
        # An anatomy of one session serves them all, unless each has its own.
        others = sorted(own.glob("ses-*/anat"))
        folders = [func.parent / "anat", own / "anat", *(others if len(others) == 1 else [])]
        for anat in folders:
            for to_t1 in sorted(anat.glob("*_from-T1w_to-fsnative_*xfm.txt")):
                session = entities(to_t1).get("ses")
                names = [f"{own.name}_ses-{session}", f"{own.name}_{func.parent.name}", own.name]
                paths = [home / name for home in self._homes for name in names]
                # From 25.2, the name may list all the sessions that the anatomy was made from.
                more = [path for home in self._homes for path in home.glob(f"{own.name}_ses-*")]
                for path in [*paths, *(more if len(more) == 1 and not session else [])]:
                    if (path / "surf").is_dir():
                        return path, to_t1
        for anat in folders:
            if any(surfaces_in(anat, side) for side in SIDES):
                return anat, None
        if not any(any(anat.glob("*_from-T1w_to-fsnative_*")) for anat in folders):
            raise InputError("has no anat/*_from-T1w_to-fsnative_mode-image_xfm.txt", own)
        cause = f"holds no FreeSurfer subject {own.name}; give --subjects-dir"
        raise InputError(cause, self._homes[0])

    def _subject_folder(self, func: Path) -> Path:
        return self._root / func.relative_to(self._root).parts[0]

    def _versions(
        self, func: Path, scan: str, volumes: list[Path], transforms: list[Path]
    ) -> list[PreparedRun]:
        """A run for each echo."""
        ends = {(entities(x).get("from"), entities(x).get("to", "")): x for x in transforms}
        coreg = next(
            (x for (a, b), x in ends.items() if a in _REFERENCES and b in _ANATOMIES), None
        )
        motion = ends.get(("orig", "boldref")) or ends.get(("scanner", "boldref"))
        tables = sorted(
            func.glob("*_desc-confounds_*.tsv")
        )  # older versions' only record of motion
        resampled: dict[str, RunFiles] = {}
        for volume in volumes:
            judged = motion or next((x for x in tables if _scan(x) == scan), None)
            past = RunFiles(volume, motion=judged, motion_corrected=judged is not None)
            if (space := entities(volume).get("space")) in _ANATOMIES:
                resampled.setdefault(_name(volume), past)
            elif space is None and coreg:
                resampled[_name(volume)] = replace(past, reg=coreg)
        # Before 23.2 the correction of distortion was not kept, so it cannot be done again.
        can_redo = coreg is not None and entities(coreg)["from"] == "boldref"
        raw = self._raw_volumes(func, scan) if can_redo else []
        if raw and (self._prefers_raw or not resampled):
            if motion is None:
                raise InputError(f"lacks {scan}_from-orig_to-boldref_*_xfm.txt, its motion", func)
            files = RunFiles(reg=coreg, motion=motion)
            for (start, end), path in ends.items():
                if start == "boldref" and end not in (*_ANATOMIES, "T2w"):
                    field_map = self._field_map(func, end)
                    files = replace(files, warp=field_map, warp_format="fieldmap", warp_reg=path)
            return [PreparedRun(_name(x), None, replace(files, volume=x), True) for x in raw]
        if resampled:
            return [PreparedRun(name, files=files) for name, files in resampled.items()]
        if can_redo:
            raise InputError(
                f"has only the transforms of {scan}; give the raw data with --bids-dir", func
            )
        if not volumes:
            raise InputError(f"has neither a preprocessed run nor a registration of {scan}", func)
        if any("space" not in entities(volume) for volume in volumes):
            raise InputError("has no transform to the T1w beside it", volumes[0])
        cause = "is only in a template's space; run fMRIPrep with --output-spaces func or T1w"
        raise InputError(cause, volumes[0])

    def _raw_volumes(self, func: Path, scan: str) -> list[Path]:
        for root in self._raw:
            paths = sorted((root / func.relative_to(self._root)).glob("*_bold.nii*"))
            paths = [x for x in paths if _scan(x) == scan and "desc" not in entities(x)]
            if found := [x for x in paths if entities(x).get("part", "mag") == "mag"]:
                return found
        return []

    def _field_map(self, func: Path, name: str) -> Path:
        pattern, own = (
            f"fmap/*_fmapid-{name}_desc-preproc_fieldmap.nii*",
            self._subject_folder(func),
        )
        for path in (*func.parent.glob(pattern), *own.glob(pattern), *own.glob(f"ses-*/{pattern}")):
            return path
        raise InputError(f"lacks the field map {name} that a run was corrected with", own)
