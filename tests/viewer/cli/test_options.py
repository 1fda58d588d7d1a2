"""Options that the window's pages have too, against numbers worked out here."""

import nibabel as nib
import numpy as np
import pytest

from analysis import load_label
from tests import cohorts, synthetic


def read(path):
    return np.array(nib.load(path).agg_data())


def test_a_difference_of_numbers_and_of_phases(cli, subject, tmp_path):
    first = synthetic.write_overlay(tmp_path / "lh.a.func.gii", np.full(600, 350.0))
    second = synthetic.write_overlay(tmp_path / "lh.b.func.gii", np.full(600, 10.0))
    words = ("difference", first, second, "--subject", subject, "-o", tmp_path / "d.func.gii")
    assert cli.json(*words)["rms"] == pytest.approx(340)
    assert cli.json(*words, "--content", "degrees")["rms"] == pytest.approx(20)
    np.testing.assert_allclose(read(tmp_path / "d.func.gii"), -20, atol=1e-4)


def test_a_vertex_lists_each_subjects_value(cli, ball, tmp_path):
    tasks, _, _ = cohorts.write_cohort(tmp_path, ball)
    words = ("group", "ttest", *tasks, "-o", tmp_path / "o", "--vertex")
    values = [row["value"] for row in cli.json(*words, 17)["values"]]
    assert values == pytest.approx([read(path)[17] for path in tasks])
    assert "600" in cli.refusal(*words, 600)


def test_loose_surfaces_of_both_hemispheres_give_what_their_subject_gives(cli, tmp_path):
    surf = synthetic.write_subject(tmp_path / "bert", ("lh", "rh")) / "surf"
    words = ("refine", "--refine", 1, "--hemi", "both", "-o")
    cli.json(*words, tmp_path / "a.surf.gii", "--subject", surf.parent)
    loose = ("--white", surf / "lh.white", "--white", surf / "rh.white")
    cli.json(*words, tmp_path / "b.surf.gii", *loose)
    for side in ("lh", "rh"):
        a, b = (nib.load(tmp_path / f"{side}.{x}.surf.gii").darrays[0].data for x in "ab")
        np.testing.assert_array_equal(a, b)


def test_a_region_is_added_to_a_label_or_cut_from_it(cli, ball, subject, tmp_path):
    height = ball.white[:, 2] - synthetic.CENTRE[2]
    overlay = synthetic.write_overlay(tmp_path / "lh.z.func.gii", height)
    front = ball.white[:, 1] > synthetic.CENTRE[1]
    label = synthetic.write_label(tmp_path / "lh.front.label", front)
    out = tmp_path / "lh.new.label"
    words = ("region", "--subject", subject, "--overlay", overlay, "-o", out)
    words += ("--grow", height.argmax(), "--threshold", 2)
    cli.json(*words, "--add-to", label)
    np.testing.assert_array_equal(load_label(out, ball), front | (height >= 2))
    cli.json(*words, "--cut-from", label)
    np.testing.assert_array_equal(load_label(out, ball), front & (height < 2))


def test_plots_are_written_with_their_command(cli, subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise())
    cli.json("coverage", "--subject", subject, "--volume", volume, "--plots", tmp_path / "plots")
    plots = sorted((tmp_path / "plots").iterdir())
    assert [plot.name for plot in plots] == ["coverage.png", "slice.png"]
    for plot in plots:
        assert plot.read_bytes().startswith(b"\x89PNG")
        assert b"surfscope coverage --subject" in plot.read_bytes()


def test_an_option_without_effect_is_never_passed_over_in_silence(cli, subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise())
    words = ("blur", "--subject", subject, "--volume", volume)
    assert cli.json(*words) == cli.json(*words, "--sd", 3)
    assert "--sd" in cli.err
    assert "--voxels" in cli.refusal(*words, "--compare", "--voxels")
