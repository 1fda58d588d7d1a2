"""Opening everything that a study names, so that a mistake shows before any long work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn, without_warnings
from analysis.geometry import paths
from analysis.geometry.hemisphere import SURFACES, Hemisphere
from analysis.geometry.maps import Annotation
from analysis.geometry.timing import timing_sentence
from analysis.io.formats.confounds import load_confounds
from analysis.io.formats.events import load_all_events
from analysis.io.labels import load_label, read_annotation
from analysis.io.overlays import wanted_by
from analysis.io.runs import check_grids, open_run
from analysis.io.sides import side_of
from analysis.io.subject import load_hemisphere, subject_files
from analysis.io.timing import needed_tr, timed_volume
from analysis.io.visual_labels import is_freesurfers
from analysis.io.volumes import load_volume
from analysis.progress import Progress, each, part
from analysis.sampling.depth import needs_pial
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.stats.design import Design, kept_rows, make_design
from analysis.stats.model import Model
from analysis.study.plan import SYSTEMS, Study, StudyRun
from analysis.types import Array
from analysis.words import listed


@dataclass(frozen=True, eq=False)
class ReadyRun:
    """A run with its design, and its system's ``contrast`` (columns,). What its entry ``lacks`` is
    to be estimated: ``motion``, ``reg``, both or neither."""

    system: str
    run: Run
    design: Design
    contrast: Array
    lacks: tuple[str, ...] = ()
    is_realigned: bool = False


@dataclass(frozen=True, eq=False)
class ReadyStudy:
    """``label`` (V0,) is V2. ``truth`` has regions ``thin`` and ``thick``, where they are known.
    ``way`` crosses the stripes. ``label_is_atlas`` if it is the one that recon-all writes, and
    ``label_doubts`` are the warnings that reading it gave."""

    hemisphere: Hemisphere
    label: Array
    truth: Annotation | None
    runs: list[ReadyRun]
    way: paths.Path | None
    label_is_atlas: bool = False
    label_doubts: tuple[str, ...] = ()


def confounds_of(
    run: Run | None, frames: int, model: Model, table: Path | None, columns: Sequence[str]
) -> Array | None:
    """(kept frames, K) the motion regressors, if the model has them, and a ``table``'s ``columns``.

    ``frames`` counts those that the model drops. ``run`` may be None for a series without motion.
    """
    kept, parts = frames - model.drop_frames, []
    if model.motion_regressors:
        if run is None or run.head_motion is None:
            path = run.volume.path if run else None
            raise InputError("has no motion, which motion regressors need", path)
        parts.append(run.head_motion.parameters(run.grid.centre)[model.drop_frames :])
    if table is not None and kept > 0:
        parts.append(kept_rows(load_confounds(table, columns), frames, kept, table))
    return np.hstack(parts) if parts else None


def study_timing(runs: Sequence[StudyRun]) -> str:
    """A sentence on the timing that a study's ``runs`` are fitted with."""
    timings = []
    for entry in runs:
        assert entry.files.volume is not None
        files = replace(entry.files, tr=entry.tr)
        timings.append(timed_volume(load_volume(entry.files.volume), files).timing)
    return timing_sentence(timings)


def study_hemisphere(study: Study, progress: Progress) -> Hemisphere:
    """The one hemisphere that the study is of."""
    anatomy, side = study.anatomy, study.hemi
    files = {name: anatomy[name] for name in SURFACES if name in anatomy}
    if "subject" in anatomy:
        found = subject_files(anatomy["subject"], side or side_of(anatomy["label"]))
        if len(found) > 1:
            raise InputError("its label names no hemisphere; give hemi = lh or rh", study.path)
        side = next(iter(found))
        files = found[side] | files
    return load_hemisphere(
        **files,
        anat=anatomy.get("anat"),
        side=side,
        surface_frame=study.surface_frame,
        progress=progress,
    )


def prepare_sides(
    sides: Sequence[Study],
    recipes: dict[str, Recipe],
    progress: Progress,
    loaded: Sequence[Hemisphere] = (),
) -> list[ReadyStudy]:
    """Read all but the runs' frames, for a subject's hemispheres. Some may be ``loaded``."""
    found: list[ReadyStudy] = []
    for study, step in each(sides, progress):
        own = next((x for x in loaded if study.hemi in (x.side, None)), None)
        hemisphere = own or study_hemisphere(study, part(step, 0, 0.2))
        found.append(_prepare(study, hemisphere, recipes, found[0] if found else None, step))
    return found


def _prepare(
    study: Study,
    hemisphere: Hemisphere,
    recipes: dict[str, Recipe],
    other_side: ReadyStudy | None,
    progress: Progress,
) -> ReadyStudy:
    """The runs of the subject's ``other_side`` serve this one too."""
    with without_warnings() as doubts:  # they become cautions
        label = load_label(study.anatomy["label"], hemisphere)
    for name, recipe in recipes.items():
        if hemisphere.pial is None and needs_pial(hemisphere, recipe):
            raise InputError(
                f"{name} needs the pial surface; give it, or choose strategies", study.path
            )
    truth = (
        read_annotation(study.anatomy["truth"], wanted_by(hemisphere))
        if "truth" in study.anatomy
        else None
    )
    if truth and (len(truth.ids) != len(label) or not set(SYSTEMS) <= set(truth.names)):
        raise InputError(
            "must be on the study's surface, with regions thin and thick", study.anatomy["truth"]
        )
    way = None
    if study.line:
        way = paths.straight_path(hemisphere.smoothest, hemisphere.mesh, study.line)
    if other_side is None:
        steps = each(study.runs, part(progress, 0.2, 1))
        runs = [_ready(study, entry, hemisphere, step) for entry, step in steps]
        check_grids([ready.run for ready in runs])
    else:
        runs = other_side.runs
    is_atlas = is_freesurfers(study.anatomy["label"])
    return ReadyStudy(hemisphere, label, truth, runs, way, is_atlas, tuple(doubts))


def within_reach(
    sides: Sequence[ReadyStudy], runs: Sequence[Run]
) -> tuple[list[ReadyStudy], list[str]]:
    """The hemispheres whose label is in all ``runs``, and a caution for one that is not. With none,
    the run is refused."""
    kept, cautions = [], []
    for own in sides:
        points, side = own.hemisphere.white[own.label], own.hemisphere.side
        missing = [run for run in runs if not run.grid.contains(run.to_voxels(points)).any()]
        if not missing:
            kept.append(own)
        elif kept or own is not sides[-1]:
            names = listed([run.volume.name for run in missing])
            cautions.append(f"V2 of {side} lies outside {names}, so that hemisphere is left out.")
        else:
            raise missing[0].misses(f"label of {side}")
    return kept, cautions


def with_run(study: Study, entry: StudyRun, ready: ReadyRun, run: Run) -> ReadyRun:
    """``ready`` once what it lacks has been estimated."""
    if "motion" not in ready.lacks or not study.model.motion_regressors:
        return replace(ready, run=run)
    design = _design(study, entry, run, study.model)
    contrast = design.contrast(study.contrasts[entry.system])
    return replace(ready, run=run, design=design, contrast=contrast)


def _ready(study: Study, entry: StudyRun, hemisphere: Hemisphere, progress: Progress) -> ReadyRun:
    progress(0, "Checking the study")
    files = entry.files
    has_motion = files.motion is not None
    files = replace(files, tr=entry.tr, motion_corrected=files.motion_corrected and has_motion)
    run = open_run(files, hemisphere, progress)
    if run.volume.timing is not None and run.volume.timing.doubt:
        warn(run.volume.timing.doubt, run.volume.path)
    has = {
        "motion": run.head_motion is not None or entry.files.motion_corrected,
        "reg": files.is_registered or files.same_space,
    }
    lacks = tuple(step for step in study.estimate if not has[step])
    model = replace(study.model, motion_regressors=False) if "motion" in lacks else study.model
    design = _design(study, entry, run, model)
    contrast = design.contrast(study.contrasts[entry.system])
    return ReadyRun(entry.system, run, design, contrast, lacks, entry.files.motion_corrected)


def _design(study: Study, entry: StudyRun, run: Run, model: Model) -> Design:
    volume = run.volume
    tr, events = needed_tr(volume, run.source.tr), load_all_events(entry.events)
    confounds = confounds_of(run, volume.n_frames, model, entry.confounds, study.confound_columns)
    return make_design(events, volume.n_frames, tr, model, confounds, volume.timing)
