"""Seeded mutations of every format. Set SURFSCOPE_MUTATIONS for a longer search."""

import os
import re
import warnings
import zipfile

import numpy as np
import pytest

from analysis import (
    InputError,
)
from analysis.describe import describe
from analysis.errors import ReaderFailed
from tests.analysis.io.label_samples import TABLES
from tests.analysis.io.samples import NAMES

WORDS = [
    b"nan",
    b"-1",
    b"1e999",
    b"99999999999",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\0\0\0\0",
    b"\n",
    b"",
    b"0",
    b"null",
    b"[]",
    b"0.5",
    b"x",
]


def mutate(content, source):
    at = (
        int(source.integers(len(content)))
        if source.random() < 0.6
        else int(source.integers(min(len(content), 130)))
    )
    kind = source.integers(6)
    if kind > 3 and (words := list(re.finditer(rb"[-\w.]+", content))):
        found = words[source.integers(len(words))]
        return (
            content[: found.start()] + WORDS[source.integers(len(WORDS))] + content[found.end() :]
        )
    if kind == 0:
        return content[:at]
    if kind == 1:
        return content[:at] + bytes([source.integers(256)]) + content[at + 1 :]
    word = WORDS[source.integers(len(WORDS))]
    return (
        content[:at] + word + content[at + (len(word) if kind == 2 else int(source.integers(12))) :]
    )


@pytest.mark.parametrize("sample", [*NAMES, *TABLES], indirect=True)
def test_mutations_end_in_success_or_our_own_error(sample):
    path, read, content = sample
    source, refused = np.random.default_rng(0), 0
    members = (
        {n: zipfile.ZipFile(path).read(n) for n in zipfile.ZipFile(path).namelist()}
        if path.suffix == ".surfscope"
        else {}
    )
    for n in range(int(os.environ.get("SURFSCOPE_MUTATIONS", 120))):
        path.unlink()  # some file systems write a file out at once if it replaces its content
        path.write_bytes(mutate(content, source))
        if members and n % 4:  # past the zip's checksums
            chosen = "scene.json" if n % 2 else source.choice(list(members))
            with zipfile.ZipFile(path, "w") as archive:
                for name, member in members.items():
                    archive.writestr(name, mutate(member, source) if name == chosen else member)
        for attempt in (read, describe):
            try:
                with warnings.catch_warnings(action="ignore"):
                    attempt(path)
            except InputError as error:
                assert error.path is not None, error  # noqa: PT017
                assert not isinstance(error, ReaderFailed), error  # noqa: PT017
                refused += 1
    assert refused > 10
