import numpy as np
import pytest
from numpy.linalg import inv

from analysis import InputError, load_run, load_subject
from analysis.io.formats.lta import read_lta
from tests import synthetic

MOVED = synthetic.rigid((4, -7, 2), (3, -5, 8))
FUNC = (synthetic.SHAPE, MOVED @ synthetic.slab())
ANAT = ((256, 256, 256), synthetic.anatomy_affine())


def lta_matrix(kind, source_to_destination, source, destination):
    voxels = inv(destination[1]) @ source_to_destination @ source[1]
    tkr = synthetic.tkr_affine(*source) @ inv(voxels) @ inv(synthetic.tkr_affine(*destination))
    return {0: voxels, 1: source_to_destination, 14: tkr}[kind]


@pytest.fixture
def aligned(subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "epi.nii", synthetic.noise(), FUNC[1])
    return lambda reg: load_run(volume, load_subject(subject)["lh"], reg=reg).anatomy_to_scanner


@pytest.mark.parametrize("kind", [0, 1, 14])
@pytest.mark.parametrize(
    "ends", [(inv(MOVED), FUNC, ANAT), (MOVED, ANAT, FUNC)], ids=["forward", "backward"]
)
def test_every_lta_type_in_either_direction(aligned, tmp_path, kind, ends, caplog):
    path = synthetic.write_lta(tmp_path / "reg.lta", kind, lta_matrix(kind, *ends), *ends[1:])
    np.testing.assert_allclose(aligned(path), MOVED, atol=1e-4)
    assert not caplog.text


@pytest.mark.parametrize("last", ["round", "tkregister"])
def test_register_dat(aligned, tmp_path, last, caplog):
    matrix = synthetic.matrix_text(lta_matrix(14, inv(MOVED), FUNC, ANAT))
    (tmp_path / "register.dat").write_text(f"bert\n1.0\n1.3\n0.15\n{matrix}\n{last}\n")
    np.testing.assert_allclose(aligned(tmp_path / "register.dat"), MOVED, atol=1e-4)
    assert ("does not end in 'round'" in caplog.text) == (last != "round")


def test_an_lta_of_other_volumes_is_refused(aligned, tmp_path):
    other = ((64, 64, 30), np.diag([3.0, 3, 4, 1]))
    with pytest.raises(InputError, match=r"reg\.lta: is for other volumes"):
        aligned(synthetic.write_lta(tmp_path / "reg.lta", 1, MOVED, other, other))


def test_an_lta_is_not_applied_to_a_volume_already_in_the_anatomys_grid(subject, tmp_path):
    volume = synthetic.write_volume(
        tmp_path / "t1.nii",
        np.zeros((4, 4, 4)),
        ANAT[1] @ np.diag([64, 64, 64, 1]) @ synthetic.rigid((0, 0, 0), [0.5 - 0.5 / 64] * 3),
    )
    reg = synthetic.write_lta(tmp_path / "reg.lta", 1, inv(MOVED), FUNC, ANAT)
    with pytest.raises(InputError, match="already aligned"):
        load_run(volume, load_subject(subject)["lh"], reg=reg)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("bold-to-t1w.lta", "bold-to-t1w.v2v.lta"),
        ("affine-RAS.fs.lta", "affine-RAS.fs.v2v.lta"),
        (
            "regressions/from-scanner_to-bold_mode-image.lta",
            "regressions/from-scanner_to-bold_mode-image_type-ras2ras.lta",
        ),
    ],
)
def test_real_ltas_of_both_types_agree(data, first, second):
    a, b = (read_lta(data / "transforms/nitransforms" / name) for name in (first, second))
    assert {a.type, b.type} == {0, 1}
    np.testing.assert_allclose(a.source_to_destination, b.source_to_destination, atol=2e-4)
