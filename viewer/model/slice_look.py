"""How the slices are laid out and drawn."""

from dataclasses import dataclass, replace

LAYOUTS = {
    "3d": "3D alone",
    "four": "Four panes",
    "row": "A row of slices",
    "one": "One slice",
    "parallel": "Parallel slices",
}
PLANES = ("sagittal", "coronal", "axial")
SOURCES = ("volume", "anatomy", "blend")
LEAST_ZOOM, MOST_ZOOM = 0.25, 32.0
Colour = tuple[int, int, int]


@dataclass(frozen=True)
class SliceLook:
    """``plane`` is that of one slice or of parallel ones, which are ``shift`` slices from an even
    spread. The grey ``source`` is one of ``SOURCES``, or empty for whichever suits. A blend has
    that share of the anatomy.

    A window's ends are black and white, on a scale from 0 to 1 over the image's usual range. Each
    plane has its ``zoom``, and its ``pan`` in mm across and up. While it is zoomed in and
    ``follows``, it is centred on the cursor instead.
    """

    layout: str = "3d"
    plane: int = 2
    shift: int = 0
    source: str = ""
    blend: float = 0.5
    along_anatomy: bool = False
    volume_window: tuple[float, float] = (0.0, 1.0)
    anatomy_window: tuple[float, float] = (0.0, 1.0)
    zoom: tuple[float, ...] = (1.0, 1.0, 1.0)
    pan: tuple[float, ...] = (0.0,) * 6
    follows: tuple[bool, ...] = (True, True, True)
    contours: bool = True
    pial: bool = True
    white_colour: Colour = (255, 221, 51)
    pial_colour: Colour = (255, 70, 70)
    line_width: float = 2.0
    maps_on_contour: bool = False

    def __post_init__(self) -> None:
        windows = (self.volume_window, self.anatomy_window)
        sound = (
            self.layout in LAYOUTS
            and self.source in ("", *SOURCES)
            and self.plane in range(3)
            and isinstance(self.plane + self.shift, int)
            and all(low < high for low, high in windows)
            and LEAST_ZOOM <= min(self.zoom) <= max(self.zoom) <= MOST_ZOOM
            and 0 < self.line_width < 10
        )
        if not sound:
            raise ValueError("the slices cannot be drawn so")

    @property
    def shows_3d(self) -> bool:
        """Whether the layout has the 3D view."""
        return self.layout in ("3d", "four", "row")

    @property
    def planes(self) -> tuple[int, ...]:
        """Those that the layout shows."""
        return () if self.layout == "3d" else (0, 1, 2) if self.shows_3d else (self.plane,)

    def framed(self, plane: int, zoom: float, pan: tuple[float, float]) -> "SliceLook":
        """With one plane held at this zoom and pan."""
        zooms, pans, follows = list(self.zoom), list(self.pan), list(self.follows)
        zooms[plane], pans[2 * plane : 2 * plane + 2], follows[plane] = zoom, pan, False
        return replace(self, zoom=tuple(zooms), pan=tuple(pans), follows=tuple(follows))

    def unframed(self) -> "SliceLook":
        """With every plane whole, and the usual brightness."""
        names = ("zoom", "pan", "follows", "shift", "volume_window", "anatomy_window")
        return replace(self, **{name: getattr(SliceLook, name) for name in names})
