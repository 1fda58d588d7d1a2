import numpy as np

from analysis.io.notes import read_history
from tests import retinotopic, synthetic
from tests.retinotopic import read_label


def test_a_corrected_label_is_saved_as_corrected_and_outlives_a_new_proposal(user, tmp_path):
    subject = retinotopic.write_subject(tmp_path)
    user.window.views.hide()
    user.drop(subject, *tmp_path.glob("*.func.gii"))
    tab = user.tab("borders")
    user.press(tab.button)
    user.press(tab.on_angle)
    maps = [layer for layer in user.scene.visible_layers if not layer.display.outline]
    assert maps == [tab.form["angle"].value]
    user.press(tab.correct["V2"])
    assert user.scene.selected.name == "V2"
    regions = user.window.tabs.panel
    v2 = regions.region.value
    proposed = v2.masks()["lh"]
    assert (v2.name, user.scene.layers[-1]) == ("V2", v2)

    white = retinotopic.hemisphere("lh").white
    near = np.argsort(np.linalg.norm(white - white[white[:, 1].argmax()], axis=1))
    regions.workspace.sketcher.follow("lh", tuple(map(int, near[[40, 50, 60]])))
    user.wait()
    user.press(regions.fill)
    corrected = v2.masks()["lh"]
    assert corrected.sum() > proposed.sum()

    user.save(user.tab("borders"), tmp_path / "areas")
    assert np.array_equal(read_label(tmp_path / "areas/lh.V2.label"), corrected)
    assert v2.kept
    assert "corrected" in read_history(tmp_path / "areas/lh.V2.label").gaps[0]
    user.press(tab.button)
    names = [layer.name for layer in user.scene.layers]
    assert [names.count(x) for x in ("V1", "V2", "V2, as corrected")] == [1, 1, 1]
    user.save(tab, tmp_path / "areas")
    assert "would be lost" in str(user.failures)
    assert np.array_equal(read_label(tmp_path / "areas/lh.V2.label"), corrected)
    user.window.banner.dismiss()


def test_a_wedges_phase_stays_beside_a_rings_and_both_are_chosen(user, subject, tmp_path):
    wave = 100 + np.cos(np.arange(24)[:, None] * np.pi / 4 - np.linspace(0, 6, 600))
    runs = [synthetic.write_overlay(tmp_path / f"lh.{x}.func.gii", wave) for x in ("wedge", "ring")]
    user.window.views.hide()
    user.drop(subject, *runs)
    borders, tab = user.tab("borders"), user.tab("retinotopy")
    for run in [*user.scene.layers, user.scene.layers[0]]:
        tab.fill_in({"forward": ([run], 2.0), "cycles": 3})
        tab.refresh()
        user.press(tab.button)
    assert len(user.scene.layers) == 6
    chosen = [borders.form[name].currentText() for name in ("angle", "eccentricity")]
    assert chosen == ["Phase (wedge)", "Phase (ring)"]
