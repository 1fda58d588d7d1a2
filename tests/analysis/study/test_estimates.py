"""Runs that come with no motion and no registration, and recipes as strategies."""

import numpy as np
import pytest

from analysis import Recipe, load_study, run_study
from analysis.quality.compare import compare_recipes
from analysis.sampling.motion import Motion
from analysis.sampling.projection import project
from analysis.study.paired import holm, mean_of
from tests import brains, studies, synthetic

FRAMES = 16
OFF = synthetic.rigid((1, -1, 1), (1.0, -0.5, 0.5), synthetic.CENTRE)
STUDY = """
strategies = ["composed"]
contrasts = { thin = "a", thick = "a" }
anatomy = { subject = "folded", label = "lh.V2.label" }
glm = { motion_regressors = %s, noise = "white" }
runs = [
  { system = "thin", volume = "moving.nii", events = "events.tsv" },
  { system = "thick", volume = "moving.nii", events = "events.tsv", same_space = true },
]
"""


def test_both_are_estimated_kept_and_told_of(tmp_path):
    cortex = brains.cortex()
    brains.write_subject(tmp_path / "folded")
    synthetic.write_label(tmp_path / "lh.V2.label", cortex.white[:, 2] > synthetic.CENTRE[2] + 5)
    true = Motion.from_parameters(brains.drift(FRAMES), synthetic.CENTRE).reference_to_frame @ OFF
    frames = [brains.scan(matrix, seed=n) for n, matrix in enumerate(true)]
    synthetic.write_volume(tmp_path / "moving.nii", np.stack(frames, -1), brains.AFFINE, tr=2)
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n6\t8\ta\n")
    (path := tmp_path / "study.toml").write_text(STUDY % "true")

    found = run_study(load_study(path), store=tmp_path / "store")
    run = found.placed[0].run
    placed = run.motion.reference_to_frame @ run.anatomy_to_scanner
    points = cortex.white[found.label]
    assert brains.gap(np.eye(4), true[0], points) > 1
    assert (
        max(brains.gap(own, right, points) for own, right in zip(placed, true, strict=True)) < 0.2
    )
    sources = [(own["motion"], own["registration"]) for own in found.summary()["placed"]]
    assert sources == [("estimated", "fitted"), ("estimated", "header")]
    assert "Motion was estimated for 2 runs" in found.sentence()
    assert "The registration was fitted for 1 run" in found.sentence()
    again = run_study(load_study(path), store=tmp_path / "store")
    assert (again.reused_runs, again.summary()["placed"]) == (2, found.summary()["placed"])


@pytest.mark.usefixtures("less_effort")
def test_an_earlier_version_estimates_nothing_and_noise_is_left_as_it_is(tmp_path):
    path = studies.write_study(tmp_path, 1)
    text = path.read_text().replace("estimate = []", "")
    plain = run_study(load_study(path), ["composed"])
    for version in (1, 2):
        path.write_text(f"version = {version}\n{text}")
        assert load_study(path).estimate == ()
    path.write_text(text)
    tried = run_study(load_study(path), ["composed"])
    assert "registration could not be fitted" in tried.sentence()
    assert {own.registration for own in tried.placed} == {"failed"}
    assert tried.rows("composed") == plain.rows("composed")


@pytest.mark.usefixtures("less_effort")
def test_any_recipe_is_a_strategy(tmp_path):
    path = studies.write_study(tmp_path, 1)
    own = '[recipes.deep]\ndepth = "0.5:1:0.5"\ninterp = "cubic"\nrefine = "adaptive"\n'
    path.write_text(path.read_text() + own)
    found = run_study(load_study(path), ["ribbon", "deep", "recommended"])
    hemisphere, label = found.hemisphere, found.label
    first, thin = (own.run for own in found.placed)
    advised = compare_recipes(hemisphere, first, Recipe(), label=label).ranking[0].recipe
    recipes = {
        "ribbon": Recipe(ribbon=True),
        "deep": Recipe(depths=(0.5, 1), interp="cubic"),
        "recommended": advised,
    }
    times = np.linspace(-1, 1, studies.FRAMES)
    design = np.c_[studies.blocks((4, 52)), studies.blocks((28,)), np.vander(times, 3)]
    for name, recipe in recipes.items():
        series = project(hemisphere, thin, recipe).values[:, : len(label)][:, label]
        beta = np.linalg.lstsq(design, series)[0][0]
        own = found.strategies[name].map("thin.beta").values[0, : len(label)][label]
        assert np.abs(own - beta).mean() < 0.06
    assert found.strategies["deep"].mesh.n_vertices > len(label)


def test_holm():
    found = holm({"a": 0.04, "b": 0.01, "c": None, "d": 0.03, "e": 0.5, "e+refined": 0.5})
    assert found.pop("e+refined") == 0.5
    assert found == pytest.approx({"a": 0.09, "b": 0.04, "c": None, "d": 0.09, "e": 0.5})


def test_a_difference_that_all_subjects_share_is_clear_unless_it_is_none():
    assert mean_of(np.array([0.05, 0.05, np.nan])).p_value == 0
    assert mean_of(np.zeros(3)).p_value is None
