from dataclasses import replace

from analysis import Recipe, load_study
from analysis.study import keys
from tests import studies
from viewer.qt.study.anatomy import MoreAnatomy
from viewer.qt.study.dialog import StudyDialog
from viewer.qt.study.from_bids import FromBids
from viewer.qt.study.one_run import OneRun
from viewer.qt.study.strategies import OwnRecipe

EVERYTHING = """
version = 3
simulated = true
strategies = ["deep+refined", "ribbon", "recommended"]
p = [0.02, 0.0001]
estimate = ["reg"]
tr = 1.5

[contrasts]
thin = "2 * a - b"
thick = "c"

[glm]
hrf = "spm"
drift = "cosine"
noise = "ar1"
motion_regressors = true
drop_frames = 3
confound_columns = ["trans_?", "csf"]

[recipes.deep]
refine = "adaptive"
depth = [0.1, 0.3]
depth_mode = "equivolume"
ribbon = false
interp = "cubic"
strategy = "sequential"
motion_interp = "sinc"
upsample = 3
upsample_interp = "linear"

[[subjects]]
name = "first"
subject = "fs/bert"
hemi = "both"
anat = "T1.mgz"
surface_frame = "tkr"
white = { lh = "a.white", rh = "b.white" }
pial = { rh = "b.pial" }
inflated = { lh = "a.inflated" }
label = { lh = "a.label", rh = "b.label" }
truth = { lh = "a.annot" }
path = { rh = [5, 7] }

[[subjects.runs]]
system = "thin"
volume = "1.nii"
events = { a = "a.txt", b = "b.txt" }
confounds = "1.tsv"
reg = "1.mat"
reg_format = "fsl"
reg_invert = true
reg_target = "T1.nii"
anat_reg = "anat.txt"
motion = "1.par"
motion_format = "spm"
motion_corrected = true
warp = "field.nii"
warp_format = "fieldmap"
warp_reg = "field.txt"
readout = 0.0312345
pe = "j-"
slice_timing = [0, 0.5, 1]
slice_direction = "k-"
start_time = 0

[[subjects.runs]]
system = "thick"
volume = "2.nii"
events = ["c.tsv", "d.tsv"]
tr = 2.5
same_space = true
motion_corrected = true

[[subjects]]
name = "second"
white = "rh.white"
hemi = "rh"
label = "rh.V2.label"
runs = [
  { system = "thin", volume = "3.nii", events = "3.tsv" },
  { system = "thick", volume = "4.nii", events = "4.tsv" },
]
"""


def opened(user, kind):
    return [dialog for dialog in user.window.findChildren(kind) if dialog.isVisible()][-1]


def test_every_key_passes_through_the_controls_unchanged(user, tmp_path):
    for key in (*keys.TOP, *keys.SUBJECT, *keys.GLM, *keys.RUN, *keys.RECIPE):
        assert f"{key} = " in EVERYTHING or f"[{key}" in EVERYTHING or key == "anatomy"
    (path := tmp_path / "study.toml").write_text(EVERYTHING)
    before = load_study(path)
    user.drop(path)
    user.press(user.tab("stripes").edit)
    dialog = opened(user, StudyDialog)
    for n in (1, 0):
        dialog.subjects.setCurrentRow(n)
        user.press(dialog.anatomy.more)
        user.press(opened(user, MoreAnatomy).apply)
        for row in (0, 1):
            dialog.runs.table.setCurrentCell(row, 1)
            user.press(dialog.runs.set_up)
            user.press(opened(user, OneRun).apply)
    dialog.pages.setCurrentIndex(2)
    user.choose(dialog.strategies.base, "deep")
    user.press(dialog.strategies.edit_recipe)
    user.press(opened(user, OwnRecipe).apply)
    user.give(dialog.save, path)
    assert path.read_text() != EVERYTHING
    assert load_study(path) == before
    assert not user.failures


def test_from_a_bids_folder_to_each_subjects_maps(user, tmp_path):
    folder = studies.write_bids(tmp_path / "bids", ("01", "02"), ("lh", "rh"))
    tab = user.tab("stripes")
    user.press(tab.new)
    dialog = opened(user, StudyDialog)
    user.give(dialog.bids, tmp_path)
    assert "holds no raw runs" in dialog.problem.text()
    user.give(dialog.bids, folder)
    user.press(opened(user, FromBids).apply)
    assert "Found 2 subjects" in dialog.problem.text()
    assert "colour, flat" in dialog.model.trial_types.text()
    for box in dialog.runs.estimates.values():
        user.press(box)
    dialog.model.contrasts["thin"].setText("colour")
    dialog.model.contrasts["thick"].setText("in depth")
    dialog.pages.setCurrentIndex(2)
    strategies = dialog.strategies
    strategies.list.selectAll()
    user.press(strategies.remove)
    user.press(dialog.save)
    assert "at least one strategy" in dialog.problem.text()
    user.press(strategies.new_recipe)
    own = opened(user, OwnRecipe)
    own.name.setText("default")
    user.press(own.apply)
    assert "taken" in own.problem.text()
    own.name.setText("Coarse")
    user.choose(own.recipe.interp, "nearest")
    user.press(own.apply)
    user.choose(strategies.base, "composed")
    user.press(strategies.add)
    strategies.list.setCurrentRow(1)
    user.press(strategies.first)
    user.answers.append("Go back")
    dialog.reject()
    user.give(dialog.save, tmp_path / "study.toml")
    study = load_study(tmp_path / "study.toml")
    assert study.first.strategies == ("composed", "coarse")
    assert study.first.recipes == {"coarse": replace(Recipe(), interp="nearest")}
    assert [own.hemi for own in study.subjects["sub-02"]] == ["lh", "rh"]

    user.press(tab.button)
    assert "over 2 subjects" in tab.pane.sentence.text()
    second = tab.outcome.facts["subjects"][1]["strategies"][0]["overlap"][1]["dice"]
    user.choose(tab.subject, "sub-01")
    user.choose(tab.subject, "sub-02")  # with no question of unsaved maps
    assert set(user.scene.hemispheres) == set(user.scene.selected.meshes) == {"lh", "rh"}
    assert tab.outcome.facts["reused_runs"] == 2
    assert dict(tab.pane.tables[0].rows)["Dice (95% interval)"] == f"{second:.3f}"
    assert "--only sub-02" in user.copied(tab)
    assert not user.failures
