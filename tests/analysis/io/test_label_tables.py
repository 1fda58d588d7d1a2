"""Names and colours for label volumes."""

import gzip
import os
import shutil
import struct
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from analysis.io.label_tables import label_table
from analysis.io.label_tables.colours import distinct_colours
from analysis.io.volumes import load_volume
from tests.analysis.io import label_samples as made
from tests.analysis.io.label_samples import COLOURS, NAMES, write_labels

NUMBERED = {1: "region 1", 2: "region 2"}
SURFA = {2: "white", 17: "Left-Hippocampus", 1035: "ctx-lh-insula"}


@pytest.fixture(autouse=True)
def _no_freesurfer(monkeypatch):
    monkeypatch.delenv("FREESURFER_HOME", raising=False)


@pytest.fixture
def freesurfer(tmp_path, monkeypatch):
    rows = "1 one 90 0 0 0\n2 two 0 90 0 0\n1001 ctx-lh-first 0 0 90 0\n"
    (tmp_path / "FreeSurferColorLUT.txt").write_text(rows)
    monkeypatch.setenv("FREESURFER_HOME", str(tmp_path))


def beside(folder, name, text, keys=(1, 2)):
    (folder / name).write_text(text)
    return label_table(write_labels(folder / f"{name.split('.')[0]}.nii.gz"), keys)


@pytest.mark.parametrize("name", made.INSIDE)
def test_a_table_inside(samples, name, caplog):
    path = samples[name][0]
    table = label_table(path, [0, 1, 2, 9])
    assert table.names == NAMES | {9: "region 9"}
    assert table.source == "the table inside the file"
    if name not in ("afni.nii", "points+orig.HEAD"):
        assert COLOURS.items() <= table.colours.items()
    assert list(load_volume(path).frames())
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", [*made.COLOURED, *made.UNCOLOURED])
def test_a_table_beside(tmp_path, name, encoding, caplog):
    (tmp_path / name).write_bytes((made.COLOURED | made.UNCOLOURED)[name].encode(encoding))
    table = label_table(write_labels(tmp_path / f"{name.split('.')[0]}.nii.gz"), [1, 2])
    assert (table.names, table.source) == (NAMES, f"the table {name}")
    assert (table.colours == COLOURS) == (name in made.COLOURED)
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "header"),
    [("a.img", None), ("a.nii", nib.Nifti2Header()), ("a.nii", nib.Nifti1Header(endianness=">"))],
)
def test_extensions_of_each_kind_of_nifti(tmp_path, name, header):
    extension = made.afni_extension("ATLAS_LABEL_TABLE", made.AFNI_POINTS)
    path = write_labels(tmp_path / name, extension=extension, header=header)
    assert label_table(path, [1, 2]).names == NAMES


def test_what_workbench_writes(workbench, tmp_path):
    (tmp_path / "list.txt").write_text("A & <b>\n1 255 0 51 255\n7 Networks\n2 0 102 204 255\n")
    out, plain = tmp_path / "out.nii.gz", write_labels(tmp_path / "plain.nii")
    workbench("-volume-label-import", plain, tmp_path / "list.txt", out)
    workbench("-volume-label-export-table", out, 1, tmp_path / "plain.txt")
    for path in (out, plain):
        table = label_table(path, [1, 2])
        assert (table.names, table.colours) == ({1: "A & <b>", 2: "7 Networks"}, COLOURS)


@pytest.fixture
def tables():
    """Files of surfa and FSLeyes, which the usual test data lacks."""
    if not (folder := os.environ.get("SURFSCOPE_TEST_TABLES")):
        pytest.skip("SURFSCOPE_TEST_TABLES is not set")
    return Path(folder)


@pytest.mark.parametrize("name", ["surfa.mgz", "surfa.nii.gz", "surfa-text.ctab"])
def test_what_surfa_writes(tables, tmp_path, name):
    path = shutil.copy(tables / name, tmp_path / name)
    table = label_table(write_labels(path.with_suffix(".nii")) if "text" in name else path, SURFA)
    assert (table.names, table.colours[17]) == (SURFA, (220, 216, 20))


def test_a_table_after_the_tags_that_freesurfer_wrote(data, tmp_path):
    content = gzip.decompress((data / "freesurfer/freesurferformats/brain.mgz").read_bytes())
    (tmp_path / "a.mgh").write_bytes(content + struct.pack(">i", 1) + made.binary_table(2))
    assert label_table(tmp_path / "a.mgh", [1, 2]).names == NAMES


def test_the_tables_of_fsleyes(tables, tmp_path, caplog):
    text = (tables / "harvard-oxford-cortical.lut").read_text()
    table = beside(tmp_path, "a.lut", text, range(49))
    assert (table.names[2], table.colours[2]) == ("Insular Cortex", (160, 82, 45))
    assert not any(name.startswith("region") for name in table.names.values())
    assert not caplog.text


def test_an_annotation_names_the_cortex_as_freesurfer_does(data, tmp_path):
    for folder in ("mri", "label"):
        (tmp_path / folder).mkdir()
    for side in ("lh", "rh"):
        annot = data / "freesurfer/fsaverage/lh.aparc.annot"
        shutil.copy(annot, tmp_path / "label" / f"{side}.aparc.annot")
    keys = [first + n for first in (1000, 2000, 3000, 4000) for n in range(1, 36)]
    table = label_table(write_labels(tmp_path / "mri/wmparc.mgh"), [17, *keys])
    assert [table.names[key] for key in (17, 1024, 2035, 3011)] == [
        "region 17",
        "ctx-lh-precentral",
        "ctx-rh-insula",
        "wm-lh-lateraloccipital",
    ]
    assert table.colours[1024] == (60, 20, 220)


@pytest.mark.parametrize(
    ("atlas", "key", "name"), [("aparc.a2009s", 12101, "ctx_rh_b"), ("Yeo", 2001, "ctx-rh-b")]
)
def test_other_annotations(tmp_path, freesurfer, atlas, key, name):
    for folder in ("mri", "label"):
        (tmp_path / folder).mkdir()
    colours = np.array([[9, 8, 7, 0], [10, 20, 200, 0]])
    nib.freesurfer.write_annot(tmp_path / f"label/rh.{atlas}.annot", np.arange(2), colours, "ab")
    table = label_table(write_labels(tmp_path / f"mri/{atlas}+aseg.mgh"), [2, key])
    assert (table.names, table.colours[key]) == ({2: "two", key: name}, (10, 20, 200))
    assert table.source == f"FreeSurfer's colour table and the subject's rh.{atlas}.annot"


@pytest.mark.parametrize(
    ("stem", "keys", "named"),
    [
        ("aparc+aseg", [2, 1001], 2),
        ("bert_aparc.DKTatlas+aseg_in_func", [2, 1001], 2),
        ("sub-1_desc-aparcaseg_dseg", [2, 1001], 2),
        ("ribbon", [2, 3], 1),
        ("HCPMMP1+aseg", [2, 1001], 1),
        ("aparc+aseg_REN_all", [1, 2], 0),
        ("aseg_mask", [1], 0),
        ("ribbon", [1, 2], 0),
        ("wm.asegedit", [1, 2], 0),
        ("sub-1_dseg", [1, 2], 0),
    ],
)
def test_freesurfers_table_is_only_for_its_own_numbers(tmp_path, freesurfer, stem, keys, named):
    names = label_table(write_labels(tmp_path / f"{stem}.nii"), keys).names
    assert sum(not name.startswith("region") for name in names.values()) == named


def test_the_first_table_that_lists_a_key_names_it(tmp_path, freesurfer):
    (tmp_path / "aseg.txt").write_text(
        "1 other 9 99 9 0\n2 Area_4a 0 102 204 0\n3 third 7 7 77 0\n"
    )
    extension = made.afni_extension("VALUE_LABEL_DTABLE", made.AFNI_LABELS)
    table = label_table(write_labels(tmp_path / "aseg.nii", extension=extension), [1, 2, 3, 1001])
    assert table.names == NAMES | {3: "third", 1001: "ctx-lh-first"}
    assert table.colours[1] != (9, 99, 9)
    assert table.colours[2] == COLOURS[2]


def test_only_the_nearest_bids_table_applies(tmp_path):
    anat = tmp_path / "sub-1/ses-a/anat"
    anat.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    for name in ("dseg", "desc-aseg_dseg", "desc-aparcaseg_dseg"):
        more = "2\tgeneral\n" if name == "dseg" else ""
        (tmp_path / f"{name}.tsv").write_text(f"index\tname\n1\t{name}\n{more}")
    volume = write_labels(anat / "sub-1_ses-a_space-T1w_desc-aseg_dseg.nii.gz")
    assert label_table(volume, [1, 2]).names == {1: "desc-aseg_dseg", 2: "region 2"}
    (anat.parent / "sub-1_desc-aseg_dseg.tsv").write_text(made.COLOURED["bids.tsv"])
    assert label_table(volume, [1, 2]).names == NAMES


def test_outside_a_dataset_a_table_must_be_of_the_same_atlas(tmp_path):
    volume = write_labels(tmp_path / "tpl-A_res-02_atlas-B_dseg.nii.gz")
    for name, names in (("tpl-A_dseg.tsv", NUMBERED), ("tpl-A_atlas-B_dseg.tsv", NAMES)):
        (tmp_path / name).write_text(made.COLOURED["bids.tsv"])
        assert label_table(volume, [1, 2]).names == names


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 Layer 1\n2 Layer 2\n", ["Layer 1", "Layer 2"]),
        ('1;"Pole, left";x\n2;b;y\n', ["Pole, left", "b"]),
        ('1 9 9 99 1 1 1 "Lesion #1"\n2 1 0 0 1 1 1 "a  b"\n', ["Lesion #1", "a b"]),
    ],
)
def test_names_are_kept_whole(tmp_path, text, names):
    assert list(beside(tmp_path, "a.txt", text).names.values()) == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("\0\1\2\3\4\5", "is not a text file"),
        (".git/annex/objects/39/kQ/MD5E-s9--3c.tsv", "git-annex pointer"),
        ("Drawn on Monday.\n", "line 1 is not a number with a name"),
        ("1 2 1234 1234.0 Putamen\n2 3 99 99.0 Pallidum\n", "line 1 is not"),
        ("1 V1 255 0 510 0\n2 V2 0 0 256 0\n", "line 1 is not"),
        ("a\n1 9 9 9 255\nb\nc\n2 9 9 9 255\n", "line 4 is not a key"),
        ("a\n1 9 9 9 255\nb\n", "line 3, which has no key"),
    ],
)
def test_a_damaged_table_is_named_and_passed_over(tmp_path, freesurfer, caplog, text, cause):
    assert beside(tmp_path, "aseg.txt", text).names == {1: "one", 2: "two"}
    assert f"{tmp_path / 'aseg.txt'}: " in caplog.text
    assert cause in caplog.text


def test_one_damaged_line_costs_one_region(tmp_path, caplog):
    table = beside(tmp_path, "a.ctab", made.COLOURED["fs.ctab"] + "3 V3 25", [1, 2, 3])
    assert table.names == NAMES | {3: "region 3"}
    assert "a.ctab: line 6" in caplog.text


@pytest.mark.parametrize(
    ("name", "how", "cause"),
    [
        ("a.mgh", {"tags": b"\0\0\0\1" + made.binary_table(2)[:-9]}, "colour table is cut off"),
        ("a.mgh", {"tags": struct.pack(">4i", 1, -3, 0, 0)}, "unknown version 3"),
        ("a.nii", {"extension": (30, b"<a><LabelTable>")}, "Workbench label table is damaged"),
        ("a.nii", {"extension": made.afni_extension("ATLAS_LABEL_TABLE", "x")}, "no regions"),
    ],
)
def test_a_damaged_table_inside(tmp_path, caplog, name, how, cause):
    path = write_labels(tmp_path / name, **how)
    assert label_table(path, [1, 2]).names == NUMBERED
    assert f"{name}: " in caplog.text
    assert cause in caplog.text
    assert list(load_volume(path).frames())


@pytest.mark.parametrize("name", ["a.nii.gz", "a.mgh", "b.hdr", "lh.a.func.gii", "a.dtseries.nii"])
def test_files_without_a_table(samples, tmp_path, caplog, name):
    path = samples[name][0]
    for source in (path, path.with_suffix(".img")) if name == "b.hdr" else (path,):
        shutil.copy(source, tmp_path)
    table = label_table(tmp_path / name, [1, 2])
    assert (table.names, table.source, caplog.text) == (NUMBERED, "", "")


def test_every_region_is_visible_and_unlike_the_rest():
    given = {1: (0, 0, 0), 2: None, 3: (205, 62, 78), 42: (205, 62, 78)}
    colours = distinct_colours(given | dict.fromkeys(range(100, 200), (255, 255, 255)))
    assert (colours[3], colours[100]) == ((205, 62, 78), (255, 255, 255))
    assert np.linalg.norm(np.subtract(colours[3], colours[42])) < 80
    assert pdist(list(colours.values())).min() >= 20
    assert min(map(max, colours.values())) > 60


def test_no_two_of_very_many_regions_share_a_colour():
    table = label_table(None, range(-5, 20_000))
    assert len(set(table.colours.values())) == len(table.names) == 20_004
