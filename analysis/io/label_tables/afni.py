"""AFNI's two lists of regions, which give names and no colours.

Both are NIML, which looks like XML but need not be: a value may go without its quotes.
"""

import html
import re
from collections.abc import Mapping

from analysis.errors import InputError
from analysis.io.formats.region_table import Entry

_LABELS, _POINTS = "VALUE_LABEL_DTABLE", "ATLAS_LABEL_TABLE"
ATTRIBUTES = (_LABELS, _POINTS)
_VALUE = r""""[^"]*"|'[^']*'|[^\s"'<>]+"""


def attributes_in(extension: str) -> dict[str, str]:
    """Those of ``ATTRIBUTES`` in a NIfTI extension, where a long text is cut into pieces."""
    found = {}
    for name in ATTRIBUTES:
        if start := re.search(rf'atr_name\s*=\s*"{name}"[^>]*>', extension):
            body, end, _ = extension[start.end() :].partition("</AFNI_atr>")
            if not end:
                raise InputError(f"its {name} is cut off")
            found[name] = "".join(_values(body))
    return found


def table_of(attributes: Mapping[str, str]) -> dict[int, Entry]:
    """The regions in whichever of ``ATTRIBUTES`` a dataset has."""
    table: dict[int, Entry] = {}
    for attribute, pairs_in in ((_LABELS, _labels), (_POINTS, _points)):
        if not (text := attributes.get(attribute, "").strip()):
            continue
        if not (pairs := pairs_in(text)):
            raise InputError(f"its {attribute} lists no regions")
        for key, name in pairs:
            if not re.fullmatch(r"-?\d{1,18}", key.strip()):
                raise InputError(f"its {attribute} has {key[:40]!r} where a number belongs")
            table.setdefault(int(key), Entry(name, None))
    return table


def _values(text: str) -> list[str]:
    return [_unquoted(value) for value in re.findall(_VALUE, text)]


def _unquoted(value: str) -> str:
    inner = value[1:-1] if value[0] in "\"'" else value
    # Only whole entities: to HTML, "G&para" would hold one.
    return re.sub(r"&#?\w{1,8};", lambda found: html.unescape(found[0]), inner)


def _labels(text: str) -> list[tuple[str, str]]:
    values = _values(text.partition(">")[2].partition("</")[0])
    if len(values) % 2:
        raise InputError(f"its {_LABELS} has a number without a name")
    return list(zip(values[::2], values[1::2], strict=True))


def _points(text: str) -> list[tuple[str, str]]:
    pairs = []
    for point in text.split("<ATLAS_POINT")[1:]:
        found = re.findall(rf"\b(VAL|STRUCT)\s*=\s*({_VALUE})", point)
        fields = {name: _unquoted(value) for name, value in found}
        pairs.append((fields.get("VAL", ""), fields.get("STRUCT", "")))
    return pairs
