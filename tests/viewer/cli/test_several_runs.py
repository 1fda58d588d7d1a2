import nibabel as nib
import numpy as np
import pytest

from analysis import save_motion
from analysis.sampling.motion import Motion
from tests import studies, synthetic


def read(path):
    return np.squeeze(nib.load(path).agg_data())


@pytest.fixture
def runs(tmp_path):
    """Two runs of one name, each with its own events, registration and motion."""
    words = []
    for n, onsets in enumerate([(4, 52), (16, 40)]):
        folder = tmp_path / f"run{n}"
        folder.mkdir()
        data = 100 + 3 * studies.blocks(onsets) + synthetic.noise(studies.FRAMES, studies.SHAPE, n)
        (folder / "events.tsv").write_text(
            "onset\tduration\n" + "".join(f"{t}\t12\n" for t in onsets)
        )
        ends = (
            (studies.SHAPE, synthetic.slab(studies.SHAPE)),
            ((256,) * 3, synthetic.anatomy_affine()),
        )
        synthetic.write_lta(folder / "reg.lta", 1, synthetic.rigid((0, 0, 0), (n, 0, 0)), *ends)
        moves = np.random.default_rng(n).normal(0, 0.1, (studies.FRAMES, 6))
        save_motion(folder / "hmc.txt", Motion.from_parameters(moves, synthetic.CENTRE))
        volume = synthetic.write_volume(folder / "bold.nii", data, tr=studies.TR)
        words.append(
            ["--volume", volume, "--reg", folder / "reg.lta", "--motion", folder / "hmc.txt"]
        )
    return words


def test_each_volume_is_projected_and_fitted_with_its_own_files(cli, subject, runs, tmp_path):
    both = ["--subject", subject, *runs[0], *runs[1]]
    rows = cli.json("project", *both, "-o", tmp_path / "all")["runs"]
    assert [row["name"] for row in rows] == ["1_bold", "2_bold"]
    series = []
    for n, own in enumerate(runs):
        alone = tmp_path / f"{n}.func.gii"
        cli.json("project", "--subject", subject, *own, "-o", alone)
        np.testing.assert_array_equal(read(tmp_path / f"all/{n + 1}_bold.func.gii"), read(alone))
        series += ["--series", alone]

    events = [word for n in (0, 1) for word in ("--events", tmp_path / f"run{n}/events.tsv")]
    facts = cli.json("glm", *both, *events, "-o", tmp_path / "a")
    assert facts["dof"] == 2 * (studies.FRAMES - 4)
    beta = read(tmp_path / "a/task.beta.func.gii")
    assert np.nanmedian(beta) == pytest.approx(3, abs=0.1)
    cli.json("glm", "--subject", subject, *series, *events, "-o", tmp_path / "b")
    np.testing.assert_array_equal(read(tmp_path / "b/task.beta.func.gii"), beta)
    with_motion = cli.json("glm", *both, *events, "--motion-regressors", "-o", tmp_path / "c")
    assert with_motion["dof"] == facts["dof"] - 12


def test_files_that_do_not_pair_up_are_refused_and_a_failure_writes_nothing(
    cli, subject, runs, tmp_path
):
    both = ["project", "--subject", subject, *runs[0], *runs[1]]
    assert "--reg is given 2 times for 3 runs" in cli.refusal(
        *both, *runs[0][:2], "-o", tmp_path / "o"
    )
    assert "runs" not in cli.json(*both, "-o", tmp_path / "o.func.gii")  # as first released
    assert "only the last volume" in cli.err
    far = synthetic.write_volume(
        tmp_path / "far.nii", synthetic.noise(), synthetic.slab(centre=np.full(3, 90))
    )
    cli.refusal(
        "project", "--subject", subject, *runs[0][:2], "--volume", far, "-o", tmp_path / "o"
    )
    assert not list(tmp_path.glob("o/*"))


def test_a_single_option_given_twice_keeps_its_last_value_and_warns(cli, subject, tmp_path):
    twice = (
        "--refine",
        2,
        "--refine=1",
        "-o",
        tmp_path / "a.white",
        "--out",
        tmp_path / "lh.white",
    )
    assert cli.json("refine", "--subject", subject, *twice)["faces"] == 4 * 1196
    assert "--refine is given 2 times; only the last one, 1, is used" in cli.err
    assert "--out is given 2 times" in cli.err
    maps = [synthetic.write_overlay(tmp_path / f"{n}.func.gii", np.arange(9.0) + n) for n in (0, 1)]
    cli.json("group", "overlap", *maps, "--threshold", 1, "--threshold", 2, "-o", tmp_path)
    assert "--threshold is given 2 times" in cli.err


def test_a_misspelt_command_is_suggested_whatever_follows_it(cli):
    assert "did you mean `surfscope register`?" in cli.refusal("regster", "-o", "x")
