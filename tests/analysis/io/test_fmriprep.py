"""Finding runs and their transforms in fMRIPrep's folders."""

import json

import numpy as np
import pytest

from analysis import load_run, load_subject, save_surface
from analysis.io.fmriprep import find_runs
from tests import derivatives, synthetic
from tests.derivatives import AFFINE, TO_BOLD, TO_FIELD, TO_T1, write_itk


def opened(run):
    hemisphere = load_subject(run.subject)["lh"]
    return hemisphere, load_run(hemisphere=hemisphere, **run.files.given())


def test_the_names_of_a_real_minimal_folder(data, tmp_path):
    root, raw = tmp_path / "derivatives", tmp_path / "raw"
    names = next((data / "formats").glob("ds003752*listing.txt")).read_text().split()
    for name in names:
        paths = [root / name]
        if name.endswith("desc-hmc_boldref.nii.gz"):
            paths.append(raw / name.replace("desc-hmc_boldref", "bold"))
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    assert all("--bids-dir" in run.fault for run in find_runs(root))
    (root / "dataset_description.json").write_text(json.dumps({"DatasetLinks": {"raw": str(raw)}}))
    runs = find_runs(root)
    assert len(runs) == sum(name.endswith("coreg_xfm.txt") for name in names) == 39
    for run in runs:
        assert run.subject == root / "sourcedata/freesurfer/sub-01"
        assert run.files.anat_reg.name.startswith(
            "sub-01_ses-ResearchAguirre1_from-T1w_to-fsnative"
        )
        assert all(
            x.name.startswith(f"{run.name}_")
            for x in (run.files.volume, run.files.reg, run.files.motion)
        )


@pytest.mark.usefixtures("less_effort")
def test_a_raw_run_is_read_where_fmriprep_would_read_it(cli, tmp_path):
    root = tmp_path / "derivatives/fmriprep"
    derivatives.write_anatomy(root, "sub-01/ses-b", "sub-01_ses-b")
    derivatives.write_minimal(root, tmp_path, ("_echo-1", "_echo-2", "_echo-1_part-phase"))
    runs = find_runs(root)
    assert [run.name for run in runs] == [f"sub-01_ses-a_task-x_echo-{n}" for n in (1, 2)]
    hemisphere, run = opened(runs[1])
    in_reference = synthetic.apply(TO_BOLD @ TO_T1, hemisphere.white)
    hertz = synthetic.apply(np.linalg.inv(TO_FIELD), in_reference)[:, 0] + 0.5
    expected = synthetic.apply(np.linalg.inv(AFFINE), in_reference) - np.outer(
        0.02 * hertz, (0, 1, 0)
    )
    np.testing.assert_allclose(run.to_voxels(hemisphere.white), expected, atol=1e-3)
    np.testing.assert_allclose(run.motion.reference_to_frame, derivatives.MOVES, atol=1e-5)
    runs[0].files.volume.unlink()
    [row] = cli.json("batch", root, "--bids-dir", tmp_path, "-o", tmp_path / "qc")["runs"]
    assert row["mean_fd_mm"] == pytest.approx(0.1, abs=1e-4)
    runs[1].files.motion.unlink()
    assert "from-orig_to-boldref" in find_runs(root)[0].fault


@pytest.mark.parametrize("space", ["", "_space-T1w"])
@pytest.mark.parametrize("has_freesurfer", [True, False])
def test_version_20_2_with_its_own_names_and_folders(ball, tmp_path, space, has_freesurfer):
    root, stem = tmp_path / "fmriprep", "sub-01/func/sub-01_task-x_run-1"
    write_itk(root / "sub-01/anat/sub-01_from-T1w_to-fsnative_mode-image_xfm.txt", TO_T1)
    if has_freesurfer:
        synthetic.write_subject(tmp_path / "freesurfer/sub-01")
    else:
        in_t1 = type(ball)("lh", ball.mesh, synthetic.apply(TO_T1, ball.white))
        save_surface(root / "sub-01/anat/sub-01_hemi-L_smoothwm.surf.gii", in_t1)
    write_itk(root / f"{stem}_from-scanner_to-T1w_mode-image_xfm.txt", TO_BOLD)
    write_itk(root / f"{stem}_from-T1w_to-scanner_mode-image_xfm.txt", np.linalg.inv(TO_BOLD))
    affine = TO_T1 @ synthetic.slab() if space else AFFINE
    synthetic.write_volume(
        root / f"{stem}{space}_desc-preproc_bold.nii.gz", synthetic.noise(6), affine
    )
    [found] = find_runs(tmp_path)
    hemisphere, run = opened(found)
    expected = synthetic.apply(np.linalg.inv(synthetic.slab()), ball.white)
    np.testing.assert_allclose(run.to_voxels(hemisphere.white), expected, atol=1e-3)


def test_corrected_motion_from_real_confounds_has_their_framewise_displacement(data, tmp_path):
    path = next((data / "transforms/nilearn").glob("*confounds_timeseries.tsv"))
    theirs = np.genfromtxt(path, names=True, delimiter="\t")["framewise_displacement"]
    volume = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise(len(theirs), (4, 4, 4)))
    run = load_run(volume, motion=path, motion_corrected=True)
    assert run.motion is None
    np.testing.assert_allclose(
        run.past_motion.framewise_displacement(run.grid.centre)[1:], theirs[1:], atol=1e-4
    )
