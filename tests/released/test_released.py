"""What was released keeps working, and what a release stored keeps opening."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from analysis import Model, Recipe, load_study, measure_coverage, project, run_study
from analysis.progress import silent
from tests import moving
from tests.released import interface, stored
from viewer.model.scene_reader import SavedScene
from viewer.tasks.core.inputs import Inputs

pytestmark = pytest.mark.usefixtures("less_effort")
HERE = Path(__file__).parent
RECORDS = [json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))]
CALLS = {call: found for record in RECORDS for call, found in record["calls"].items()}
assert CALLS


@pytest.mark.parametrize("record", RECORDS)
def test_every_flag_takes_what_it_took_and_none_is_newly_required(record):
    now = interface.flags()
    for flag, then in record["flags"].items():
        assert now[flag]["switch"] == then["switch"], flag
        assert now[flag]["repeats"] >= then["repeats"], flag
        assert not now[flag]["choices"] or set(then["choices"]) <= set(now[flag]["choices"]), flag
    commands = {flag.rpartition(" ")[0] for flag in record["flags"]}
    for flag, found in now.items():
        if found["required"] and flag.rpartition(" ")[0] in commands:
            assert record["flags"][flag]["required"], flag


@pytest.mark.parametrize("record", RECORDS)
def test_every_function_takes_the_arguments_that_it_took(record):
    # These defaults gave wrong results, and were corrected.
    corrected = {("Model", "noise")}
    for name, then in record["signatures"].items():
        now = interface.signatures()[name]
        if name == "load_run" and then[-1][1] == "VAR_KEYWORD":  # its keywords are now spelt out
            keywords = ("reg", "reg_format", "reg_invert", "reg_target", "motion", "motion_format")
            keywords += ("warp", "warp_format", "readout", "pe")
            then = then[:-1] + [(keyword, "KEYWORD_ONLY", "required") for keyword in keywords]
        by_name = {parameter: (kind, default) for parameter, kind, default in now}
        for place, (parameter, kind, default) in enumerate(then):
            assert by_name[parameter][0] == kind, (name, parameter)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert now[place][0] == parameter, (name, parameter)
            if default != "required" and (name, parameter) not in corrected:
                assert by_name[parameter][1] == default, (name, parameter)
        added = by_name.keys() - {parameter for parameter, _, _ in then}
        assert all(by_name[parameter][1] != "required" for parameter in added), name


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    interface.write_inputs(folder)
    return folder


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call[:40])
def test_a_call_gives_the_keys_and_files_that_it_gave(inputs, call):
    now = interface.outcome(call, inputs)
    for kind, then in CALLS[call].items():
        assert not set(then) - set(now[kind])


def test_a_version_1_scene_opens_whole(tmp_path, caplog):
    stored.write_files(tmp_path)
    scene = SavedScene(Path(shutil.copy(HERE / "scene-1.surfscope", tmp_path))).read(silent).scene
    assert not caplog.records
    assert scene.recipe == Recipe(refine=1, depths=(0, 0.5), interp="cubic")
    np.testing.assert_allclose(scene.run.anatomy_to_scanner, stored.REGISTRATION, atol=1e-9)
    np.testing.assert_allclose(
        scene.run.motion.reference_to_frame, moving.MOTION.reference_to_frame, atol=1e-6
    )
    projected, missed, voxels, label = scene.layers
    assert scene.label is label
    display, now = projected.display, Inputs.of(scene)
    assert (display.colormap, display.range, display.frame) == ("hot", (400, 600), 3)
    np.testing.assert_allclose(
        projected.maps["lh"].values, now.analyse(project, silent)["lh"].values, rtol=1e-5
    )
    np.testing.assert_array_equal(
        missed.missed["lh"].mask, now.analyse(measure_coverage, silent)["lh"].missed
    )
    assert voxels.frames.shape == (5, *moving.SHAPE)


def test_a_version_1_study_runs_with_its_own_model(tmp_path):
    stored.write_files(tmp_path)
    study = load_study(shutil.copy(HERE / "study-1.toml", tmp_path))
    assert study.model == Model(noise="ar1")
    assert study.strategies == ("default", "composed+refined", "composed+intracortical")
    assert run_study(study, ["default"]).table()[0]["thin_area_mm2"] > 100
