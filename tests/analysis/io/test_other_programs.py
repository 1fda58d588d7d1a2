"""CIFTI, spec files, SUMA's text, and GIFTI and annotations of unusual shapes."""

import json
import struct

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    load_annotation,
    load_hemisphere,
    load_overlay,
    load_run,
    load_subject,
    project,
    save_overlay,
)
from analysis.describe import describe
from analysis.geometry.maps import SurfaceMap
from analysis.io.labels import read_annotation
from analysis.io.volumes import load_volume
from tests import synthetic

CONTE = "cifti/nitest-cifti2/Conte69."
STRUCTURES = {"lh": "CORTEX_LEFT", "rh": "CORTEX_RIGHT"}


def read(path):
    return np.atleast_2d([array.data for array in nib.load(path).darrays])


@pytest.fixture(scope="module")
def spec(data, workbench, tmp_path_factory):
    path, folder = tmp_path_factory.mktemp("hcp") / "group.wb.spec", data / "cifti/hcp-utils"
    for file in sorted(folder.glob("*.surf.gii")):
        workbench("-add-to-spec-file", path, STRUCTURES["lh" if ".L." in file.name else "rh"], file)
    return path


@pytest.fixture(scope="module")
def hcp(spec):
    return load_subject(spec)


def test_a_workbench_spec_gives_each_surface_its_role(hcp):
    for side, found in hcp.items():
        for role in ("white", "pial", "inflated", "flat"):
            assert f".{side[0].upper()}.{role}" in found.files[role].name
        np.testing.assert_array_equal(found.pial, nib.load(found.files["pial"]).darrays[0].data)


@pytest.mark.parametrize(
    "name",
    [
        "cifti/hcp-utils/S1200.sulc_MSMAll.32k_fs_LR.dscalar.nii",
        f"{CONTE}MyelinAndCorrThickness.32k_fs_LR.dtseries.nii",
    ],
)
@pytest.mark.parametrize("side", STRUCTURES)
def test_dense_cifti_is_what_workbench_separates(data, hcp, workbench, tmp_path, name, side):
    values, roi = tmp_path / "a.func.gii", tmp_path / "roi.func.gii"
    workbench(
        "-cifti-separate", data / name, "COLUMN", "-metric", STRUCTURES[side], values, "-roi", roi
    )
    found = load_overlay(data / name, hcp[side])
    np.testing.assert_array_equal(found.values, np.where(read(roi), read(values), np.nan))
    assert found.tr == (1 if "dtseries" in name else None)


def test_cifti_labels_and_parcels(data, hcp, workbench, tmp_path):
    path = data / f"{CONTE}parcellations_VGD11b.32k_fs_LR.dlabel.nii"
    workbench("-cifti-separate", path, "COLUMN", "-label", "CORTEX_RIGHT", tmp_path / "a.label.gii")
    theirs = nib.load(tmp_path / "a.label.gii")
    names = theirs.labeltable.get_labels_as_dict()
    found = load_annotation(path, hcp["rh"])
    own = np.array([*found.names, "???"])[found.ids]
    assert own.tolist() == [names[key] for key in theirs.darrays[0].data]

    path = data / f"{CONTE}MyelinAndCorrThickness.32k_fs_LR.ptseries.nii"
    image, found = nib.load(path), load_overlay(path, hcp["lh"])
    expected = np.full_like(found.values, np.nan)
    for row, vertices in enumerate(image.header.get_axis(1).vertices):
        expected[:, vertices.get("CIFTI_STRUCTURE_CORTEX_LEFT", [])] = image.dataobj[
            :, row : row + 1
        ]
    np.testing.assert_array_equal(found.values, expected)


@pytest.mark.parametrize("ending", ["dscalar", "dtseries"])
def test_workbench_opens_the_cifti_that_we_write(cli, workbench, tmp_path, ending):
    subject = synthetic.write_subject(tmp_path / "bert", ("lh", "rh"))
    affine = np.diag([4.0, 4, 2, 1])
    affine[:3, 3] = synthetic.CENTRE * (0, 1, 1) - (40, 40, 6)
    run = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise(3, (21, 21, 7)), affine, 2.5)
    out, words = tmp_path / f"a.{ending}.nii", ("project", "--subject", subject, "--volume", run)
    cli.json(*words, "-o", out)
    cli.json(*words, "-o", tmp_path / "a.func.gii")
    about = workbench("-file-information", out)
    assert ("Dense Scalar" if ending == "dscalar" else "2.500") in about
    for side, structure in STRUCTURES.items():
        back, own = tmp_path / "back.func.gii", read(tmp_path / f"{side}.a.func.gii")
        workbench("-cifti-separate", out, "COLUMN", "-metric", structure, back)
        assert 0 < np.isnan(own).mean() < 1
        np.testing.assert_array_equal(read(back), np.nan_to_num(own))
    assert describe(out)["commands"][0].startswith("surfscope project")


def test_commands_take_one_cifti_file_for_both_hemispheres(cli, data, spec, hcp, tmp_path):
    sulc = data / "cifti/hcp-utils/S1200.sulc_MSMAll.32k_fs_LR.dscalar.nii"
    atlas = next((data / "cifti/hcp-utils").glob("*.dlabel.nii"))
    maps = {side: load_overlay(sulc, found) for side, found in hcp.items()}
    cohort = [tmp_path / f"s{n}.dscalar.nii" for n in range(3)]
    for n, path in enumerate(cohort):
        save_overlay(path, {s: SurfaceMap(x.mesh, x.values + n / 10) for s, x in maps.items()})
    facts = cli.json("difference", cohort[2], sulc, "--subject", spec)
    assert [facts[side]["rms"] for side in hcp] == pytest.approx([0.2, 0.2], rel=1e-5)
    facts = cli.json(
        "group", "overlap", *cohort, "--threshold", 0, "--annot", atlas, "-o", tmp_path / "o"
    )
    for side, found in maps.items():
        assert len(facts[side]["parcels"]) == 180
        conjunction = np.nan_to_num(read(tmp_path / f"o/{side}.conjunction.func.gii"))
        np.testing.assert_array_equal(conjunction, sum(found.values + n / 10 > 0 for n in range(3)))
    assert "subjects" in cli.json("group", "ttest", *cohort, "--hemi", "rh", "-o", tmp_path / "t")


def test_a_dtseries_keeps_its_own_start(ball, tmp_path):
    cortex = nib.cifti2.BrainModelAxis.from_surface(np.arange(600), 600, "CortexLeft")
    image = nib.Cifti2Image(np.ones((3, 600), "f4"), (nib.cifti2.SeriesAxis(10, 2, 3), cortex))
    nib.save(image, tmp_path / "a.dtseries.nii")
    found = load_overlay(tmp_path / "a.dtseries.nii", ball)
    assert (found.timing.start, found.tr) == (10, 2)
    save_overlay(tmp_path / "b.dtseries.nii", found, "lh")
    assert nib.load(tmp_path / "b.dtseries.nii").header.get_axis(0).start == 10


def test_a_sphere_alone_is_a_target(cli, data, tmp_path):
    source = data / "alignment/oasis/OAS1_0001_MR1"
    sphere = data / "cifti/hcp-utils/S1200.L.sphere.32k_fs_LR.surf.gii"
    words = ("group", "resample", source / "surf/lh.sulc", "--subject", source, "--to", sphere)
    words += ("--sphere", source / "surf/lh.sphere")
    cli.json(*words, "-o", tmp_path / "once")
    cli.json(*words, "--to-sphere", sphere, "-o", tmp_path / "twice")
    np.testing.assert_array_equal(
        *(read(tmp_path / x / "lh.sulc.func.gii") for x in ("once", "twice"))
    )


def test_sumas_spec_surfaces_and_data_sets(data, tmp_path):
    folder = data / "formats/neurosurf-suma"
    found = load_subject(folder / "std.8_fsaverage_lh.spec")["lh"]
    for role, points in found.surfaces.items():
        table = np.loadtxt(folder / f"std.8_lh.{role}.asc", skiprows=2)
        np.testing.assert_array_equal(points, table[:642, :3])
        np.testing.assert_array_equal(found.mesh.faces, table[642:, :3])
    values, some = np.random.default_rng(0).normal(size=(642, 2)), np.arange(5, 600, 3)
    np.savetxt(tmp_path / "lh.all.1D", values)
    np.savetxt(tmp_path / "some.1D.dset", np.c_[some, values[some]][::-1])
    heading = "   node   1dindex    i    j    k    vals    v0    v1"  # as 3dVol2Surf has it
    np.savetxt(
        tmp_path / "v2s.1D", np.c_[some, np.ones((len(some), 5)), values[some]], header=heading
    )
    np.testing.assert_allclose(load_overlay(tmp_path / "lh.all.1D", found).values, values.T, 1e-6)
    expected = np.where(np.isin(np.arange(642), some), values.T, np.nan)
    for name in ("some.1D.dset", "v2s.1D"):
        np.testing.assert_allclose(load_overlay(tmp_path / name, found).values, expected, 1e-6)
    np.savetxt(tmp_path / "motion.1D", np.ones((900, 6)))
    assert describe(tmp_path / "motion.1D")["kind"] == "motion"


def test_formats_that_are_not_read_are_named_with_a_way_out(data, tmp_path):
    (tmp_path / "a.niml.dset").write_text('<AFNI_dataset\n dset_type="Node_Bucket"\n>')
    with pytest.raises(InputError, match=r"NIML.*ConvertDset -o_gii"):
        describe(tmp_path / "a.niml.dset")
    for path in (data / "formats/bvbabel").glob("sub-*"):
        with pytest.raises(InputError, match="is a BrainVoyager"):
            describe(path)


def test_mgh_intents_and_uint16(data, ball, tmp_path):
    assert load_volume(data / "volumes/surfa-0.6.3_label-intent.mgz").marked_as_labels
    values = np.arange(40_000, 40_600, dtype="u2").reshape(600, 1, 1)
    content = nib.MGHImage(values, np.eye(4)).to_bytes()
    (tmp_path / "lh.a.mgh").write_bytes(struct.pack(">i", 2 << 8 | 1) + content[4:])
    np.testing.assert_array_equal(
        load_overlay(tmp_path / "lh.a.mgh", ball).values[0], values.ravel()
    )


def test_gifti_with_a_mesh_or_with_node_indices(ball, tmp_path):
    array, values = nib.gifti.GiftiDataArray, np.arange(600, dtype="f4")
    mesh = [array(np.float32(ball.white), "pointset"), array(np.int32(ball.mesh.faces), "triangle")]
    nib.save(nib.GiftiImage(darrays=[*mesh, array(values)]), tmp_path / "lh.spmT.gii")
    found = load_hemisphere(tmp_path / "lh.spmT.gii")
    np.testing.assert_array_equal(load_overlay(tmp_path / "lh.spmT.gii", found).values[0], values)
    some = np.random.default_rng(0).permutation(500)[:200].astype("i4")
    nib.save(
        nib.GiftiImage(darrays=[array(some, "node index"), array(values[some])]), tmp_path / "a.gii"
    )
    expected = np.where(np.isin(values, some), values, np.nan)
    np.testing.assert_array_equal(load_overlay(tmp_path / "a.gii", ball).values[0], expected)


def named(annotation):
    return np.array([*annotation.names, ""])[annotation.ids].tolist()


def test_no_region_of_an_annotation_vanishes_or_merges_in_silence(ball, tmp_path, caplog):
    ids, path = np.arange(600) % 4, tmp_path / "lh.a.annot"
    colours = np.array([[255, 0, 0, 0], [0, 0, 0, 0], [255, 0, 0, 0], [0, 9, 0, 0]])
    nib.freesurfer.write_annot(path, ids, colours, ["a", "black", "c", "d"])
    assert named(load_annotation(path, ball))[:4] == ["a or c", "black", "a or c", "d"]
    assert "cannot be told apart" in caplog.text
    path.write_bytes(path.read_bytes()[: 4 + 8 * 600])  # with no table
    assert named(load_annotation(path, ball))[:4] == ["region 255", "", "region 255", "region 2304"]


def test_gifti_regions_without_a_colour_or_a_name(ball, tmp_path):
    table = nib.gifti.GiftiLabelTable()
    for key, name, colour in (
        (0, "???", (1, 1, 1, 0)),
        (1, "plain", ()),
        (2, "clear", (1, 0, 0, 0)),
        (3, "bare", ()),
    ):
        table.labels.append(nib.gifti.GiftiLabel(key, *colour))
        table.labels[-1].label = name
    keys = nib.gifti.GiftiDataArray(np.int32(np.arange(600) % 5), "label")
    nib.save(nib.GiftiImage(labeltable=table, darrays=[keys]), tmp_path / "lh.a.label.gii")
    found = load_annotation(tmp_path / "lh.a.label.gii", ball)
    assert named(found)[:5] == ["", "plain", "clear", "bare", "region 4"]
    assert len(np.unique(found.colours, axis=0)) == 4


@pytest.mark.parametrize("name", ["a.func.gii", "a.mgz", "a.nii.gz", "a.dscalar.nii"])
def test_saved_labels_and_phases_come_back_as_such(ball, tmp_path, name):
    values = np.float32([np.arange(600) % 7])
    for more in ({"holds_ids": True}, {"period": 360.0}, {}):
        save_overlay(tmp_path / name, SurfaceMap(ball.mesh, values, **more), "lh")
        found = load_overlay(tmp_path / name, ball)
        assert (found.holds_ids, found.period) == (more.get("holds_ids", False), more.get("period"))


def test_inherited_sidecar_facts_reach_a_field_map_and_survive_smoothing(cli, ball, tmp_path):
    func = tmp_path / "ds/sub-1/func"
    func.mkdir(parents=True)
    (tmp_path / "ds/dataset_description.json").write_text("{}")
    facts = {"RepetitionTime": 1.7, "TotalReadoutTime": 0.04, "PhaseEncodingDirection": "j-"}
    (tmp_path / "ds/task-a_bold.json").write_text(json.dumps(facts))
    raw = synthetic.write_volume(func / "sub-1_task-a_bold.nii", synthetic.noise(3), tr=1)
    field = synthetic.write_volume(tmp_path / "hz.nii", np.full(synthetic.SHAPE, 25.0))
    cli.json("smooth", "--volume", raw, "--fwhm", 2, "-o", tmp_path / "smooth.nii.gz")
    for path in (raw, tmp_path / "smooth.nii.gz"):
        run = load_run(path, ball, warp=field, warp_format="fieldmap")
        np.testing.assert_allclose(
            run.warp.displacement[2, 2, 2], -synthetic.slab()[:3, 1], atol=1e-5
        )
        assert project(ball, run).tr == pytest.approx(1.7)


def test_cifti_goes_with_files_of_one_side_and_keeps_its_names(
    cli, data, spec, workbench, tmp_path
):
    both = data / f"{CONTE}MyelinAndCorrThickness.32k_fs_LR.dscalar.nii"
    one, out = tmp_path / "a.func.gii", tmp_path / "b.dscalar.nii"
    workbench("-cifti-separate", both, "COLUMN", "-metric", "CORTEX_RIGHT", one)
    assert cli.json("difference", both, one, "--subject", spec)["rms"] == 0
    assert cli("smooth", "--subject", spec, "--overlay", both, "--fwhm", 2, "-o", out) == 0
    names = [list(nib.load(path).header.get_axis(0).name) for path in (both, out)]
    assert names[0] == names[1]
    atlas = data / f"{CONTE}parcellations_VGD11b.32k_fs_LR.dlabel.nii"
    left = nib.load(atlas).header.get_axis(1).name == "CIFTI_STRUCTURE_CORTEX_LEFT"
    marked = left & (np.arange(len(left)) < 500)
    axes = nib.cifti2.ScalarAxis(["roi"]), nib.load(atlas).header.get_axis(1)
    nib.save(nib.Cifti2Image(marked[None].astype("f4"), axes), tmp_path / "roi.dscalar.nii")
    found = cli.json("region", "--subject", spec, "--label", tmp_path / "roi.dscalar.nii")
    assert found["vertices"] == 500


def test_two_black_regions_of_an_annotation_are_both_named(tmp_path, caplog):
    table = np.array([[9, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    nib.freesurfer.write_annot(tmp_path / "lh.a.annot", np.arange(9) % 3, table, ["a", "b", "c"])
    assert read_annotation(tmp_path / "lh.a.annot").names == ("a", "b or c")
    assert "cannot be told apart" in caplog.text
