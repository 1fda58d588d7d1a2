"""surfscope's Python interface: the names in ``__all__``, described in docs/python.md.

Everything else in this package is internal. Names load on first use, to keep start-up short.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "Cancelled": "errors",
    "InputError": "errors",
    "Model": "stats.model",
    "fit_glm": "stats.glm",
    "load_confounds": "io.confounds",
    "load_events": "io.events",
    "load_study": "study.file",
    "measure_retinotopy": "stats.retinotopy",
    "run_study": "study.run",
    "stripe_profile": "stats.stripe_profile",
    "check_alignment": "quality.alignment",
    "fit_registration": "registration.fit",
    "save_registration": "io.registration",
    "check_quality": "quality.check",
    "fill_outline": "geometry.regions",
    "grow_region": "geometry.regions",
    "measure_distance": "geometry.regions",
    "measure_region": "geometry.regions",
    "save_label": "io.labels",
    "vertex_footprint": "quality.footprint",
    "voxel_reach": "quality.footprint",
    "Recipe": "sampling.recipe",
    "compare_recipes": "quality.compare",
    "depth_profile": "sampling.profile",
    "estimate_motion": "motion.estimate",
    "measure_distortion": "distortion.voxel_size",
    "measure_noise": "io.noise",
    "measure_voxel_blur": "quality.voxel_blur",
    "motion_accuracy": "motion.accuracy",
    "save_motion": "io.motion",
    "save_noise": "io.noise",
    "load_hemisphere": "io.subject",
    "load_label": "io.labels",
    "load_overlay": "io.overlays",
    "load_run": "io.runs",
    "load_subject": "io.subject",
    "measure_blur": "quality.blur",
    "measure_coverage": "quality.coverage",
    "measure_overlap": "stats.overlap",
    "project": "sampling.projection",
    "refine": "sampling.meshing",
    "save_overlay": "io.overlays",
    "save_surface": "io.surfaces",
    "correlate_maps": "group.relations",
    "find_clusters": "group.clusters",
    "fit_parcels": "group.parcels",
    "group_overlap": "group.overlap",
    "group_ttest": "group.inference",
    "load_annotation": "io.labels",
    "load_cohort": "group.cohort",
    "plan_resampling": "group.resample",
    "run_batch": "batch.run",
    "smooth_surface": "smoothing.surface",
    "smooth_volume": "smoothing.volume",
    "sweep_smoothing": "smoothing.sweep",
    "winner_take_all": "group.relations",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
