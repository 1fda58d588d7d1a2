"""What people read: help, sentences and tables."""

import shlex

import click
import pytest

from tests import synthetic
from viewer.cli import COMMANDS
from viewer.cli import cli as program
from viewer.tasks.core.text import lines_of


def command_names():
    group = program.get_command(None, "group")
    return [[n] for n in COMMANDS if n != "group"] + [["group", n] for n in group.commands]


@pytest.mark.parametrize("name", command_names(), ids=" ".join)
def test_help_lists_every_option_and_an_example_that_parses(cli, name):
    assert cli(*name, "-h") == 0
    command = program
    for word in name:
        command = command.get_command(None, word)
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            assert option.opts[-1] in cli.out
    for line in cli.out.split("Example")[1].splitlines()[1:]:
        example = shlex.split(line)
        assert example[: len(name) + 1] == ["surfscope", *name]
        command.make_context(name[-1], example[len(name) + 1 :])


def test_a_result_leads_with_its_sentence_and_fits_the_terminal(cli, subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "a.nii", synthetic.noise())
    args = ("blur", "--subject", subject, "--volume", volume)
    facts = cli.json(*args)
    assert cli(*args) == 0
    lines = cli.out.splitlines()
    assert " ".join(lines[: lines.index("")]) == facts["meaning"]
    assert max(map(len, lines)) <= 100
    head = next(line for line in lines if line.startswith("measure"))
    row = next(line for line in lines if line.startswith("PSF FWHM (mm)"))
    shown = float(row[head.index("median") :].split()[0])
    assert shown == pytest.approx(facts["psf_fwhm"]["median"], rel=1e-3)


def test_rounding_error_is_hidden_but_a_small_p_is_not():
    lines = lines_of({"shift_mm": 1.8963e-16, "p": 2e-16, "missed_share": 0.313, "dice": None})
    assert [line.split() for line in lines] == [
        ["shift", "(mm)", "0"],
        ["p", "2e-16"],
        ["missed", "share", "31.3%"],
        ["Dice", "–"],
    ]


def test_a_wide_table_is_split_and_loses_no_column():
    row = {"name": "a"} | {f"long_column_{n}": 100 + n for n in range(20)}
    lines = lines_of({"rows": [row]})
    assert max(map(len, lines)) <= 100
    assert all(str(value) in " ".join(lines).split() for value in row.values())
