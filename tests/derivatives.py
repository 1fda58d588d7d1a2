"""A simulated folder of fMRIPrep's, under the names that each version uses."""

import json

import numpy as np
from nitransforms.io import itk

from tests import synthetic

TO_T1 = synthetic.rigid((9, 0, 4), (3, -2, 1))
TO_BOLD = synthetic.rigid((0, 12, -6), (-4, 1, 2))
TO_FIELD = synthetic.rigid((0, 5, 0), (6, 0, -3))
MOVES = np.array([synthetic.rigid((0, 0, 0), (0.1 * n, 0, 0)) for n in range(6)])
AFFINE = TO_BOLD @ TO_T1 @ synthetic.slab()


def write_itk(path, matrices):
    """RAS matrices from the fixed image's points to the moving one's, through nitransforms."""
    path.parent.mkdir(parents=True, exist_ok=True)
    itk.ITKLinearTransformArray.from_ras(np.reshape(matrices, (-1, 4, 4))).to_filename(path)


def write_anatomy(root, home="sub-01", subject="sub-01"):
    name = home.replace("/", "_")
    write_itk(root / home / f"anat/{name}_from-T1w_to-fsnative_mode-image_xfm.txt", TO_T1)
    return synthetic.write_subject(root / "sourcedata/freesurfer" / subject)


def write_minimal(root, raw, echoes=("",)):
    """One session's transforms, a field map that rises along x, and the raw runs."""
    stem = "sub-01/ses-a/func/sub-01_ses-a_task-x"
    write_itk(root / f"{stem}_from-boldref_to-T1w_mode-image_desc-coreg_xfm.txt", TO_BOLD)
    write_itk(root / f"{stem}_from-orig_to-boldref_mode-image_desc-hmc_xfm.txt", MOVES)
    write_itk(root / f"{stem}_from-boldref_to-auto00000_mode-image_xfm.txt", TO_FIELD)
    affine = np.diag([8.0, 8, 8, 1])
    affine[:3, 3] = -100
    (root / "sub-01/ses-a/fmap").mkdir()
    field = root / "sub-01/ses-a/fmap/sub-01_ses-a_fmapid-auto00000_desc-preproc_fieldmap.nii.gz"
    synthetic.write_volume(field, 8.0 * np.indices((26, 26, 26))[0] - 99.5, affine)
    (raw / stem).parent.mkdir(parents=True)
    (raw / "dataset_description.json").write_text("{}")
    facts = {"RepetitionTime": 2, "TotalReadoutTime": 0.02, "PhaseEncodingDirection": "j-"}
    (raw / "task-x_bold.json").write_text(json.dumps(facts))
    for echo in echoes:
        synthetic.write_volume(raw / f"{stem}{echo}_bold.nii.gz", 100 + synthetic.noise(6), AFFINE)
