"""Tables, studies and contrasts as people type them, or as spreadsheets save them."""

import numpy as np
import pytest

from analysis import InputError, load_events, load_study
from analysis.batch.entries import find_entries
from analysis.io.output import all_or_nothing, write_text
from analysis.stats.contrasts import contrast_weights
from tests import studies


def events_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "events.tsv").write_bytes(text.encode(encoding))
    return [(x.trial_type, x.onset, x.duration) for x in load_events(tmp_path / "events.tsv")]


def test_a_name_is_kept_as_typed_and_no_row_goes_in_silence(tmp_path, caplog):
    rows = ["1\t2\tna", "4\t2\tNA", "7\t2\tn/a", "NA\t2\tba", "9\tn/a\tnull", "#11\t2\tda"]
    found = events_of(tmp_path, "\n".join(["onset\tduration\ttrial_type", *rows]))
    assert found == [("na", 1, 2), ("NA", 4, 2), ("null", 9, 0)]
    for line in (3, 4, 5, 6, 7):
        assert f"line {line}" in caplog.text
    assert "line 2" not in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tx\tX\tx\n1\t2\ta\t\t\t\n5\t2\tb\t\t\t\n",
        'onset\tduration\ttrial_type\tword\n1\t2\ta\t"Hello\n5\t2\tb\tthere"\n',
        'onset,duration,trial_type,note\n1,2,a,"two\nlines, these"\n5,2,b,#VALUE!\n',
        "Onset\tonset\tduration\ttrial_type\n99\t1\t2\ta\n99\t5\t2\tb\n",
        "onset\u00a0duration trial\u2013type\n1,0\u00a02 a\n5 2 b\n",
    ],
)
def test_unused_columns_and_typeset_signs_do_no_harm(tmp_path, text):
    assert events_of(tmp_path, text) == [("a", 1, 2), ("b", 5, 2)]


def test_an_unknown_code_page_draws_a_warning_and_utf8_none(tmp_path, caplog):
    text = "onset\tduration\ttrial_type\n\u20131,5\t2\tщи\n"
    assert events_of(tmp_path, text) == [("щи", -1.5, 2)]
    assert not caplog.text
    events_of(tmp_path, text, "cp1251")
    assert "is not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("expression", "names", "weights"),
    [
        ("a \u2013 b", "ab", [1, -1]),
        ("0,5\u00a0× a\u2014b", "ab", [0.5, -1]),
        ("2-back - 1\u2011back", ("1-back", "2-back"), [-1, 1]),
        ("old face - 视觉", ("old\u00a0face", "视觉"), [1, -1]),
        ("हिन्दी - b", ("हिन्दी", "b"), [1, -1]),
        ("1 - 2", "123", [1, -1, 0]),
        ("(1 + 2) / 2 - 3", "123", [0.5, 0.5, -1]),
        ("2 * (1 - 3)", "123", [2, 0, -2]),
        ("0,5*1 + 2*0.5 - 3", "1235", [0.5, 0.5, -1, 0]),
        ("1/2 * 1 + 1/2 * 2 - 3", "123", [0.5, 0.5, -1]),
        ("2.00*1 - 2", "12", [2, -1]),
        ("2*a - 2", "a2", [2, -1]),
        ("01 - 10", ("01", "10"), [1, -1]),
        ("1 - 2", ("1.0", "2.0"), [1, -1]),
    ],
)
def test_contrasts(expression, names, weights):
    np.testing.assert_allclose(contrast_weights(expression, tuple(names), None), weights)


@pytest.mark.parametrize(
    ("expression", "cause"), [("2*1 - 3", "product is unclear"), ("1 - 4", "no trial type '4'")]
)
def test_a_number_is_never_guessed_at(expression, cause):
    with pytest.raises(InputError, match=cause):
        contrast_weights(expression, tuple("123"), None)


def test_a_study_from_a_word_processor(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    studies.write_study(tmp_path, 1)
    runs = "".join(
        f'[[runs]]\nsystem = "{x}"\nvolume = "bert\\..\\run1.nii"\nevents = "~/run1_events.tsv"\n'
        for x in ("thin", "thick")
    )
    (tmp_path / "typed.toml").write_text(
        "tr\u00a0=\u00a02,5\nstart_time = \u20131\np = [0,05, 0,01]\n"
        '[anatomy]\nsubject = “bert”\nhemi = "LH"\nlabel = "lh.V2.label"\npath = [1,2,3]\n'
        f'[contrasts]\nthin = "a"\nthick = "b"\n{runs}',
        "utf-8",
    )
    study = load_study(tmp_path / "typed.toml")
    assert (study.hemi, study.p_values, study.line) == ("lh", (0.05, 0.01), (1, 2, 3))
    run = study.runs[0]
    assert (run.tr, run.files.start_time) == (2.5, -1)
    assert run.files.volume.samefile(tmp_path / "run1.nii")
    assert run.events[0][1] == tmp_path / "run1_events.tsv"


def test_a_batch_table_from_r_or_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/x")
    rows = [
        "subject;volume;name;hemi;reg;readout",
        "~/NA;~/a.nii;हिन्दी 1;LH;NA;0,03",
        "NA;b.nii;na;R",
    ]
    (tmp_path / "runs.csv").write_text("\n".join(rows), "utf-8")
    first, second = find_entries(tmp_path / "runs.csv")
    assert (first.name, second.name) == ("हिन्दी 1", "na")
    files = {"subject": "/home/x/NA", "volume": "/home/x/a.nii"}
    assert first.options == files | {"hemi": "lh", "readout": "0.03"}
    assert second.options["hemi"] == "rh"


def test_two_outputs_of_one_name_are_refused_and_nothing_is_written(tmp_path):
    def write():
        with all_or_nothing():
            write_text(tmp_path / "a.txt", "one")
            write_text(tmp_path / "b/../a.txt", "two")

    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="name of two outputs"):
        write()
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


def test_the_names_in_a_paradigm_are_kept_as_typed(tmp_path, caplog):
    rows = ["stim#1", "stim#2  # a comment", "face,up", "face,up"]
    (tmp_path / "a.par").write_text(
        "".join(f"{n}\t{n}\t2\t1\t{x}\n" for n, x in enumerate(rows, 1))
    )
    found = [event.trial_type for event in load_events(tmp_path / "a.par")]
    assert found == ["stim#1", "stim#2", "face,up", "face,up"]
    assert "two conditions named face,up" in caplog.text
