"""Opening everything that a study names, so that a mistake shows before any long work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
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
from analysis.io.volumes import load_volume
from analysis.progress import Progress, each, part
from analysis.sampling.depth import needs_pial
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.stats.design import Design, kept_rows, make_design
from analysis.stats.model import Model
from analysis.study.file import SYSTEMS, Study
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class ReadyRun:
    """A run with its design, and its system's ``contrast`` (columns,)."""

    system: str
    run: Run
    design: Design
    contrast: Array


@dataclass(frozen=True, eq=False)
class ReadyStudy:
    """``label`` (V0,) is V2. ``truth`` has regions ``thin`` and ``thick``, where they are known.
    ``way`` crosses the stripes."""

    hemisphere: Hemisphere
    label: Array
    truth: Annotation | None
    runs: list[ReadyRun]
    way: paths.Path | None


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


def study_timing(study: Study) -> str:
    """A sentence on the timing that the study's runs are fitted with."""
    timings = []
    for entry in study.runs:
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
            raise InputError("a study is of one hemisphere; give hemi = lh or rh", study.path)
        side = next(iter(found))
        files = found[side] | files
    return load_hemisphere(
        **files,
        anat=anatomy.get("anat"),
        side=side,
        surface_frame=study.surface_frame,
        progress=progress,
    )


def prepare(
    study: Study,
    recipes: dict[str, Recipe],
    progress: Progress,
    hemisphere: Hemisphere | None = None,
) -> ReadyStudy:
    """Read all but the runs' frames. ``hemisphere`` is the study's own, if it is already open."""
    hemisphere = hemisphere or study_hemisphere(study, part(progress, 0, 0.2))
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
    runs = []
    for entry, step in each(study.runs, part(progress, 0.2, 1)):
        step(0, "Checking the study")
        run = open_run(replace(entry.files, tr=entry.tr), hemisphere, step)
        if not run.grid.contains(run.to_voxels(hemisphere.white[label])).any():
            raise run.misses("label")
        volume, model = run.volume, study.model
        tr, events = needed_tr(volume, run.source.tr), load_all_events(entry.events)
        if volume.timing is not None and volume.timing.doubt:
            warn(volume.timing.doubt, volume.path)
        confounds = confounds_of(
            run, volume.n_frames, model, entry.confounds, study.confound_columns
        )
        design = make_design(events, volume.n_frames, tr, model, confounds, volume.timing)
        runs.append(
            ReadyRun(entry.system, run, design, design.contrast(study.contrasts[entry.system]))
        )
    check_grids([ready.run for ready in runs])
    return ReadyStudy(hemisphere, label, truth, runs, way)
