"""Every page is run on the demo, after at most one press of the demo's button.

A new page is tested here as it is. If the demo's scene is not enough for it, give it an entry in
``viewer/demo/examples.py``. ``TRUTHS`` compares results with what was simulated.
"""

from functools import partial

import numpy as np
import pytest
from PyQt5.QtWidgets import QScrollArea

from analysis.geometry.grid import transform
from analysis.io.motion import load_motion
from analysis.motion.accuracy import motion_accuracy
from analysis.phantom import faults, pipeline, rings, spaced
from analysis.phantom.build import make_phantom
from analysis.phantom.runs import task_run
from analysis.phantom.size import Size
from analysis.quality import compare
from viewer.demo.examples import EXAMPLES
from viewer.tasks import all_tasks

SMALL = Size(levels=1, shape=(28, 28, 28), centre=(-14, -88, -8), runs_each=1)
TRUTHS = {}


def truth(*names):
    return lambda check: TRUTHS.update(dict.fromkeys(names, check))


def shown(user):
    """The values of the layer on top."""
    return user.scene.selected.maps["lh"].values[0]


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())


@truth("project", "smooth --space surface")
def has_a_map(user, tab, facts, phantom):
    assert facts["covered"] > 0.02


@truth("refine")
def has_new_vertices(user, tab, facts, phantom):
    assert facts["faces"] == 4 * len(phantom.hemisphere.mesh.faces)


@truth("profile")
def rises_from_white_matter_to_fluid(user, tab, facts, phantom):
    means = [row["mean"] for row in facts["profile"]]
    assert means == sorted(means)
    assert means[len(means) // 2] == pytest.approx(1030, rel=0.02)


@truth("difference")
def has_each_systems_sign(user, tab, facts, phantom):
    values = user.scene.compared[-1].maps["lh"].values[0]
    assert np.nanmean(values[phantom.stripes.truth("thin")]) > 3
    assert np.nanmean(values[phantom.stripes.truth("thick")]) < -3


@truth("flatten")
def lays_v2_flat_in_one_piece(user, tab, facts, phantom):
    assert user.scene.shows_patch
    assert (facts["pieces"], facts["cuts"]) == (1, 0)
    assert facts["flat_area_mm2"] == pytest.approx(facts["area_mm2"], rel=0.02)


@truth("region")
def measures_v2_and_grows_a_stripe(user, tab, facts, phantom):
    assert facts["vertices"] == phantom.stripes.v2.sum()
    user.press(tab.grow)
    grown = tab.region.value.masks()["lh"]
    assert grown.sum() > 20
    assert phantom.stripes.truth("thick")[grown].mean() < 0.1


@truth("alignment")
def finds_the_shift_and_a_fit_undoes_it(user, tab, facts, phantom):
    assert facts["moved_mm"] == pytest.approx(faults.OFF_MM, abs=0.15)
    user.press(tab.fit)
    user.press(tab.accept)
    epi, white = phantom.runs["epi"], phantom.hemisphere.white
    points = white[epi.grid.contains(epi.to_voxels(white))]
    found, true = (transform(run.anatomy_to_scanner, points) for run in (user.scene.run, epi))
    assert np.linalg.norm(found - true, axis=1).mean() < 0.2
    count = len(user.scene.runs)
    user.press(tab.demo.button)  # which brings the fault back, in place of the mended run
    assert len(user.scene.runs) == count
    assert user.scene.run.source.reg.name == "simulated-misregistered.lta"


@truth("motion")
def follows_the_true_motion(user, tab, facts, phantom):
    run = user.scene.run
    file = task_run(run.volume.path.parents[1], "thin", 0).files.motion
    true = load_motion(file, run.volume).reference_to_frame
    true = true @ np.linalg.inv(true[len(true) // 2])
    found, centre = tab.outcome.result.value.reference_to_frame, [*run.grid.centre, 1]
    assert facts["source"].startswith("estimated")
    assert np.abs(true @ centre - centre).max() > 0.5
    assert np.abs((found - true) @ centre).mean() < 0.08


@truth("motion --accuracy")
def finds_the_runs_noise(user, tab, facts, phantom):
    assert facts["noise"] == pytest.approx(0.03, abs=0.006)


@truth("distortion")
def has_the_fields_slope(user, tab, facts, phantom):
    ends = facts["volume"]["min"], facts["volume"]["max"]
    assert 1 / np.array(ends) == pytest.approx([1 + faults.STEEPEST, 1 - faults.STEEPEST], abs=0.01)
    # Through the field map, the distorted image gives the cortex what the true one does.
    images = []
    for run in (user.scene.run, user.scene.runs[0]):
        user.scene.choose_run(run)
        user.press(user.tab("project").button)
        images.append(shown(user))
    assert np.nanmedian(np.abs(images[0] - images[1])) < 5


@truth("qc")
def is_good(user, tab, facts, phantom):
    assert facts["verdict"] == "good"


@truth("batch")
def names_the_misregistered_run(user, tab, facts, phantom):
    (row,) = facts["runs"]
    assert (row["name"], row["verdict"]) == ("simulated-misregistered", "problem")
    assert row["registration_moved_mm"] == pytest.approx(faults.OFF_MM, abs=0.15)


@truth("footprint")
def is_of_a_thin_stripe(user, tab, facts, phantom):
    assert phantom.stripes.truth("thin")[facts["vertex"]]


@truth("blur --measured")
def has_the_gaussians_width(user, tab, facts, phantom):
    assert facts["fwhm"]["median"] == pytest.approx(pipeline.FWHM_MM, rel=0.03)


@truth("smooth --sweep")
def has_the_stripes_dice(user, tab, facts, phantom):
    assert all(row["dice"] is not None for row in facts["sweep"])


@truth("overlap")
def shows_that_the_systems_take_turns(user, tab, facts, phantom):
    assert 0 < facts["overlap"][1]["dice"] < 0.1


@truth("stripes")
def finds_the_thin_stripes(user, tab, facts, phantom):
    assert tab.outcome.result.value.result.whole.strategies["default"].truth["thin"]["r"] > 0.4
    assert tab.demo.isVisible()  # its cortex is the demo's, which stays open


@truth("glm")
def finds_the_response(user, tab, facts, phantom):
    maps = tab.outcome.result.value["lh"].maps
    for name in ("colour", "thin"):
        t = maps[f"{name}.t"].values[0]
        assert np.nanmean(t[phantom.stripes.truth("thin")]) > 2
        assert abs(np.nanmean(t[~phantom.stripes.v2])) < 0.3


@truth("average")
def has_each_conditions_height(user, tab, facts, phantom):
    assert not facts["cautions"]
    for name, percent in spaced.PERCENT.items():
        curve, top = facts["curves"][name], facts["time_s"].index(12.5)
        assert curve["mean"][top] == pytest.approx(percent, abs=3 * curve["standard_error"][top])
        assert curve["standard_error"][top] < 0.25


@truth("retinotopy")
def has_the_rings_phase_and_delay(user, tab, facts, phantom):
    error = shown(user) - 360 * rings.distance_from_pole(phantom.hemisphere) / rings.REACH_MM
    assert np.nanmedian(np.abs((error + 180) % 360 - 180)) < 10
    assert facts["measured_delay_s"] == pytest.approx(rings.DELAY_S, abs=0.2)


@truth("borders")
def proposes_the_demos_v2(user, tab, facts, phantom):
    label = next(x for x in user.scene.layers if x.name == "V2")
    assert dice(label.masks()["lh"], phantom.stripes.v2) > 0.9
    assert not facts["doubtful"]


@truth("group overlap")
def is_less_where_the_focus_strays(user, tab, facts, phantom):
    constant, linear, quadratic, *rest = (row["mean_dice"] for row in facts["parcels"])
    assert constant > linear > quadratic > max(filter(None, rest))


@truth("group ttest")
def finds_foci_and_little_else(user, tab, facts, phantom):
    assert 0.003 < facts["significant_vertices"] / facts["tested_vertices"] < 0.03


@truth("group parcels")
def finds_each_focus_model(user, tab, facts, phantom):
    assert [row["model"] for row in facts["parcels"][:3]] == ["constant", "linear", "quadratic"]


@truth("group clusters")
def peak_on_thin_stripes(user, tab, facts, phantom):
    assert phantom.stripes.truth("thin")[[x["peak_vertex"] for x in facts["clusters"][:2]]].all()


@truth("group winner")
def has_both_systems(user, tab, facts, phantom):
    assert [count > 20 for count in facts["vertices"].values()] == [True, True]


@truth("group correlate")
def is_negative(user, tab, facts, phantom):
    assert facts["r"] < -0.2


@truth("group align")
def finds_one_cortex(user, tab, facts, phantom):
    assert facts["depth_r"]["before"] < 0.5
    assert facts["depth_r"]["after"] > 0.98
    assert user.scene.simulated


@truth("group resample")
def lands_on_v2(user, tab, facts, phantom):
    label = next(x for x in user.scene.layers if "other-V2" in x.name)
    assert dice(label.masks()["lh"], phantom.stripes.v2) > 0.85
    assert tab.demo.isVisible()


def with_less_work(name, tab):
    """Where a page would do several things alike, have it do one."""
    if name == "batch":
        table = tab.form.values()["source"]
        heading, _, misregistered = table.read_text().splitlines(keepends=True)
        (short := table.with_name("short.tsv")).write_text(heading + misregistered)
        tab.fill_in({"source": short})
    if name == "stripes":
        tab.form.show_values({"strategies": ["default"]})
    if name == "smooth --sweep":
        tab.form.show_values({"fwhm": [2]})


@pytest.fixture
def phantom(monkeypatch):
    """A small one, with less effort for the analyses whose cost does not shrink with it."""
    made = make_phantom(size=SMALL)
    for module in ("scene", "datasets"):
        monkeypatch.setattr(f"viewer.demo.{module}.make_phantom", lambda *_, **__: made)
    monkeypatch.setattr(compare, "_CANDIDATES", {compare.DEFAULT: {}, "cubic": {"interp": "cubic"}})
    monkeypatch.setattr("analysis.study.checks._misregistration", lambda *_: 0.0)
    quick = partial(motion_accuracy, voxel_sizes=[2], frames=2)
    monkeypatch.setattr("viewer.tasks.motion.accuracy.motion_accuracy", quick)
    return made


def run_page(user, name, phantom):
    tab = user.tab(name)
    assert tab.demo.isVisible() == (name in EXAMPLES)
    if name in EXAMPLES:
        assert "simulated" in tab.demo.about.text().lower()
        user.press(tab.demo.button)
    assert not tab.lacks(), "the demo gives it nothing to run on; see viewer/demo/examples.py"
    with_less_work(name, tab)
    if name != "region":  # which measures by itself, and whose button saves
        user.press(tab.button)
    assert not user.failures
    assert "simulated" in (tab.pane.sentence.text() + tab.pane.finding.details).lower()
    assert not tab.pane.state.text()
    if name in TRUTHS:
        TRUTHS[name](user, tab, tab.outcome.facts, phantom)


def test_every_page_runs_on_the_demo(user, phantom, tmp_path):
    assert not user.tab("glm").demo.isVisible()
    user.window.setUpdatesEnabled(False)  # drawing is slow, and is tested elsewhere
    user.press(user.window.welcome.demo)
    user.will_choose(tmp_path / "saved.nii")
    scene, tabs = user.scene, user.window.tabs
    layers, run, recipe = list(scene.layers), scene.run, scene.recipe
    pages = [task.name for task in all_tasks() if tabs.has_page(task.name)]
    assert EXAMPLES.keys() | TRUTHS.keys() <= set(pages)
    # No page may rely on what another has left.
    for name in sorted(
        set(pages) - {"group align"}, key=lambda name: (name in EXAMPLES, pages.index(name))
    ):
        try:
            run_page(user, name, phantom)
            area = tabs.findChild(QScrollArea)
            assert area.widget().width() <= area.viewport().width()
        except AssertionError as error:
            error.add_note(f"on the page of {name}")
            raise
        for layer in [x for x in scene.layers if x not in layers]:
            scene.remove_layer(layer)
        scene.choose_run(run)
        scene.set_recipe(recipe, None)
    assert all("simulated" in run.volume.name for run in scene.runs)
    user.answers.append("Discard")
    run_page(user, "group align", phantom)  # last, since its average replaces the demo
