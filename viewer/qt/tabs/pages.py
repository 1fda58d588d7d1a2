"""The tabs on the right, some with several pages."""

from PyQt5.QtWidgets import QTabWidget

from viewer.qt.tabs.alignment import AlignmentTab
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.tabs.batch import BatchTab
from viewer.qt.tabs.blur import BlurTab
from viewer.qt.tabs.compare import CompareTab
from viewer.qt.tabs.coverage import CoverageTab
from viewer.qt.tabs.distortion import DistortionTab
from viewer.qt.tabs.footprint import FootprintTab
from viewer.qt.tabs.glm import GlmTab
from viewer.qt.tabs.group.clusters import ClustersTab
from viewer.qt.tabs.group.overlap import GroupOverlapTab
from viewer.qt.tabs.group.parcels import ParcelsTab
from viewer.qt.tabs.group.relations import RelationsTab
from viewer.qt.tabs.group.resample import ResampleTab
from viewer.qt.tabs.group.ttest import GroupTestTab
from viewer.qt.tabs.measured import MeasuredTab
from viewer.qt.tabs.motion import MotionTab
from viewer.qt.tabs.profile import ProfileTab
from viewer.qt.tabs.project import ProjectTab
from viewer.qt.tabs.regions import RegionsTab
from viewer.qt.tabs.retinotopy import RetinotopyTab
from viewer.qt.tabs.side_by_side import SideBySideTab
from viewer.qt.tabs.smooth import SmoothTab
from viewer.qt.tabs.stripes import StripesTab
from viewer.qt.tabs.study import StudyTab
from viewer.qt.tabs.verdict import VerdictTab
from viewer.qt.workspace import Workspace


class Pages(QTabWidget):
    """Holds every analysis page."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setMinimumWidth(336)
        self.setDocumentMode(True)
        self.setUsesScrollButtons(False)
        self.tabBar().setDrawBase(False)
        self.project = ProjectTab(workspace)
        self.profile = ProfileTab(workspace)
        self.side_by_side = SideBySideTab(workspace)
        self.regions = RegionsTab(workspace)
        self.alignment = AlignmentTab(workspace)
        self.verdict = VerdictTab(workspace)
        self.motion = MotionTab(workspace)
        self.distortion = DistortionTab(workspace)
        self.coverage = CoverageTab(workspace)
        self.footprint = FootprintTab(workspace)
        self.blur = BlurTab(workspace)
        self.compare = CompareTab(workspace)
        self.measured = MeasuredTab(workspace)
        self.stripes = StripesTab(workspace)
        self.study = StudyTab(workspace)
        self.glm = GlmTab(workspace)
        self.retinotopy = RetinotopyTab(workspace)
        self.batch = BatchTab(workspace)
        self.smooth = SmoothTab(workspace)
        self.group_overlap = GroupOverlapTab(workspace)
        self.group_test = GroupTestTab(workspace)
        self.parcels = ParcelsTab(workspace)
        self.clusters = ClustersTab(workspace)
        self.relations = RelationsTab(workspace)
        self.resample = ResampleTab(workspace)
        groups: dict[str, dict[str, AnalysisTab]] = {
            "Project": {
                "Project": self.project,
                "Profile": self.profile,
                "Side by side": self.side_by_side,
                "Regions": self.regions,
            },
            "Run": {
                "Registration": self.alignment,
                "Motion": self.motion,
                "Distortion": self.distortion,
                "Verdict": self.verdict,
                "Batch": self.batch,
            },
            "Coverage": {"Missed voxels": self.coverage, "Footprint": self.footprint},
            "Blur": {
                "Map": self.blur,
                "Compare": self.compare,
                "Measured": self.measured,
                "Smooth": self.smooth,
            },
            "Stripes": {
                "Maps": self.stripes,
                "Study": self.study,
                "GLM": self.glm,
                "Retinotopy": self.retinotopy,
            },
            "Group": {
                "Overlap": self.group_overlap,
                "Test": self.group_test,
                "Parcels": self.parcels,
                "Clusters": self.clusters,
                "Maps": self.relations,
                "Resample": self.resample,
            },
        }
        self._groups: list[QTabWidget] = []
        for title, pages in groups.items():
            group = QTabWidget()
            self._groups.append(group)
            group.setDocumentMode(True)
            group.setObjectName("pages")
            group.setUsesScrollButtons(False)
            group.tabBar().setDrawBase(False)
            for name, page in pages.items():
                group.addTab(page, name)
            self.addTab(group, title)
        # Left on, drawing would take the clicks that another page asks for.
        for tabs in (self, *self._groups):
            tabs.currentChanged.connect(lambda _: workspace.sketcher.set_drawing(False))

    @property
    def page(self) -> AnalysisTab:
        """The page on screen."""
        page = self._groups[self.currentIndex()].currentWidget()
        assert isinstance(page, AnalysisTab)
        return page

    def show_page(self, page: AnalysisTab) -> None:
        """Bring a page to the front."""
        for group in self._groups:
            if group.indexOf(page) >= 0:
                group.setCurrentWidget(page)
                self.setCurrentWidget(group)
