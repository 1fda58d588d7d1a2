"""The sets of simulated files that the demo can write. None names a file of another."""

from collections.abc import Callable
from pathlib import Path

from analysis.io.output import write_text
from analysis.phantom.build import REGISTRATION, SUBJECT, Phantom, make_phantom, save_phantom
from analysis.phantom.cohort import make_cohort, save_cohort
from analysis.phantom.faults import misregistered_run, save_distorted, save_misregistered
from analysis.phantom.folded import save_folded_subjects
from analysis.phantom.other_subject import save_other_subject
from analysis.phantom.pipeline import save_processed_noise
from analysis.phantom.rings import save_rings
from analysis.phantom.runs import save_raw_study, save_task_runs
from analysis.phantom.spaced import save_spaced_runs
from analysis.phantom.visual_areas import save_retinotopy
from analysis.progress import Progress, part
from viewer.demo.cache import kept_folder

BATCH_TABLE = "simulated-runs.tsv"
TASK_RUNS = [("thin", 0), ("thin", 1)]


def _subjects(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_phantom(folder, phantom)
    save_other_subject(folder, phantom)


def _faults(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_misregistered(folder, phantom)
    save_distorted(folder, phantom)


def _batch(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_phantom(folder, phantom)
    save_misregistered(folder, phantom)
    wrong = misregistered_run(Path())
    write_text(
        folder / BATCH_TABLE,
        "name\tsubject\tvolume\treg\n"
        f"simulated-aligned\t{SUBJECT}\tsimulated-epi.nii.gz\t{REGISTRATION}\n"
        f"simulated-misregistered\t{SUBJECT}\t{wrong.volume}\t{wrong.reg}\n",
    )


def _task(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_task_runs(folder, phantom, TASK_RUNS, progress=progress)


def _study(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_phantom(folder, phantom)
    save_raw_study(folder, phantom, progress=progress)


def _cohort(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_cohort(folder, make_cohort(phantom.hemisphere, progress=progress))


def _retinotopy(folder: Path, phantom: Phantom, progress: Progress) -> None:
    save_retinotopy(folder, phantom.hemisphere)


_WRITERS: dict[str, Callable[[Path, Phantom, Progress], None]] = {
    "subjects": _subjects,
    "faults": _faults,
    "batch": _batch,
    "task": _task,
    "study": _study,
    "rings": save_rings,
    "spaced": save_spaced_runs,
    "retinotopy": _retinotopy,
    "noise": save_processed_noise,
    "cohort": _cohort,
    "folded": save_folded_subjects,
}


def dataset(name: str, progress: Progress) -> Path:
    """The folder of one set, which is simulated unless it has been kept."""

    def write(folder: Path) -> None:
        phantom = make_phantom(progress=part(progress, 0, 0.25))
        # The writers count frames, which says little of a set of runs.
        _WRITERS[name](folder, phantom, lambda share, _: progress(0.25 + 0.75 * share, ""))

    return kept_folder(name, write)
