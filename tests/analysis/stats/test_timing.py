import json
import shutil
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    Model,
    Recipe,
    fit_glm,
    load_events,
    load_overlay,
    load_run,
    load_study,
    project,
    run_study,
    save_overlay,
)
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.subdivide import subdivide
from analysis.sampling.motion import simulated_drift
from analysis.study.files.saving import save_study
from tests import synthetic, timed
from tests.timed import ASCENDING, INTERLEAVED, TR


def betas(series, folder, model=None):
    found = fit_glm([series], [load_events(folder / "events.tsv")], model=model)
    values = found.maps["a.beta"].values[0]
    assert np.isfinite(values).sum() > 200
    return values[np.isfinite(values)]


def glm(cli, folder, *args, out="glm"):
    common = ("--subject", folder / "bert", "--events", folder / "events.tsv")
    facts = cli.json("glm", *common, *args, "-o", folder / out)
    return facts, [nib.load(p).agg_data() for p in sorted((folder / out).glob("*a.beta*"))]


@pytest.mark.parametrize("times", [ASCENDING, INTERLEAVED])
@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(interp="nearest"),
        Recipe(),
        Recipe(interp="sinc", depths=(0, 0.5, 1), refine=1),
        Recipe(ribbon=True, upsample=2),
    ],
)
def test_every_vertex_gives_the_true_beta(tmp_path, ball, times, recipe):
    path = timed.write_run(tmp_path, times, SliceTiming=times)
    series = project(ball, load_run(path), recipe)
    np.testing.assert_allclose(betas(series, tmp_path), 1, atol=0.025)
    untimed = project(ball, load_run(path, slice_timing="none"), recipe)
    np.testing.assert_array_equal(untimed.values, series.values)
    assert betas(untimed, tmp_path).min() < 0.6


@pytest.mark.parametrize("strategy", ["composed", "sequential"])
def test_a_moving_head_is_timed_by_the_slices_that_it_passes(tmp_path, ball, strategy):
    run = load_run(timed.write_run(tmp_path, INTERLEAVED, SliceTiming=INTERLEAVED))
    moving = replace(run, motion=simulated_drift(timed.FRAMES, run.grid.centre))
    series = project(ball, moving, Recipe(strategy=strategy))
    error = betas(series, tmp_path) - 1
    as_if_still = betas(replace(series, timing=project(ball, run).timing), tmp_path) - 1
    assert abs(error.mean()) < 0.02
    assert np.sqrt(np.mean(error**2)) < min(0.05, np.sqrt(np.mean(as_if_still**2)))


J = np.arange(synthetic.SHAPE[1]) * 0.1
SECOND_FIRST = np.argsort(np.r_[1:13:2, 0:13:2]) * TR / 13


@pytest.mark.parametrize(
    ("times", "axis", "sidecar", "options"),
    [
        (ASCENDING[::-1], 2, {"SliceTiming": ASCENDING, "SliceEncodingDirection": "k-"}, {}),
        (J, 1, {"SliceTiming": J, "SliceEncodingDirection": "j"}, {}),
        ([1.45] * 13, 2, {"SliceTimingCorrected": True, "StartTime": 1.45}, {}),
        ([1] * 13, 2, {"SliceTimingCorrected": True, "StartTime": 1, "SliceTiming": ASCENDING}, {}),
        ([1.5] * 13, 2, {"SliceTimingCorrected": True}, {}),
        (ASCENDING, 2, {"SliceTimingCorrected": False, "SliceTiming": ASCENDING}, {}),
        ([0] * 13, 2, {"StartTime": 1.45}, {"start_time": 0}),
        (ASCENDING[::-1], 2, {}, {"slice_timing": "descending"}),
        (INTERLEAVED - 6, 2, {}, {"slice_timing": "interleaved", "start_time": -6}),
        (SECOND_FIRST, 2, {"SliceEncodingDirection": "k-"}, {"slice_timing": "interleaved2"}),
        (J[::-1], 1, {}, {"slice_timing": J, "slice_direction": "j-"}),
    ],
)
def test_each_key_and_option_means_what_bids_says(tmp_path, ball, times, axis, sidecar, options):
    run = load_run(timed.write_run(tmp_path, times, axis, **sidecar), **options)
    np.testing.assert_allclose(betas(project(ball, run), tmp_path), 1, atol=0.025)


def test_the_spm_response_is_timed_too(tmp_path, ball):
    from scipy.stats import gamma

    def spm(times):
        since = times[..., None] - timed.ONSETS
        rise = [(gamma(6).cdf(t) - 0.167 * gamma(16).cdf(t)) / 0.833 for t in (since, since - 1)]
        return (rise[0] - rise[1]).sum(axis=-1)

    run = load_run(timed.write_run(tmp_path, INTERLEAVED, signal=spm, SliceTiming=INTERLEAVED))
    found = betas(project(ball, run), tmp_path, Model(hrf="spm"))
    np.testing.assert_allclose(found, 1, atol=0.05)


def test_the_slice_axis_comes_from_the_header_and_timing_is_inherited(tmp_path, ball):
    image = nib.load(timed.write_run(tmp_path, J, 1))
    image.header.set_dim_info(slice=1)
    (func := tmp_path / "sub-01/func").mkdir(parents=True)
    nib.save(image, func / "sub-01_task-a_bold.nii.gz")
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-a_bold.json").write_text(json.dumps({"SliceTiming": list(J), "StartTime": 9}))
    (tmp_path / "task-other_bold.json").write_text('{"RepetitionTime": 1}')
    (func / "sub-01_task-a_bold.json").write_text('{"StartTime": 0}')
    run = load_run(func / "sub-01_task-a_bold.nii.gz")
    np.testing.assert_allclose(betas(project(ball, run), tmp_path), 1, atol=0.025)


@pytest.mark.parametrize("name", ["ax_asc_35sl_6", "cor_asc_35sl_16", "sag_asc_35sl_22"])
def test_real_sidecars_give_each_slice_its_time(data, name):
    path = data / "volumes/dcm_qa" / f"{name}.nii"
    volume = load_run(path).volume
    listed = json.loads(path.with_suffix(".json").read_text())["SliceTiming"]
    np.testing.assert_allclose(volume.timing.times @ volume.timing.weights, listed, atol=1e-9)
    assert (volume.tr, volume.slice_axis, volume.timing.doubt) == (3, 2, "")


@pytest.mark.parametrize("ending", ["func.gii", "mgh", "mgz", "nii.gz"])
def test_project_then_glm_equals_glm_of_the_volume(cli, tmp_path, ending):
    synthetic.write_subject(tmp_path / "bert", ("lh", "rh"))
    shape = (66, 27, 13)
    data = timed.by_slice(timed.response, INTERLEAVED, shape=shape)
    timed.write_run(tmp_path, INTERLEAVED, SliceTiming=INTERLEAVED, RepetitionTime=TR)
    grid = synthetic.slab(shape, centre=synthetic.CENTRE * (0, 1, 1))
    volume = ("--volume", synthetic.write_volume(tmp_path / "bold.nii", data, grid, tr=1))
    series = tmp_path / f"series.{ending}"
    cli.json("project", "--subject", tmp_path / "bert", *volume, "-o", series)
    facts, direct = glm(cli, tmp_path, *volume)
    _, in_steps = glm(cli, tmp_path, "--series", series, out="steps")
    assert "sidecar's SliceTiming" in facts["rh"]["meaning"]
    assert len(direct) == 2
    np.testing.assert_array_equal(in_steps, direct)
    assert np.nanmax(np.abs(np.array(direct) - 1)) < 0.025
    theirs = nib.load(tmp_path / f"lh.series.{ending}")
    values = np.squeeze(theirs.agg_data() if ending == "func.gii" else theirs.get_fdata())
    assert values.shape == (600, timed.FRAMES)
    assert np.nanmean(values) == pytest.approx(data.mean(), abs=0.01)


def test_workbench_opens_a_timed_series(tmp_path, ball, workbench):
    series = project(ball, load_run(timed.write_run(tmp_path, ASCENDING, SliceTiming=ASCENDING)))
    series = replace(series, values=np.nan_to_num(series.values))
    for name, command in (("a.func.gii", "-metric-stats"), ("a.nii.gz", "-volume-stats")):
        save_overlay(tmp_path / name, series, "lh")
        means = np.array(workbench(command, tmp_path / name, "-reduce", "MEAN").split(), float)
        np.testing.assert_allclose(means, series.values.mean(axis=1), rtol=1e-5)


def test_timing_follows_a_map_onto_a_finer_mesh(tmp_path, ball):
    run = load_run(timed.write_run(tmp_path, INTERLEAVED, SliceTiming=INTERLEAVED))
    finer = project(ball, run).on(subdivide(ball.mesh, 1))
    np.testing.assert_allclose(betas(finer, tmp_path), 1, atol=0.025)


def test_stored_timing_that_cannot_be_used_is_said_so(tmp_path, ball, caplog):
    run = load_run(timed.write_run(tmp_path, ASCENDING, SliceTiming=ASCENDING))
    save_overlay(path := tmp_path / "a.func.gii", project(ball, run))
    path.write_text(path.read_text().replace("version&quot;: 1", "version&quot;: 2"))
    assert "not known" in load_overlay(path, ball).timing.sentence()
    assert "is of version 2" in caplog.text


def test_fmripreps_surface_series_takes_its_start_time(cli, tmp_path):
    timed.write_run(tmp_path, ASCENDING)
    values = timed.by_slice(timed.response, [1.45], shape=(600, 1, 1))[:, 0, 0].T
    path = synthetic.write_overlay(tmp_path / "sub-1_hemi-L_space-fsnative_bold.func.gii", values)
    facts, _ = glm(cli, tmp_path, "--series", path, "--tr", TR)
    assert "Slice timing is not known" in facts["meaning"]
    _, given = glm(cli, tmp_path, "--series", path, "--tr", TR, "--start-time", 1.45)
    sidecar = {"RepetitionTime": TR, "SliceTimingCorrected": True, "StartTime": 1.45}
    (tmp_path / "sub-1_hemi-L_space-fsnative_bold.json").write_text(json.dumps(sidecar))
    facts, found = glm(cli, tmp_path, "--series", path)
    np.testing.assert_allclose([given, found], 1, atol=0.025)
    assert "1.45 s (sidecar's StartTime)" in facts["meaning"]
    common = ("glm", "--subject", tmp_path / "bert", "--events", tmp_path / "events.tsv")
    said = cli.refusal(*common, "--series", path, "--slice-timing", "ascending", "-o", tmp_path)
    assert "already on the surface" in said


@pytest.mark.parametrize(
    ("sidecar", "message"),
    [
        ({"SliceTiming": ASCENDING[1:]}, "12 slice times for 13 slices"),
        ({"SliceTiming": ASCENDING * 1000}, "not seconds within the TR"),
        ({"SliceTiming": ASCENDING, "SliceEncodingDirection": "z"}, "SliceEncodingDirection is"),
        ({"StartTime": "soon"}, "is not a number"),
    ],
)
def test_a_faulty_sidecar_is_a_warning_and_its_timing_is_not_used(cli, tmp_path, sidecar, message):
    facts, _ = glm(cli, tmp_path, "--volume", timed.write_run(tmp_path, ASCENDING, **sidecar))
    assert message in cli.err
    assert "Slice timing is not known" in facts["meaning"]


@pytest.mark.parametrize(
    ("sidecar", "options", "message"),
    [
        ({}, {"slice_timing": "0,1"}, r"bold\.nii: there are 2 slice times for 13"),
        ({}, {"slice_timing": "upward"}, "neither a list of seconds nor"),
        ({}, {"slice_direction": "k"}, "needs slice timing"),
        ({}, {"tr": 3000}, "not plausible"),
        ({"SliceTimingCorrected": True}, {"slice_timing": "ascending"}, "already corrected"),
    ],
)
def test_a_wrong_option_is_refused(tmp_path, sidecar, options, message):
    with pytest.raises(InputError, match=message):
        load_run(timed.write_run(tmp_path, ASCENDING, **sidecar), **options)


def test_dropping_the_frames_that_the_warning_names_mends_the_fit(tmp_path, ball, caplog):
    series = project(ball, load_run(timed.write_run(tmp_path, ASCENDING, SliceTiming=ASCENDING)))
    betas(series, tmp_path)
    assert not caplog.text
    series.values[:3] += np.array([[20], [7], [2]])
    assert np.abs(betas(series, tmp_path) - 1).mean() > 0.2
    assert "drop the first 3 frames" in caplog.text
    caplog.clear()
    np.testing.assert_allclose(betas(series, tmp_path, Model(drop_frames=3)), 1, atol=0.025)
    assert not caplog.text


def test_weights_of_another_mesh_are_never_used(tmp_path, ball):
    series = project(ball, load_run(timed.write_run(tmp_path, ASCENDING, SliceTiming=ASCENDING)))
    finer = subdivide(ball.mesh, 1)
    moved = SurfaceMap(finer, series.on(finer).values, TR, timing=series.timing)
    assert moved.timing.times == pytest.approx([ASCENDING.mean()], abs=0.2)
    assert "another mesh" in moved.timing.doubt


@pytest.mark.usefixtures("less_effort")
def test_a_study_takes_timing_confounds_and_dropped_frames(tmp_path, ball):
    pulse = np.random.default_rng(1).normal(size=timed.FRAMES)
    data = timed.by_slice(timed.response, INTERLEAVED) + pulse
    data[..., :2] += 30
    timed.write_run(tmp_path, INTERLEAVED)
    shutil.copy(synthetic.write_volume(tmp_path / "bold.nii", data, tr=1), tmp_path / "b.nii")
    synthetic.write_label(tmp_path / "lh.V2.label", synthetic.cap(ball))
    (tmp_path / "c.tsv").write_text("note\tpulse\n" + "".join(f"x\t{v}\n" for v in pulse))
    runs = "".join(
        f'[[runs]]\nsystem = "{system}"\nvolume = "{name}"\nevents = "events.tsv"\n'
        f'confounds = "c.tsv"\n{more}\n'
        for system, name, more in (
            ("thin", "bold.nii", ""),
            ("thick", "b.nii", f"slice_timing = {INTERLEAVED.tolist()}\nstart_time = 0"),
        )
    )
    (tmp_path / "study.toml").write_text(
        'tr = 3\nslice_timing = "interleaved"\nstrategies = ["default", "composed+refined"]\n'
        '[anatomy]\nsubject = "bert"\nlabel = "lh.V2.label"\n[contrasts]\nthin = "a"\nthick = "a"\n'
        '[glm]\nnoise = "ar1"\ndrop_frames = 2\nconfound_columns = ["pulse"]\n' + runs
    )
    save_study(tmp_path / "again.toml", load_study(tmp_path / "study.toml"))
    study = load_study(tmp_path / "again.toml")
    assert study.runs[1].files.start_time == 0
    for found in run_study(study, store=tmp_path / "store").strategies.values():
        for system in ("thin", "thick"):
            assert np.nanmax(np.abs(found.map(f"{system}.beta").values - 1)) < 0.03
    assert run_study(study, store=tmp_path / "store").summary()["reused_runs"] == 2
    other = [replace(r, files=replace(r.files, slice_timing="ascending")) for r in study.runs]
    changed = run_study(replace(study, runs=tuple(other)), store=tmp_path / "store")
    assert changed.summary()["reused_runs"] == 0
