import nibabel as nib
import numpy as np

from analysis import find_study, load_run, load_subject
from analysis.phantom.lab import save_lab
from analysis.phantom.size import Size


def test_the_lab_is_a_bids_data_set_of_mirrored_hemispheres(tmp_path):
    save_lab(tmp_path, size=Size(1, (40, 16, 16), (0, -90, 0), 1), head_sizes=(1.0,))
    subject = tmp_path / "derivatives/freesurfer/sub-01"
    left, right = (nib.freesurfer.read_geometry(subject / f"surf/{x}h.white")[0] for x in "lr")
    np.testing.assert_allclose(right, left * (-1, 1, 1), atol=1e-4)
    hemisphere = load_subject(subject, "rh")["rh"]
    assert hemisphere.winds_outward
    assert load_run(tmp_path / "sub-01/func/sub-01_task-wedge_bold.nii.gz").volume.n_frames == 64
    (tmp_path / "derivatives/truth/sub-01").rename(subject / "label")
    found = find_study(tmp_path)
    assert found.trial_types == {"thin": ["colour", "luminance"], "thick": ["depth", "flat"]}
    assert found.study.first.simulated
    assert [own.hemi for own in found.study.subjects["sub-01"]] == ["lh", "rh"]
