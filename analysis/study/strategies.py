"""Preprocessing strategies by name: the paper's, two more, and a study's own recipes."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from analysis.sampling.recipe import INTRACORTICAL, Recipe

RECOMMENDED = "recommended"
_PAPERS = {
    "default": Recipe(strategy="sequential"),
    "composed": Recipe(),
    "upsampled": Recipe(strategy="sequential", upsample=2),
}
_BASES = _PAPERS | {"ribbon": Recipe(ribbon=True), RECOMMENDED: Recipe()}
_EXTRAS: dict[str, dict[str, Any]] = {
    "refined": {"refine": 1},
    "refined2": {"refine": 2},
    "intracortical": {"depths": INTRACORTICAL, "depth_mode": "linear"},
}
_ENDINGS = ("", "+refined", "+refined2", "+intracortical", "+refined+intracortical")
STRATEGY_NAMES = tuple(base + ending for ending in _ENDINGS for base in _PAPERS)
"""Every combination in the paper's Figures 5 and 6, and their siblings."""
BASE_NAMES = tuple(_BASES)
_TAKEN = (*_BASES, *_EXTRAS, "all", "estimated")  # the last is a folder of the results


def unrefined(recipe: Recipe) -> Recipe:
    """The recipe that gives the same values at the original vertices, and adds the fewest. Ribbon
    weights span a vertex's own triangles, so they change with the mesh."""
    return recipe if recipe.ribbon else replace(recipe, refine=0)


def unrefined_name(name: str, by_ribbon: bool = False) -> str:
    """The canonical name of the strategy that is ``unrefined``."""
    words = name.split("+")
    return "+".join(word for word in words if by_ribbon or word not in ("refined", "refined2"))


def check_recipe_name(name: str) -> None:
    """Refuse a name that is taken, or that could not be a folder's or part of a strategy's."""
    if name in _TAKEN:
        raise InputError(f"a recipe cannot be called {name}; that name is taken")
    if not re.fullmatch("[a-z0-9][a-z0-9_-]{0,39}", name):
        raise InputError(f"the recipe's name {name!r} may hold only letters, digits, - and _")


def strategy_names(
    names: Iterable[str], own: Mapping[str, Recipe] | None = None
) -> tuple[str, ...]:
    """Canonical names, each once. ``all`` stands for the paper's and a study's ``own`` recipes."""
    bases, found = _BASES | dict(own or {}), []
    for name in names:
        base, *extras = (word.strip() for word in name.lower().split("+"))
        if base == "all" and not extras:
            found += [*STRATEGY_NAMES, *(own or {})]
            continue
        if (
            base not in bases
            or not set(extras) <= _EXTRAS.keys()
            or {"refined", "refined2"} <= set(extras)
        ):
            raise InputError(
                f"{name!r} is not a strategy; give one of {', '.join(bases)}, with any of "
                "+refined or +refined2, and +intracortical"
            )
        if bases[base].ribbon and "intracortical" in extras:
            raise InputError(f"{name!r} is not a strategy; ribbon weights span all depths")
        found.append("+".join([base, *(extra for extra in _EXTRAS if extra in extras)]))
    if not found:
        raise InputError("choose at least one strategy")
    return tuple(dict.fromkeys(found))


def strategy_recipes(
    names: Iterable[str],
    own: Mapping[str, Recipe] | None = None,
    recommend: Callable[[Recipe], Recipe] = lambda recipe: recipe,
) -> dict[str, Recipe]:
    """Recipes by canonical name. ``recommend`` gives the best one at the depths of another."""
    bases, recipes = _BASES | dict(own or {}), {}
    for name in strategy_names(names, own):
        base, *extras = name.split("+")
        fields = {key: value for extra in extras for key, value in _EXTRAS[extra].items()}
        recipe = bases[base]
        if base == RECOMMENDED:
            recipe = recommend(unrefined(replace(recipe, **fields)))
        recipes[name] = replace(recipe, **fields, within=None, content="numbers")
    return recipes
