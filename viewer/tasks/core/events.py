"""The events of each run, as an option of a task whose runs are in its field ``series``."""

from collections.abc import Sequence

from analysis.io.formats.events import load_all_events, repeated_trial_types
from analysis.stats.design import Event
from viewer.tasks.core.options import FileSet, PerRun
from viewer.tasks.core.series import for_each


def _trial_types(files: FileSet) -> str:
    types = sorted({event.trial_type for event in load_all_events(files)})
    return f"with trial types {', '.join(types)}"


EVENTS = PerRun(
    "Events",
    "BIDS events, a paradigm, or an FSL file per condition. With several runs, once for "
    "all or once for each, with commas between a run's files.",
    metavar="[NAME=]F",
    tip="BIDS events, a paradigm, or an FSL file for each condition.",
    of="series",
    kinds="Events (*.tsv *.txt *.par *.csv)",
    named=True,
    describe=_trial_types,
    of_one_run_each=lambda files: bool(repeated_trial_types(files)),
)


def events_of_runs(given: Sequence[FileSet], runs: int) -> list[list[Event]]:
    """Read the events of each of ``runs``."""
    if runs == 1:  # all the files are this run's, such as one per condition
        return [load_all_events([file for files in given for file in files])]
    return [load_all_events(files or ()) for files in for_each("events", given, runs)]
