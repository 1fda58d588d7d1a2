"""Colours in which every region can be seen, and told from the others."""

from collections.abc import Mapping

import numpy as np

from analysis.io.formats.region_table import own_colour

Colour = tuple[int, int, int]

_BLACK = 16  # no part above this shows on a dark ground
_APART = 24  # a distance in red, green and blue that the eye notices
_MOST_APART = 500  # more regions than this cannot all look different
_SHADES = ((255, 0.25), (0, 0.25), (255, 0.45), (0, 0.45))  # towards white or black, and how far
_TRIES = 12
_STRIDE = 0x3779B1  # odd, so that stepping by it reaches every colour


def distinct_colours(given: Mapping[int, tuple[int, ...] | None]) -> dict[int, Colour]:
    """The first region with a colour keeps it, and the others that share it get shades of it.

    Shades keep the look of FreeSurfer's table, in which left and right are alike.
    """
    wanted = {key: _triple(own) for key, own in given.items() if own and max(own) > _BLACK}
    owners: dict[Colour, int] = {}
    for key, colour in wanted.items():
        owners.setdefault(colour, key)
    for key in sorted(given.keys() - owners.values()):
        choices = [_triple(own_colour(key))]
        if len(owners) < _MOST_APART:
            choices += [_triple(own_colour(key + 101 * n)) for n in range(1, _TRIES)]
            choices += [shade for own in choices for shade in _shades(own)]
            shades = _shades(wanted[key]) if key in wanted else []
            choices = [_first_apart(shades + choices, list(owners))]
        owners[_unused(choices[0], key, owners)] = key
    colours = {key: colour for colour, key in owners.items()}
    return {key: colours[key] for key in given}


def _triple(parts: tuple[float, ...]) -> Colour:
    red, green, blue = map(round, parts)
    return red, green, blue


def _shades(colour: Colour) -> list[Colour]:
    mixed = [tuple(part + share * (end - part) for part in colour) for end, share in _SHADES]
    return [_triple(shade) for shade in mixed if max(shade) > _BLACK]


def _first_apart(choices: list[Colour], taken: list[Colour]) -> Colour:
    """The first that is unlike all those taken, or else the most unlike."""
    if not taken:
        return choices[0]
    gaps = np.linalg.norm(np.array(choices)[:, None] - np.array(taken), axis=2).min(axis=1)
    return choices[int(np.argmax(np.minimum(gaps, _APART)))]


def _unused(colour: Colour, key: int, taken: Mapping[Colour, int]) -> Colour:
    """There are only some thousands of ``own_colour``, so beyond them any will do."""
    packed = key * _STRIDE
    for _ in range(100):
        if colour not in taken and max(colour) > _BLACK:
            break
        packed += _STRIDE * 65537
        colour = packed & 255, packed >> 8 & 255, packed >> 16 & 255
    return colour
