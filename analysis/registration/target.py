"""A run's image and the cortex that is to be fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress
from analysis.registration.border import Border, contrast_of, score_of, usable
from analysis.sampling.meshing import label_mask
from analysis.sampling.reference import reference_image, undistorted
from analysis.sampling.run import Run
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Target:
    """``image`` (X, Y, Z) is the mean of ``run``, corrected for its motion and its warp, with NaN
    where there is no signal. ``wanted`` (N,) marks the points of ``border`` that are in the label,
    or all of them. ``is_signed`` tells a statistic or a difference from an image of tissue.
    ``distorted`` is ``image`` before its warp is undone."""

    run: Run
    hemispheres: dict[str, Hemisphere]
    border: Border
    wanted: Array
    has_label: bool
    image: Array
    is_signed: bool
    distorted: Array

    @classmethod
    def of(
        cls,
        hemisphere: Hemisphere | Mapping[str, Hemisphere],
        run: Run,
        label: Array | Mapping[str, Array] | None,
        progress: Progress,
        mean: Array | None = None,
    ) -> "Target":
        """Read the run, unless its ``mean`` (X, Y, Z) is given."""
        sides = {hemisphere.side: hemisphere} if isinstance(hemisphere, Hemisphere) else hemisphere
        labels = _by_side(label, sides)
        border = Border.of(list(sides.values()))
        wanted = np.full(len(border.white), not labels)
        for n, (side, found) in enumerate(sides.items()):
            if side in labels:
                own = border.owner == n
                wanted[own] = label_mask(labels[side], found.mesh)[border.vertices[own]]
        if not wanted.any():
            what = "label" if labels else "surface"
            raise InputError(f"the {what} has no cortex: its white and pial surfaces coincide")
        mean = reference_image(run, progress) if mean is None else mean
        values = mean[np.isfinite(mean)].astype(float)
        if not (values > 0).any():
            raise InputError("has no positive values; give the raw or mean EPI", run.volume.path)
        # Noise and interpolation leave small negative values in the air, so they count by power.
        is_signed = (values[values < 0] ** 2).sum() > 0.1 * (values[values > 0] ** 2).sum()
        distorted = usable(mean)
        image = distorted if run.warp is None else usable(undistorted(distorted, run))
        return cls(
            run, dict(sides), border, wanted, bool(labels), image, bool(is_signed), distorted
        )

    def without_warp(self) -> "Target":
        """As if no warp had been given."""
        return replace(self, run=replace(self.run, warp=None), image=self.distorted)

    def contrast(self, anatomy_to_scanner: Array) -> Array:
        """(N,) percent at every point of the border, under a registration (4, 4)."""
        to_voxel = self.run.grid.scanner_to_voxel @ anatomy_to_scanner
        return contrast_of(self.image, to_voxel, self.border.wide)

    def rows(self, side: str | None = None) -> Array:
        """(N,) bool: the wanted points of ``side``, or of all."""
        if side is None:
            return self.wanted
        return np.asarray(self.wanted & (self.border.owner == list(self.hemispheres).index(side)))

    def covered(self, anatomy_to_scanner: Array, side: str | None = None) -> Array:
        """The numbers of the wanted points that a registration (4, 4) puts on signal."""
        return np.flatnonzero(self.rows(side) & np.isfinite(self.contrast(anatomy_to_scanner)))

    def reaches(self, side: str) -> bool:
        """Whether the run's own registration puts any wanted point of ``side`` in the volume."""
        voxels = self.run.to_voxels(self.border.white[self.rows(side)])
        return bool(self.run.grid.contains(voxels).any())

    def score(self, anatomy_to_scanner: Array, sign: int, side: str | None = None) -> float:
        """The score of a registration (4, 4) over the wanted points."""
        return score_of(self.contrast(anatomy_to_scanner)[self.rows(side)], sign)


def _by_side(
    label: Array | Mapping[str, Array] | None, sides: Mapping[str, Hemisphere]
) -> Mapping[str, Array]:
    if label is None:
        return {}
    if isinstance(label, Mapping):
        if strays := label.keys() - sides.keys():
            raise InputError(f"there is a label for {min(strays)}, but no such hemisphere")
        return label
    if len(sides) > 1:
        raise InputError("with two hemispheres, give the labels by side, such as {'lh': label}")
    return dict.fromkeys(sides, label)
