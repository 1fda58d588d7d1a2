"""Saving and opening scenes, and asking before work is lost."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMessageBox

from viewer.model.scene_file import EXTENSION, save_scene
from viewer.model.scene_reader import SavedScene
from viewer.qt.workspace import Workspace
from viewer.tasks.core.outputs import Outputs

KINDS = f"Scenes (*{EXTENSION})"


def ask(workspace: Workspace, text: str, choices: list[str]) -> str:
    """One of ``choices``; the first is the default, and the last also stands for Esc."""
    box = QMessageBox(QMessageBox.Question, "surfscope", text)
    box.setParent(workspace.window)
    box.setTextFormat(Qt.PlainText)
    buttons = [box.addButton(choice, QMessageBox.ActionRole) for choice in choices]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec_()
    chosen = box.clickedButton()
    box.deleteLater()
    return choices[buttons.index(chosen)] if chosen in buttons else choices[-1]


class SceneFiles:
    """``window_state`` gives what a scene records of the window."""

    def __init__(self, workspace: Workspace, window_state: Callable[[], dict[str, Any]]) -> None:
        self._workspace, self._window_state = workspace, window_state

    def save(self, rename: bool = False, then: Callable[[], object] | None = None) -> None:
        """Write the scene, asking for a name if it has none or is to get another."""
        workspace, scene = self._workspace, self._workspace.scene
        path = scene.path
        if path is None or rename:
            path = workspace.ask_save(
                "Save the scene", str(path or f"{scene.title}{EXTENSION}"), KINDS
            )
        if path is None:
            return
        write = partial(save_scene, scene=scene.snapshot(), window=self._window_state())
        as_saved = [(x, getattr(x, "regions", None)) for x in scene.layers]

        def done() -> None:
            scene.note_saved(
                path, [x for x, regions in as_saved if getattr(x, "regions", None) is regions]
            )
            workspace.drawings.keep_copies()
            workspace.remember_files([path])
            if then is not None:
                then()

        workspace.save(Outputs((), scene.files).add(path, None, write), done)

    def if_settled(self, then: Callable[[], object]) -> None:
        """Go on once unsaved work has been saved or given up."""
        lost = self._workspace.scene.unsaved
        if not lost:
            then()
            return
        listed = "\n".join(f"•  {name}" for name in lost[:6])
        if len(lost) > 6:
            listed += f"\n•  and {len(lost) - 6} more"
        answer = ask(
            self._workspace,
            f"This has not been saved:\n\n{listed}",
            ["Save scene", "Discard", "Cancel"],
        )
        if answer == "Save scene":
            self.save(then=then)
        elif answer == "Discard":
            then()

    def find_moved(self, saved: SavedScene) -> bool:
        """Ask where each missing file went. False if the user gives up on the scene."""
        for path in saved.missing:
            if path in saved.moved:
                continue
            answer = ask(
                self._workspace,
                f"{path}\n\nis no longer there.",
                ["Find it…", "Leave it out", "Cancel"],
            )
            if answer == "Cancel":
                return False
            if answer == "Find it…":
                for found in self._workspace.ask_files(f"Where is {path.name}?", "")[:1]:
                    saved.relocate(path, Path(found))
        return True
