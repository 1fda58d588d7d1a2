"""The command that Stripes ▸ Maps copies gives the page's numbers, or is refused."""

from dataclasses import replace

import pytest

from analysis import InputError, Recipe, load_run, load_subject, measure_overlap, project
from analysis.io.registration import save_registration
from tests import synthetic
from viewer.model.command_line import map_words
from viewer.model.inputs import Inputs
from viewer.model.results import projection_layer


@pytest.fixture
def projected(subject, tmp_path):
    lh = load_subject(subject)["lh"]

    def make(name, shift, recipe):
        path = synthetic.write_volume(tmp_path / f"{name}.nii", 2 + synthetic.noise(seed=len(name)))
        moved = replace(
            load_run(path), anatomy_to_scanner=synthetic.rigid((0, 0, 0), (shift, 0, 0))
        )
        if not (reg := tmp_path / f"{shift}.lta").exists():
            save_registration(reg, lh, moved)
        inputs = Inputs({"lh": lh}, load_run(path, lh, reg=reg), recipe)
        return projection_layer(inputs, {"lh": project(lh, inputs.run, recipe)})

    return lh, make


def test_projections_that_share_their_options_are_projected_again(cli, subject, projected):
    lh, make = projected
    layers = {name: make(name, 2, Recipe(interp="cubic")) for name in ("thin", "thick")}
    wanted = measure_overlap(lh, *(layer.maps["lh"] for layer in layers.values())).summary()
    assert (
        cli.json("overlap", "--subject", subject, *map_words(layers))["overlap"]
        == wanted["overlap"]
    )
    assert "given" not in cli.err


@pytest.mark.parametrize(("shift", "recipe"), [(1, Recipe()), (2, Recipe(interp="cubic"))])
def test_projections_that_differ_are_refused(projected, shift, recipe):
    make = projected[1]
    with pytest.raises(InputError, match="registrations or recipes differ"):
        map_words({"thin": make("thin", 2, Recipe()), "thick": make("thick", shift, recipe)})


def test_a_smoothed_map_is_not_passed_off_as_its_volume(user, subject, tmp_path):
    user.drop(subject, synthetic.write_volume(tmp_path / "a.nii", 2 + synthetic.noise()))
    user.press(user.tab("project").button)
    assert tmp_path / "a.nii" in map_words({"thin": user.scene.selected})
    tab = user.tab("smooth")
    for kind in ("surface", "volume"):
        tab.kind.show_value(kind)
        tab.rechosen()
        user.press(tab.button)
        assert "smoothed" in user.scene.selected.name
        with pytest.raises(InputError, match="in no file"):
            map_words({"thin": user.scene.selected})
