"""What a saved file keeps besides its values: its refinement and its history."""

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    Recipe,
    load_cohort,
    load_overlay,
    project,
    save_label,
    save_overlay,
    save_surface,
)
from analysis.geometry.maps import SurfaceMap
from analysis.io.history import History, written_by
from analysis.io.notes import read_history
from tests import synthetic

HISTORY = History((("project", "--volume", "/data/a <b> & 'c' é.nii", "-o", "x.mgz"),))


@pytest.mark.parametrize("ending", ["func.gii", "mgz", "nii.gz"])
@pytest.mark.parametrize("refine", ["adaptive", 2])
def test_a_map_comes_back_on_a_mesh_that_its_size_does_not_tell(tmp_path, ending, refine):
    made_on, path = synthetic.hemisphere(), tmp_path / f"lh.a.{ending}"
    run = synthetic.run_of(synthetic.ramp(synthetic.slab()))
    found = project(made_on, run, Recipe(refine=refine), label=synthetic.cap(made_on))
    assert found.mesh.n_vertices > made_on.mesh.n_vertices
    save_overlay(path, found)

    hemisphere = synthetic.hemisphere()
    again = load_overlay(path, hemisphere)
    np.testing.assert_array_equal(again.mesh.faces, found.mesh.faces)
    np.testing.assert_array_equal(
        again.mesh.carry(hemisphere.white), found.mesh.carry(made_on.white)
    )
    assert load_cohort([path], hemisphere).maps.mesh is again.mesh
    with pytest.raises(InputError, match="the surface that it was made on"):
        load_overlay(path, synthetic.hemisphere(count=500))


@pytest.mark.parametrize("ending", ["func.gii", "mgz", "nii.gz"])
def test_an_overlay_keeps_its_history_and_others_still_read_it(ball, tmp_path, ending):
    path, values = tmp_path / f"lh.a.{ending}", ball.white[:, :1].T.astype("f4")
    with written_by(HISTORY):
        save_overlay(path, SurfaceMap(ball.mesh, values))
    assert list(tmp_path.iterdir()) == [path]
    assert read_history(path) == HISTORY
    image = nib.load(path)
    stored = image.agg_data() if ending.endswith("gii") else image.get_fdata()
    np.testing.assert_array_equal(stored.ravel(), values[0])


def test_workbench_reads_files_with_notes(ball, workbench, tmp_path):
    with written_by(HISTORY):
        save_overlay(tmp_path / "a.func.gii", SurfaceMap(ball.mesh, np.full((1, 600), 2, "f4")))
        save_surface(tmp_path / "a.surf.gii", ball)
    assert float(workbench("-metric-stats", tmp_path / "a.func.gii", "-reduce", "SUM")) == 1200
    assert "600" in workbench("-surface-information", tmp_path / "a.surf.gii")
    assert read_history(tmp_path / "a.surf.gii") == HISTORY


def test_a_labels_history_lies_beside_it_until_the_label_is_replaced(ball, tmp_path, caplog):
    path, mask = tmp_path / "lh.a.label", synthetic.cap(ball)
    with written_by(HISTORY):
        save_label(path, ball, mask)
    assert read_history(path) == HISTORY
    np.testing.assert_array_equal(nib.freesurfer.read_label(path), np.flatnonzero(mask))
    save_label(path, ball, ~mask)
    assert read_history(path) is None
    assert "is of an earlier lh.a.label" in caplog.text


def test_a_history_with_control_characters_is_not_shown(ball, tmp_path, caplog):
    with written_by(History((("info", "a\nb"),))):
        save_overlay(tmp_path / "a.mgh", SurfaceMap(ball.mesh, np.ones((1, 600), "f4")))
    assert read_history(tmp_path / "a.mgh") is None
    assert "control characters" in caplog.text
