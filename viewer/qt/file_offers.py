"""The subject's own files in a list, to open without a file dialog."""

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QFrame

from viewer.model.events import Change
from viewer.model.subject_files import Offer, subject_files
from viewer.qt.opener import Opener
from viewer.qt.search_list import Entry, SearchList
from viewer.qt.widgets import Text, button, column
from viewer.qt.workspace import Workspace


class FileOffers(QFrame):
    """A pop-up. Choosing a file that is open already shows it."""

    def __init__(self, workspace: Workspace, opener: Opener) -> None:
        super().__init__(workspace.window)
        self.setWindowFlags(Qt.Popup)
        self.setObjectName("popup")
        self._workspace, self._scene, self._opener = workspace, workspace.scene, opener
        self.files = SearchList("Search the subject's files")
        self.files.chosen.connect(self._open)
        self._note = Text(role="hint")
        self.other = button("Another file…", self._ask)
        self.setLayout(column(self.files, self._note, self.other, margin=8))

    def pop_up(self, corner: QPoint) -> None:
        """With no surface open, ask for files instead."""
        hemispheres = list(self._scene.hemispheres.values())
        if not hemispheres:
            self._ask()
            return
        self.files.search.clear()
        self.files.offer([])
        self._note.say("Looking…")
        self._workspace.jobs.start(
            "", lambda _: subject_files(hemispheres), self._list, Change.SUBJECT
        )
        self.move(corner)
        self.resize(380, min(520, self._workspace.window.height() - 140))
        self.show()
        self.files.setFocus()

    def _list(self, offers: list[Offer]) -> None:
        self._note.say("" if offers else "No other files lie with these surfaces.")
        self.files.offer(
            Entry(x.group, x.name, x, "\n".join(path.name for path in x.paths)) for x in offers
        )

    def _open(self, offer: Offer) -> None:
        self.hide()
        for layer in reversed(self._scene.layers):
            if {path.absolute() for path in layer.files} == set(offer.paths):
                self._scene.set_display(layer, visible=True)
                self._workspace.edits.reorder(
                    [*(x for x in self._scene.layers if x is not layer), layer]
                )
                self._scene.select(layer)
                return
        self._opener.open_paths(offer.paths)

    def _ask(self) -> None:
        self.hide()
        self._opener.ask("files")
