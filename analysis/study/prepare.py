"""Opening everything that a study names, so that a mistake shows before any long work."""

from dataclasses import dataclass

from analysis.errors import InputError
from analysis.geometry.hemisphere import SURFACES, Hemisphere
from analysis.geometry.maps import Annotation
from analysis.geometry.paths import straight_path
from analysis.io.events import load_all_events
from analysis.io.labels import load_label, read_annotation
from analysis.io.runs import check_grids, open_run
from analysis.io.sidecars import repetition_time
from analysis.io.sides import side_of
from analysis.io.subject import load_hemisphere, subject_files
from analysis.progress import Progress, each, part
from analysis.sampling.depth import needs_pial
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.stats.design import Design, make_design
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
    """``label`` (V0,) is V2. ``truth`` has regions ``thin`` and ``thick``, where they are known."""

    hemisphere: Hemisphere
    label: Array
    truth: Annotation | None
    runs: list[ReadyRun]


def confounds_of(run: Run, model: Model) -> Array | None:
    """(frames, 6) the motion regressors, if the model has them."""
    if not model.motion_regressors:
        return None
    if run.motion is None:
        raise InputError("has no motion, which motion regressors need", run.volume.path)
    return run.motion.parameters(run.grid.centre)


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
    return load_hemisphere(**files, anat=anatomy.get("anat"), side=side, progress=progress)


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
    truth = read_annotation(study.anatomy["truth"]) if "truth" in study.anatomy else None
    if truth and (len(truth.ids) != len(label) or not set(SYSTEMS) <= set(truth.names)):
        raise InputError(
            "must be on the study's surface, with regions thin and thick", study.anatomy["truth"]
        )
    if study.line:
        straight_path(hemisphere.white, hemisphere.mesh, study.line)
    runs = []
    for entry, step in each(study.runs, part(progress, 0.2, 1)):
        step(0, "Checking the study")
        run = open_run(entry.files, hemisphere, step)
        if not run.grid.contains(run.to_voxels(hemisphere.white[label])).any():
            raise run.misses("label")
        tr = repetition_time(run.volume.path, run.volume.tr, entry.tr)
        events = load_all_events(entry.events)
        design = make_design(
            events, run.volume.n_frames, tr, study.model, confounds_of(run, study.model)
        )
        runs.append(
            ReadyRun(entry.system, run, design, design.contrast(study.contrasts[entry.system]))
        )
    check_grids([ready.run for ready in runs])
    return ReadyStudy(hemisphere, label, truth, runs)
