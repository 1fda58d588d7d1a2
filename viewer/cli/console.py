"""Results on stdout; progress and warnings on stderr."""

import io
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from analysis.errors import collected_warnings
from analysis.progress import Progress, silent
from viewer.tasks.core.text import lines_of

_MOST_NAMED = 12


@contextmanager
def held_warnings() -> Iterator[None]:
    """Print each warning once, at the end. A failure prints only its own message."""
    with collected_warnings() as messages:
        yield
    for message in messages:
        with suppress(OSError):
            click.echo(f"surfscope: warning: {message}", err=True)


def escape_unprintable() -> None:
    """Print a letter that stdout's encoding lacks as its code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def drop_unwritable_output() -> None:
    """Or Python would fail on it again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. Log files get none."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    layout = "{desc:<40.40} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1, leave=False, delay=0.3, miniters=0, bar_format=layout) as bar:

        def show(share: float, doing: str) -> None:
            bar.set_description_str(doing, refresh=False)
            bar.update(min(share, 1) - bar.n)

        yield show


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(facts: Mapping[str, Any], as_json: bool, written: Sequence[Path] = ()) -> None:
    """Print ``facts`` as one JSON object, or as lines for people."""
    if as_json:
        click.echo(json.dumps(_finite(facts), indent=2))
    else:
        names: Sequence[object] = written
        if len(written) > _MOST_NAMED:
            names = [
                f"{len(written)} files in {os.path.commonpath([x.absolute() for x in written])}"
            ]
        for line in (*lines_of(facts), *(f"wrote {name}" for name in names)):
            click.echo(line)
