"""What the demo offers each page to run on. A page that runs on its scene as it is has no entry."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from analysis.phantom import cohort, faults, pipeline, rings, spaced
from analysis.phantom.build import SUBJECT
from analysis.phantom.folded import FOLDED_SUBJECTS
from analysis.phantom.other_subject import OTHER, OTHER_FILES
from analysis.phantom.runs import task_run
from analysis.sampling.run import Run
from viewer.demo.datasets import BATCH_TABLE, TASK_RUNS
from viewer.demo.setup import Setup
from viewer.demo.stock import Stock
from viewer.model.layers import MapLayer
from viewer.system import temporary_folder

Prepare = Callable[[Stock], Setup]


@dataclass(frozen=True)
class Example:
    """``about`` tells the user what is simulated, and so what the result should be. ``prepare``
    belongs on a worker thread."""

    about: str
    prepare: Prepare


EXAMPLES: dict[str, Example] = {}
"""By the name of the page's task."""


def _example(*tasks: str, about: str) -> Callable[[Prepare], Prepare]:
    def declare(prepare: Prepare) -> Prepare:
        EXAMPLES.update(dict.fromkeys(tasks, Example(about, prepare)))
        return prepare

    return declare


def _on_runs(stock: Stock, *runs: Run, **options: Any) -> Setup:
    return Setup(runs=runs, options=options, facing=stock.v2())


def _in_v2(stock: Stock, *layers: MapLayer, **options: Any) -> Setup:
    v2 = stock.v2()
    return Setup(layers=layers, options=options, region=v2, facing=v2)


def _peak(layer: MapLayer) -> int:
    return int(np.nanargmax(layer.maps["lh"].values[0]))


# One run


@_example("refine", about="The simulated cortex, with the recipe set to refine it once.")
def _refined(stock: Stock) -> Setup:
    return replace(_on_runs(stock), recipe={"refine": 1})


@_example("footprint", about="The simulated EPI, with the cursor on a thin stripe.")
def _footprint(stock: Stock) -> Setup:
    return replace(_on_runs(stock, stock.volume("epi")), cursor=_peak(stock.stripes("thin")))


@_example("alignment", about=f"A simulated EPI whose registration is {faults.OFF_MM:g} mm off.")
def _misregistered(stock: Stock) -> Setup:
    return _on_runs(stock, stock.run(faults.misregistered_run(stock.folder("faults"))))


@_example(
    "distortion",
    about="A simulated EPI with a field map that stretches and squeezes it by up to "
    f"{faults.STEEPEST:.0%} around V2.",
)
def _distorted(stock: Stock) -> Setup:
    return _on_runs(stock, stock.run(faults.distorted_run(stock.folder("faults"))), mask=None)


@_example(
    "motion",
    "motion --accuracy",
    "qc",
    about="A simulated raw run with 3% noise and a drifting head, whose true motion comes with it.",
)
def _raw_run(stock: Stock) -> Setup:
    return _on_runs(stock, stock.run(task_run(stock.folder("task"), *TASK_RUNS[0]).files))


@_example(
    "blur --measured",
    about=f"Simulated white noise, smoothed by a Gaussian of {pipeline.FWHM_MM:g} mm FWHM.",
)
def _processed_noise(stock: Stock) -> Setup:
    path = stock.folder("noise") / pipeline.PROCESSED_NOISE
    return _on_runs(stock, stock.volume("epi"), measured=path, sd=1.0)


@_example("smooth --sweep", about="The simulated EPI, and both systems' stripes as volumes.")
def _sweep(stock: Stock) -> Setup:
    epi, thin, thick = map(stock.volume, ("epi", "thin", "thick"))
    setup = _on_runs(stock, epi, thin, thick, thin=thin, thick=thick)
    return replace(setup, region=stock.v2())


# Several runs


@_example(
    "glm",
    about="Two simulated runs in which the thin stripes answer colour by 6% and luminance by 3%.",
)
def _task_runs(stock: Stock) -> Setup:
    folder = stock.folder("task")
    planned = [task_run(folder, system, number) for system, number in TASK_RUNS]
    runs = [stock.run(own.files) for own in planned]
    return _on_runs(
        stock,
        *runs,
        series=(runs, None),
        events=[own.events for own in planned],
        contrast=("colour", "thin = colour - luminance"),
    )


@_example(
    "average",
    about="Two simulated runs of spaced trials. V2's response peaks at "
    f"{spaced.PERCENT['colour']:g}% for colour and {spaced.PERCENT['luminance']:g}% for luminance.",
)
def _spaced_trials(stock: Stock) -> Setup:
    folder = stock.folder("spaced")
    files, events = zip(*(spaced.spaced_run(folder, n) for n in range(spaced.RUNS)), strict=True)
    runs = [stock.run(own) for own in files]
    options = {"series": (runs, None), "events": [((None, path),) for path in events], "mask": None}
    return replace(_on_runs(stock, *runs, **options), region=stock.v2())


@_example(
    "retinotopy",
    about=f"Two simulated runs whose response travels {rings.REACH_MM:g} mm from the occipital "
    f"pole, or back, in each of {rings.CYCLES} cycles, {rings.DELAY_S:g} s late.",
)
def _rings(stock: Stock) -> Setup:
    folder = stock.folder("rings")
    out, back = (stock.run(rings.ring_run(folder, x)) for x in ("expanding", "contracting"))
    options = {"forward": ([out], None), "reverse": ([back], None), "cycles": rings.CYCLES}
    return _on_runs(stock, out, back, **options, drop_frames=0)


@_example(
    "borders", about="Simulated phases of a wedge and a ring, with noise. Their V2 is the demo's."
)
def _visual_areas(stock: Stock) -> Setup:
    maps = {kind: stock.retinotopy(kind) for kind in ("angle", "eccentricity", "coherence")}
    return Setup(layers=tuple(maps.values()), options=maps, facing=stock.v2())


@_example(
    "stripes",
    about="A simulated study: raw runs of both systems of stripes, which repeat every 8 mm.",
)
def _study(stock: Stock) -> Setup:
    path = stock.folder("study") / "study.toml"
    return _on_runs(stock, study=path, strategies=("default, composed, upsampled",))


@_example(
    "batch",
    about=f"A table of two simulated EPIs, one of them registered {faults.OFF_MM:g} mm off. The "
    "reports go to a temporary folder.",
)
def _batch(stock: Stock) -> Setup:
    table = stock.folder("batch") / BATCH_TABLE
    out = Path(mkdtemp(dir=temporary_folder()), "simulated-reports")
    return _on_runs(stock, source=table, out=out, subjects_dir=None, bids_dir=None)


# Maps


@_example("region", about="The simulated thin stripes, with the cursor on one to grow it from.")
def _region(stock: Stock) -> Setup:
    thin = stock.stripes("thin")
    return replace(_in_v2(stock, thin), cursor=_peak(thin))


@_example("group clusters", about="The simulated thin stripes, which are 2 mm wide and 8 mm apart.")
def _clusters(stock: Stock) -> Setup:
    thin = stock.stripes("thin")
    return _in_v2(stock, thin, maps=thin, threshold=3.0, min_cluster=5, reference=None)


@_example(
    "difference",
    "group correlate",
    "group winner",
    about="The simulated thin and thick stripes, which take turns along V2.",
)
def _both_systems(stock: Stock) -> Setup:
    maps = stock.stripes("thin"), stock.stripes("thick")
    return _in_v2(stock, *maps, maps=maps, threshold=3.0)


# Other subjects

_COHORT = f"{cohort.SUBJECTS} simulated subjects with three foci"


@_example("group overlap", "group ttest", about=f"{_COHORT}, which stray by 2, 4 and 7 mm.")
def _cohort(stock: Stock) -> Setup:
    task, parcels = stock.cohort("t"), stock.parcels()
    options = {"maps": task, "annot": parcels, "against": None}
    return Setup(layers=(task, parcels), options=options, facing=None)


@_example("group parcels", about=f"{_COHORT}: one constant, one linear and one quadratic.")
def _cohort_betas(stock: Stock) -> Setup:
    task, betas, parcels = stock.cohort("t"), stock.cohort("betas"), stock.parcels()
    options = {"maps": betas, "task": task, "annot": parcels}
    return Setup(layers=(task, betas, parcels), options=options, facing=None)


@_example(
    "group align",
    about="Three simulated subjects with one cortex, whose spheres are turned and warped. Their "
    "average replaces the demo.",
)
def _folded_subjects(stock: Stock) -> Setup:
    folder = stock.folder("folded")
    return _on_runs(stock, subjects=[folder / name for name in FOLDED_SUBJECTS], to=None)


@_example(
    "group resample",
    about="A map and a V2 label of a simulated subject with a coarser mesh. The label should land "
    "on the demo's V2.",
)
def _other_subject(stock: Stock) -> Setup:
    folder = stock.folder("subjects")
    files = [folder / name for name in OTHER_FILES]
    target = {"to": folder / SUBJECT, "to_sphere": folder / SUBJECT / "surf" / "lh.sphere.reg"}
    return _on_runs(stock, subject=folder / OTHER, files=files, sphere=None, **target)
