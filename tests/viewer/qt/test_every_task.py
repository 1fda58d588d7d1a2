"""Every task is run in the window, and then by the command that the window gives for it.

A new task is tested here as it is, on the files of ``opened``. Add it to ``CHOSEN`` to try options
other than its defaults, and to ``STARTS`` if it needs more than a press of its button.
"""

import numpy as np
import pytest
from PyQt5.QtWidgets import QCheckBox, QComboBox, QPushButton

from analysis import Recipe
from analysis.progress import silent
from tests import brains, cohorts, moving, retinotopic, studies, synthetic
from tests.viewer.qt.remaking import (
    assert_in_its_files,
    assert_same_facts,
    commands_of,
    empty_folder,
)
from viewer.model.scene_reader import SavedScene
from viewer.qt.study.dialog import StudyDialog
from viewer.qt.study.from_bids import FromBids
from viewer.tasks import all_tasks
from viewer.tasks.core.outcome import Outcome

PAGES = {"register": "alignment", "register --nudge": "alignment", "stripes --check": "stripes"}
PAGES["new-study"] = "stripes"
ON_RUNS = ("glm", "retinotopy", "stripes", "new-study", "batch")
CHOSEN = {
    "refine": {"surface": "pial"},
    "flatten": {"surface": "mid", "cut_above": "0.3"},
    "motion": {"reference": "1"},
    "motion --accuracy": {"noise": "0.02"},
    "footprint": {"frame": "1"},
    "blur": {"period": "4", "frames": "3", "voxels": True},
    "blur --compare": {"period": "5"},
    "blur --measured": {"measured": ["noise.nii"], "sd": "1.5"},
    "noise": {"frames": "3", "mean": "-2.5", "seed": "4"},
    "smooth --space surface": {"overlay": "thin", "fwhm": "2,5"},
    "smooth --space volume": {"fwhm": "2"},
    "smooth --sweep": {"fwhm": "2,3"},
    "overlap": {"p": "0.1,0.003"},
    "stripes": {"strategies": "default; composed+refined", "period": "6"},
    "glm": {
        "events": ["run1_events.tsv"],
        "contrast": "a = colour - flat; flat",
        "hrf": "SPM",
        "drop_frames": "1",
        "correction": "false",
        "alpha": "0.02",
    },
    "average": {
        "events": ["run1_events.tsv"],
        "condition": "colour",
        "window": "-2,20",
        "baseline": "-4,-2",
        "drift": "linear",
    },
    "coverage": {"around": "10,10,5"},
    "retinotopy": {"cycles": "3", "delay": "2"},
    "borders": {"threshold": "0.45", "fwhm": "4", "angle_unit": "degrees"},
    "batch": {"source": ["runs.tsv"], "out": ["reports"], "workers": "1"},
    "group align": {"stiffness": "3"},
    "group overlap": {"threshold": "2.5", "min_cluster": "5"},
    "group ttest": {"correction": "cluster", "flips": "50", "seed": "3", "cluster_p": "0.01"},
    "group parcels": {"levels": "0,1,3,4", "q": "0.2"},
    "group clusters": {"maps": "thin", "threshold": "-1", "min_cluster": "2", "reference": "thick"},
    "group winner": {"threshold": "1"},
    "group resample": {"files": ["lh.z.func.gii", "lh.there.label"]},
}


def click(user):
    user.click_view(user.window.view.width() / 2, user.window.view.height() / 2 - 40)
    user.wait()


def nudge(user, tab):
    user.press(tab.nudging)
    for name in ("right", "Yaw +", "Pitch −"):
        user.press(tab.nudger.buttons[name])


def fill_from_bids(user, tab):
    folder = studies.write_bids(tab.study.path.parent / "bids", ("01",))
    user.press(tab.new)
    user.give(user.window.findChild(StudyDialog).bids, folder)
    user.press(user.window.findChild(FromBids).apply)


STARTS = {
    "new-study": fill_from_bids,
    "register": lambda user, tab: user.press(tab.fit),
    "register --nudge": nudge,
    "stripes --check": lambda user, tab: user.press(tab.check),
    "region": lambda user, tab: user.choose(tab.region, "V2"),
}


def opened(user, name, folder):
    """A subject with what this kind of task works on, under a recipe that is not the default."""
    ball = synthetic.hemisphere()
    studies.write_study(folder, 1)
    cohorts.write_subject(folder / "ernie")
    y = ball.white[:, 1] - synthetic.CENTRE[1]
    maps = [
        synthetic.write_overlay(folder / f"lh.{x}.func.gii", v)
        for x, v in (("thin", 3 + y), ("thick", 2 - y + np.sin(y)))
    ]
    if PAGES.get(name, name) in ("alignment", "qc"):
        scan = brains.scan(synthetic.rigid((1, -1, 1), (1.0, -0.5, 0.5), synthetic.CENTRE))
        user.drop(
            brains.write_subject(folder / "folded"),
            synthetic.write_volume(folder / "epi.nii", scan),
        )
    elif name.startswith("group"):
        tasks, betas, parcels = cohorts.write_cohort(folder, ball)
        user.drop(folder / "ernie", parcels, *maps)
        for field, paths in (("maps", betas), ("task", tasks)):
            user.give(user.tab("group parcels").form.controls[field].open, *paths)
    elif name.split()[0] in ON_RUNS or name == "smooth --sweep":
        user.drop(folder / "bert", folder / "run1.nii", folder / "study.toml")
    elif name == "average":
        user.drop(folder / "bert", folder / "run1.nii", folder / "lh.V2.label")
    elif name == "borders":
        user.drop(retinotopic.write_subject(folder / "mapped"), *folder.glob("mapped/*.func.gii"))
    elif name == "motion --accuracy":
        small = 500 + 100 * np.sin(np.indices((15, 14, 13)) / 2).sum(axis=0)
        user.drop(folder / "bert", synthetic.write_volume(folder / "small.nii", small, np.eye(4)))
        user.window.banner.dismiss()  # it misses the surface
    else:
        user.drop(folder / "bert", *moving.write_run(folder), moving.write_stretch(folder))
        user.drop(*maps, folder / "lh.V2.label")
    user.scene.set_recipe(Recipe(refine=1, depths=(0.25, 0.5), interp="cubic"), None)
    user.wait()


def choose(user, tab, name, folder):
    (folder / "runs.tsv").write_text("subject\tvolume\nbert\trun1.nii\n")
    synthetic.write_volume(folder / "noise.nii", synthetic.noise(12, moving.SHAPE), moving.AFFINE)
    if name == "group resample":
        height = synthetic.sphere(900)[0][:, 2]
        synthetic.write_overlay(folder / "lh.z.func.gii", height)
        synthetic.write_label(folder / "lh.there.label", height > 0.3)
        user.give(tab.source.main, cohorts.write_subject(folder / "other", 900))
    if name == "average":
        user.scene.set_recipe(user.scene.recipe, user.scene.layers[-1])
    if name == "group align":
        for count in (600, 640):
            subject = cohorts.write_subject(folder / f"s{count}", count)
            (subject / "surf/lh.sphere.reg").rename(subject / "surf/lh.sphere")
            user.give(tab.form["subjects"], subject)
    if name == "retinotopy":
        user.tick(tab.form["forward"], 0)
    if name == "group winner":
        user.tick(tab.form["maps"], 0, 1)
    if name == "difference":
        user.choose(tab.left, "thin")
        user.choose(tab.right, "thick")
    if name in ("footprint", "profile"):
        click(user)
    if name == "profile":
        user.choose(tab.over, "the vertex")
    if tab.form.more.isVisible():
        user.press(tab.form.more)
    for field, value in CHOSEN.get(name, {}).items():
        control = tab.form[field]
        if isinstance(control, QComboBox):
            user.choose(control, value)
        elif isinstance(control, QCheckBox):
            user.press(control)
        elif isinstance(control, QPushButton):
            user.give(control, *(folder / file for file in value))
        else:
            user.type(control, value)


@pytest.fixture
def outcomes(monkeypatch):
    made, make = [], Outcome.__init__

    def record(outcome, *args):
        make(outcome, *args)
        made.append(outcome)

    monkeypatch.setattr(Outcome, "__init__", record)
    return made


@pytest.mark.parametrize("task", all_tasks(), ids=lambda task: task.name)
def test_its_command_gives_the_windows_numbers(task, user, cli, outcomes, tmp_path):
    name = task.name
    user.window.setUpdatesEnabled(False)  # drawing is slow, so only the result is drawn
    opened(user, name, tmp_path)
    tab = user.tab(PAGES.get(name, name))
    choose(user, tab, name, tmp_path)
    user.will_choose(tmp_path / "saved.nii")
    before = list(user.scene.layers)
    STARTS.get(name, lambda user, tab: user.press(tab.button))(user, tab)
    user.window.setUpdatesEnabled(True)
    user.pixels(user.window)
    user.window.setUpdatesEnabled(False)
    assert not user.failures
    outcome = [made for made in outcomes if type(made.task) is task][-1]
    script = outcome.inputs.step.history().script()
    if PAGES.get(name) != "stripes":
        assert user.copied(tab) == script
    for field in CHOSEN.get(name, {}):
        assert field in ("maps", "files", "source") or f"--{field.replace('_', '-')}" in script

    if name == "new-study":  # the window asks for the contrasts afterwards
        script += " --thin colour --thick 'in depth'"

    facts = dict(outcome.facts)
    with empty_folder():
        theirs = cli.script(script)
        # These tell what was read or reused, not what was found.
        for key in ("inputs", "reused_runs", *(("skipped", "meaning") if name == "batch" else ())):
            facts.pop(key, None), theirs.pop(key, None)
        assert_same_facts(theirs, facts)
        for layer in [x for x in user.scene.layers if x not in before and x.origin]:
            if (own := commands_of(user, layer)) != script:
                cli.script(own)
            assert_in_its_files(layer)

    user.will_choose(tmp_path / "kept.surfscope")
    user.menu("save")
    again = SavedScene(tmp_path / "kept.surfscope").read(silent).scene
    assert again.findings.keys() == user.scene.findings.keys()
    assert name in again.findings or name in PAGES or not tab.keeps_finding
    for key, finding in user.scene.findings.items():
        kept = again.findings[key]
        assert (kept.sentence, kept.details) == (finding.sentence, finding.details)
        assert kept.step.history() == finding.step.history()
        for sheet, own in zip(
            (kept.whole, *kept.views), (finding.whole, *finding.views), strict=True
        ):
            assert list(sheet.tables) == list(own.tables)
            assert [chart.marks for chart in sheet.charts] == [list(x.marks) for x in own.charts]

    # These follow the cursor, or a choice on their page that is no option.
    if name in again.findings and name not in ("profile", "footprint", "group resample", *PAGES):
        user.drop(tmp_path / "kept.surfscope")
        assert "earlier choices" not in tab.pane.state.text()
        assert user.copied(tab) == script
