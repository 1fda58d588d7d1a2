import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.io.formats.confounds import load_confounds
from tests import synthetic, timed

MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]


def test_fmripreps_table_matches_pandas(data):
    path = data / "transforms/nilearn/test-v21_desc-confounds_timeseries.tsv"
    table = pd.read_table(path)
    usual = [*table.filter(like="non_steady_state"), *MOTION]
    np.testing.assert_allclose(load_confounds(path), table[usual], atol=1e-12)
    chosen = table[["framewise_displacement", "a_comp_cor_00", "a_comp_cor_01"]]
    found = load_confounds(path, "a_comp_cor_0[01], Framewise_Displacement")
    np.testing.assert_allclose(found, chosen.fillna(chosen.mean()), atol=1e-12)


def test_spms_headerless_table_matches_numpy(data):
    path = data / "transforms/nilearn/spm_confounds.txt"
    np.testing.assert_array_equal(load_confounds(path), np.loadtxt(path))
    np.testing.assert_array_equal(load_confounds(path, ["2"]), np.loadtxt(path)[:, 1:2])


@pytest.mark.parametrize(
    "text",
    [
        "  1.5  n/a\n 2 -1\n3e0   -3\n",
        "# RETROICOR\n1.5\tNaN\t\n2\t-1\t\n3\t-3\t\n",
        "/NumWaves 2\n/Matrix\n1.5 -2\n2 -1\n3 -3\n",
        "\ufeffheart rate;breath\r\n1,5;\r\n2;-1\r\n3;-3\r\n;\r\n",
        ',"a","b"\n0,1.5,\n1,2,-1\n2,3,-3\n',
        "a, b, remark\n1.5, -2, ok\n2, -1, ok\n3, -3, moved\n",
        "1,5 -2\n2 -1\n3,0 -3\n",
    ],
)
def test_tables_as_programs_write_them(tmp_path, text):
    (tmp_path / "a.txt").write_bytes(text.encode())
    assert load_confounds(tmp_path / "a.txt").tolist() == [[1.5, -2], [2, -1], [3, -3]]


def test_only_the_chosen_columns_need_to_be_sound(tmp_path):
    (path := tmp_path / "a.tsv").write_text(
        "x\tx\tgap\tgood\n#VALUE!\t1\tn/a\t1\nway\tinf\tn/a\t2\n"
    )
    assert load_confounds(path, ["good", "motion_outlier*"]).tolist() == [[1], [2]]
    assert load_confounds(path, "motion_outlier*").shape == (2, 0)
    for columns, message in (
        ((), r"a\.tsv: line 3: 'inf' in column x is not a number"),
        ("x", "line 2: '#VALUE!' in column x"),
        ("gap", "line 3: 'n/a' in column gap"),
        ("god", "has no column 'god'; it has x, x, gap, good"),
    ):
        with pytest.raises(InputError, match=message):
            load_confounds(path, columns)


@pytest.mark.parametrize("first_row", [0, 4])
def test_confounds_are_fitted_with_or_without_rows_for_dropped_frames(cli, tmp_path, first_row):
    # Tiny, as a squared rotation in radians is, and partly in step with the task.
    pulse = np.random.default_rng(1).normal(size=60) + 9 * timed.response(np.arange(60) * 3.0)
    data = timed.by_slice(timed.response, [0] * timed.SLICES) + pulse
    volume = synthetic.write_volume(timed.write_run(tmp_path, timed.ASCENDING), data, tr=3)
    np.savetxt(table := tmp_path / "physio.txt", 1e-10 * pulse[first_row:])
    command = ("glm", "--subject", tmp_path / "bert", "--volume", volume, "-o", tmp_path / "out")
    command += ("--events", tmp_path / "events.tsv", "--confounds", table)
    facts = cli.json(*command, "--drop-frames", 4)
    assert np.nanmax(np.abs(nib.load(tmp_path / "out/a.beta.func.gii").agg_data() - 1)) < 0.03
    assert (facts["confounds"], facts["dof"]) == ([["1"]], 56 - 5)
    if first_row:
        assert "physio.txt: the confounds have 56 rows, and the run has 60" in cli.refusal(*command)
