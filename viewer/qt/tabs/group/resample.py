"""The Resample page: another subject's files, carried onto the open one."""

from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.group.resample import Resampling, plan_resampling
from analysis.io.sides import side_of
from analysis.io.subject import load_subject
from analysis.progress import Progress, each
from viewer.model.command_line import Word
from viewer.model.events import Change
from viewer.model.resampling import (
    Carried,
    carried_layer,
    carried_name,
    resample_file,
    save_carried,
)
from viewer.model.results import map_layer
from viewer.model.saving import Outputs
from viewer.model.surfaces import hemisphere_for
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, Text, button, form
from viewer.qt.workspace import Workspace

_CONTENTS = [(name, name) for name in ("numbers", "labels", "degrees", "radians")]


class ResampleTab(AnalysisTab):
    """The open subject is the target."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Resample", "Resampling")
        self.source: Path | None = None
        self.files: list[Path] = []
        self.result: list[tuple[Path, Carried, Resampling]] = []
        self.ask_subject = button("Choose…", self._ask_subject)
        self.ask_files = button("Choose…", self._ask_files, "Maps, labels and annotations")
        self.content = Choice(self.rechosen, _CONTENTS, "What the maps' values are")
        about = Text("Carries another subject's files onto the open one, by sphere.reg.", "hint")
        controls = form(
            ("Subject", self.ask_subject), ("Files", self.ask_files), ("Values", self.content)
        )
        self.arrange([about, controls], [button("Save files…", self._save)])

    def _ask_subject(self) -> None:
        if folder := self.workspace.ask_folder("The subject that the files are of"):
            self.source = folder
            self.ask_subject.setText(folder.name[-30:].replace("&", "&&"))
            self.rechosen()

    def _ask_files(self) -> None:
        if files := self.workspace.ask_files("Maps, labels and annotations", ""):
            self.files = files
            self.ask_files.setText(f"{len(files)} chosen")
            self.rechosen()

    def lacks(self) -> str:
        if not self.scene.cortices or not all(h.files for h in self.scene.hemispheres.values()):
            return "Open the template or the subject to resample to."
        return "" if self.source and self.files else "Choose a subject and its files."

    def words(self) -> list[Word]:
        assert self.source is not None
        side, target = next(iter(self.scene.hemispheres.items()))
        white = target.files["white"].absolute()
        to: list[Word] = (
            [white.parent.parent] if len(self.scene.cortices) > 1 else [white, "--hemi", side]
        )
        return [
            *("group", "resample", *self.files, "--subject", self.source, "--to", *to),
            *("--content", self.content.value, "-o", "resampled"),
        ]

    def forget(self) -> None:
        self.result = []

    def run(self) -> None:
        source, files, targets = self.source, self.files, self.scene.hemispheres
        content = self.content.value
        assert source is not None

        def work(progress: Progress) -> tuple[Any, ...]:
            plans: dict[str, Resampling] = {}
            found = []
            for path, step in each(files, progress):
                target = hemisphere_for(targets, path, side_of(path))
                if (side := target.side) not in plans:
                    own = load_subject(source, side)[side]
                    plans[side] = plan_resampling(own, target, progress=step)
                found.append((path, resample_file(path, plans[side], content), plans[side]))
            widths = {side: plan.blur()["psf_fwhm"] for side, plan in plans.items()}
            layers = [
                map_layer("Resampling blur", widths, "mm"),
                *(carried_layer(*x) for x in found),
            ]
            layers[0].role = "resampling"
            return found, list(map(readied, layers)), {s: x.sentence() for s, x in plans.items()}

        def done(found: tuple[Any, ...]) -> None:
            self.result = found[0]
            for layer in found[1]:
                self.scene.add_layer(layer, alone=not layer.display.outline)
            self.present(by_side(found[2]))

        self.start(work, done, Change.SUBJECT)

    def _save(self) -> None:
        names = [carried_name(path, found) for path, found, _ in self.result]
        if len(set(names)) < len(names):
            self.workspace.messages.fail(InputError("Two of these files would get one name."))
        elif folder := self.workspace.ask_folder("Save the resampled files in"):
            outputs = Outputs((), [*self.scene.files, *self.files])
            for name, (_, found, plan) in zip(names, self.result, strict=True):
                outputs.add(folder / name, None, partial(save_carried, found=found, plan=plan))
            self.workspace.save(outputs)
