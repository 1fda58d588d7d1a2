"""How much of the phantom is simulated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Size:
    """fsaverage5 is refined ``levels`` times. The slab has ``shape`` voxels of 1 mm about
    ``centre``, in tkr RAS. The study has ``runs_each`` runs for each system of stripes."""

    levels: int = 2
    shape: tuple[int, int, int] = (68, 84, 44)
    centre: tuple[float, float, float] = (-25.0, -84.0, 6.0)
    runs_each: int = 4


FULL = Size()
"""The demo's."""
