"""A study's strategies and its own recipes, for the study dialog."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PyQt5.QtWidgets import QCheckBox, QListWidget, QWidget

from analysis.errors import InputError
from analysis.sampling.recipe import Recipe
from analysis.study.plan import Study
from analysis.study.strategies import (
    BASE_NAMES,
    RECOMMENDED,
    STRATEGY_NAMES,
    check_recipe_name,
    strategy_names,
    strategy_recipes,
)
from viewer.model.scene import Scene
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.study.parts import PartDialog
from viewer.qt.widgets import Choice, Text, button, column, form, heading, line_edit, row

_REFINED = (("not refined", ""), ("refined once", "+refined"), ("refined twice", "+refined2"))


class StrategiesEditor(QWidget):
    """``names`` in their order, and the study's own ``recipes``. A new recipe starts as the
    ``usual`` one."""

    def __init__(self, study: Study, usual: Recipe, say: Callable[[str], object]) -> None:
        super().__init__()
        self.names, self.recipes = list(study.strategies), dict(study.recipes)
        self._usual, self._say = replace(usual, within=None, content="auto"), say
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.ExtendedSelection)
        self.base = Choice(lambda _: self._refresh_buttons())
        self.refined = Choice(lambda _: None, _REFINED)
        self.intracortical = QCheckBox("Intracortical smoothing")
        self.add = button("Add", self._add_chosen)
        self.add_all = button("Add the paper's 15", lambda: self._add(STRATEGY_NAMES))
        self.first = button("Put first", self._put_first)
        self.remove = button("Remove", self._remove)
        self.new_recipe = button("New recipe…", lambda: self._edit(""))
        self.edit_recipe = button("Edit the recipe…", lambda: self._edit(self.base.value))
        self.drop_recipe = button("Delete the recipe", self._drop_recipe)
        adding = column(
            heading("Add a strategy"),
            self.base,
            self.refined,
            self.intracortical,
            self.add,
            self.add_all,
            heading("Recipes of your own"),
            self.new_recipe,
            self.edit_recipe,
            self.drop_recipe,
            None,
        )
        about = Text("The others are compared with the first.", "hint", wrap=False)
        chosen = column(heading("Strategies"), self.list, row(self.first, self.remove, about, None))
        layout = row(chosen, adding, spacing=20)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._refresh()

    def _refresh(self) -> None:
        self.list.clear()
        recipes = strategy_recipes(self.names, self.recipes) if self.names else {}
        for name, recipe in recipes.items():
            is_advised = name.split("+")[0] == RECOMMENDED
            words = "what Compare recipes advises for each subject" if is_advised else ""
            self.list.addItem(f"{name}  —  {words or recipe.describe()}")
        self.base.offer((name, name) for name in (*BASE_NAMES, *self.recipes))
        self._refresh_buttons()

    def _refresh_buttons(self) -> None:
        self.edit_recipe.setEnabled(self.base.value in self.recipes)
        self.drop_recipe.setEnabled(self.base.value in self.recipes)

    def _selected(self) -> list[str]:
        names = [self.names[index.row()] for index in self.list.selectedIndexes()]
        self._say("" if names else "Select strategies in the list first.")
        return names

    def _add_chosen(self) -> None:
        smoothed = "+intracortical" if self.intracortical.isChecked() else ""
        self._add([f"{self.base.value}{self.refined.value}{smoothed}"])

    def _add(self, names: Sequence[str]) -> None:
        try:
            self.names = list(strategy_names([*self.names, *names], self.recipes))
            self._say("")
        except InputError as error:
            self._say(str(error))
        self._refresh()

    def _put_first(self) -> None:
        self.names = list(dict.fromkeys([*self._selected(), *self.names]))
        self._refresh()

    def _remove(self) -> None:
        gone = self._selected()
        self.names = [name for name in self.names if name not in gone]
        self._refresh()

    def _edit(self, name: str) -> None:
        OwnRecipe(self, name, self.recipes.get(name, self._usual)).open()

    def keep_recipe(self, name: str, recipe: Recipe) -> None:
        """Add or change one. A new one becomes a strategy."""
        names = self.names if name in self.recipes else [*self.names, name]
        if names:  # which refuses ribbon weights where they are smoothed over depths
            strategy_names(names, self.recipes | {name: recipe})
        self.names, self.recipes[name] = names, recipe
        self._refresh()
        self.base.show_value(name)
        self._refresh_buttons()

    def _drop_recipe(self) -> None:
        del self.recipes[self.base.value]
        self.names = [name for name in self.names if name.split("+")[0] != self.base.value]
        self._refresh()


class OwnRecipe(PartDialog):
    """A recipe with no ``name`` is a new one."""

    def __init__(self, strategies: StrategiesEditor, name: str, recipe: Recipe) -> None:
        super().__init__(strategies, "Recipe", lambda: None)
        self._strategies, self._scene = strategies, Scene()
        self._scene.set_recipe(recipe, None)
        self.name = line_edit(name, "such as deep-cubic")
        self.name.setEnabled(not name)
        self.recipe = RecipeEditor(self._scene, of_study=True)
        self.lay_out(column(form(("Name", self.name)), self.recipe), 420)

    def take(self) -> None:
        name = self.name.text().strip().lower()
        if not name:
            raise InputError("Give the recipe a name.")
        check_recipe_name(name)
        if self.recipe.problem.text():
            raise InputError("Correct the depth first.")
        if self.name.isEnabled() and name in self._strategies.recipes:
            raise InputError(f"The study has a recipe called {name} already.")
        self._strategies.keep_recipe(name, self._scene.recipe)
