"""TOML as people type it, or paste it from a word processor."""

import re
import tomllib
from typing import Any

from analysis.words import plain_signs

_STRING = re.compile(r"""("[^"]*"|'[^']*')""")
_QUOTES = str.maketrans("“”„‘’", '"""\'\'')  # noqa: RUF001


def parse_toml(text: str) -> dict[str, Any]:
    """A line that is not TOML gets one more try, as ``_mended`` has it."""
    lines, tried = text.split("\n"), set()
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            number = int(found[1]) - 1 if found else len(lines) - 1
            if number in tried:
                raise
            tried.add(number)
            lines[number] = _mended(lines[number])


def _mended(line: str) -> str:
    """With plain quotes, dashes and spaces, decimal points, and Windows paths taken as typed."""
    if '"' not in line and "'" not in line:
        line = line.translate(_QUOTES)
    parts = _STRING.split(line)
    # In a list, a comma between digits may as well separate them.
    has_decimal_commas = "[" not in line or re.search(r",\s|;", line) or line.count(",") == 1
    for n, part in enumerate(parts):
        if n % 2:
            parts[n] = f"'{part[1:-1]}'" if "\\" in part and "'" not in part else part
            continue
        parts[n] = plain_signs(part)
        if has_decimal_commas:
            parts[n] = re.sub(r"(?<=\d),(?=\d)", ".", parts[n]).replace(";", ",")
    return "".join(parts)
