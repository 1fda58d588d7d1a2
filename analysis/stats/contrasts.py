"""Contrasts as people type them, such as ``faces = (old + young) / 2 - houses``."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.types import Array
from analysis.words import plain_signs

_NUMBER = r"(?:\d+(?:[.,]\d+)?\.?|\.\d+)(?:[eE][-+]?\d+)?"


def named_contrasts(texts: Iterable[str]) -> dict[str, str]:
    """From ``name = expression``, or an expression that names itself."""
    contrasts = {}
    for text in filter(str.strip, texts):
        name, _, expression = text.rpartition("=")
        name = name.strip() or re.sub(r"\s+", "", expression)
        if name in contrasts:
            raise InputError(f"two contrasts are named {name!r}")
        contrasts[name] = expression.strip()
    return contrasts


def contrast_weights(expression: str, names: tuple[str, ...], path: Path | None) -> Array:
    """(len(names),) the weight of each trial type."""
    text = _as_python(expression, names, path)
    try:
        weights = _value(ast.parse(text, mode="eval").body, len(names))
        if weights[-1] or not weights.any() or not np.isfinite(weights).all():
            raise ValueError
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"the contrast {expression!r} is not a weighted sum of {', '.join(names)}", path
        ) from None
    return weights[:-1]


def _as_python(expression: str, names: tuple[str, ...], path: Path | None) -> str:
    """With ``_0``, ``_1`` and so on for the trial types."""
    if expression in names:
        return f"_{names.index(expression)}"
    known = [plain_signs(name) for name in names]
    # Names may hold spaces and hyphens, so the longest ones are matched before any arithmetic.
    wordy = sorted((x for x in known if not re.fullmatch(_NUMBER, x)), key=len, reverse=True)
    whole = "|".join([*map(re.escape, wordy), _NUMBER])
    words = re.findall(rf"(?:{whole})(?![\w.])|\w[\w.]*|\S", plain_signs(expression))
    # pandas writes the trial type 1 as 1.0.
    words = [f"{x}.0" if x not in known and f"{x}.0" in known else x for x in words]
    parts, has_weights = [], set(words) & {"*", "×", "/"}
    for n, word in enumerate(words):
        is_number = re.fullmatch(_NUMBER, word)
        if word in known and not (is_number and _is_weight(words, n, known, path)):
            parts.append(f"_{known.index(word)}")
        elif is_number and (has_weights or word == "0" or len(wordy) == len(known)):
            parts.append(repr(float(word.replace(",", "."))))
        elif word in ("+", "-", "*", "/", "(", ")", "×"):
            parts.append(word.replace("×", "*"))
        else:
            raise InputError(f"has no trial type {word!r}; it has {', '.join(names)}", path)
    return " ".join(parts)


def _is_weight(words: list[str], n: int, known: list[str], path: Path | None) -> bool:
    """Whether a number that is also a trial type is meant as a weight here."""
    before, after = ["", "", *words[:n]][::-1], [*words[n + 1 :], "", ""]
    if before[0] == "/":
        return True
    if after[0] == "/" and re.fullmatch(_NUMBER, after[1]) and after[2:3] in (["*"], ["×"]):
        return True  # as in 1/2 * face
    for sign, other in (before[:2], after[:2]):
        if sign not in ("*", "×"):
            continue
        if not re.fullmatch(_NUMBER, other):
            return True
        if other in known and before[2:3] != ["/"]:
            raise InputError(
                f"both {words[n]} and {other} are trial types, so their product is unclear; write "
                "the weight with decimals, as in 2.00",
                path,
            )
    return False


def _value(node: ast.AST, count: int) -> Array:
    """(count + 1,) the weights, then a constant."""
    match node:
        case ast.Name(id=name) if name.startswith("_"):
            return np.asarray(np.eye(count + 1)[int(name[1:])])
        case ast.Constant(value=float(number)):
            return np.asarray(np.eye(count + 1)[-1] * number)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            return _value(operand, count) * (-1 if isinstance(op, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right):
            a, b = _value(left, count), _value(right, count)
            if isinstance(op, ast.Add | ast.Sub):
                return np.asarray(a + b if isinstance(op, ast.Add) else a - b)
            if isinstance(op, ast.Mult) and not (a[:-1].any() and b[:-1].any()):
                return np.asarray(a * b[-1] if a[:-1].any() else b * a[-1])
            if isinstance(op, ast.Div) and b[-1] and not b[:-1].any():
                return np.asarray(a / b[-1])
    raise ValueError
