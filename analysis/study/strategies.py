"""The paper's preprocessing strategies, by name."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from analysis.sampling.recipe import INTRACORTICAL, Recipe

_BASES: dict[str, dict[str, Any]] = {
    "default": {"strategy": "sequential"},
    "composed": {},
    "upsampled": {"strategy": "sequential", "upsample": 2},
}
_EXTRAS: dict[str, dict[str, Any]] = {
    "refined": {"refine": 1},
    "refined2": {"refine": 2},
    "intracortical": {"depths": INTRACORTICAL},
}
_ENDINGS = ("", "+refined", "+refined2", "+intracortical", "+refined+intracortical")
STRATEGY_NAMES = tuple(base + ending for ending in _ENDINGS for base in _BASES)
"""Every combination in the paper's Figures 5 and 6, and their siblings."""


def unrefined(recipe: Recipe) -> Recipe:
    """The recipe that gives the same values at the original vertices, and adds no others."""
    return replace(recipe, refine=0)


def unrefined_name(name: str) -> str:
    """The canonical name of a strategy without its refinement."""
    return "+".join(word for word in name.split("+") if not word.startswith("refined"))


def strategy_recipes(names: Iterable[str]) -> dict[str, Recipe]:
    """Recipes by canonical name, from names such as ``composed+refined``."""
    recipes = {}
    for name in names:
        base, *extras = (word.strip() for word in name.lower().split("+"))
        if (
            base not in _BASES
            or not set(extras) <= _EXTRAS.keys()
            or {"refined", "refined2"} <= set(extras)
        ):
            raise InputError(
                f"{name!r} is not a strategy; give default, composed or upsampled, with any of "
                "+refined or +refined2, and +intracortical"
            )
        chosen = [extra for extra in _EXTRAS if extra in extras]
        fields = _BASES[base] | {
            key: value for extra in chosen for key, value in _EXTRAS[extra].items()
        }
        recipes["+".join([base, *chosen])] = Recipe(content="numbers", **fields)
    if not recipes:
        raise InputError("choose at least one strategy")
    return recipes
