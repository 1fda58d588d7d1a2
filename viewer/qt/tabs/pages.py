"""The tabs on the right, some with several pages."""

from PyQt5.QtWidgets import QTabWidget, QWidget


class Pages(QTabWidget):
    """``groups`` maps each tab's title to its pages by title."""

    def __init__(self, groups: dict[str, dict[str, QWidget]]) -> None:
        super().__init__(minimumWidth=322, documentMode=True)
        self.tabBar().setDrawBase(False)
        for title, pages in groups.items():
            group = QTabWidget(documentMode=True, objectName="pages", tabBarAutoHide=True)
            group.tabBar().setDrawBase(False)
            for name, page in pages.items():
                group.addTab(page, name)
            self.addTab(group, title)

    @property
    def page(self) -> QWidget:
        """The page on screen."""
        return self.currentWidget().currentWidget()

    def show_page(self, page: QWidget) -> None:
        """Bring a page to the front."""
        for group in map(self.widget, range(self.count())):
            if group.indexOf(page) >= 0:
                group.setCurrentWidget(page)
                self.setCurrentWidget(group)
