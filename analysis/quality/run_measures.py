"""What the quality check measures of one run on one hemisphere."""

from dataclasses import dataclass

import numpy as np

from analysis.geometry.maps import SurfaceMap
from analysis.quality.alignment import Alignment
from analysis.quality.blur import Blur
from analysis.quality.coverage import Coverage
from analysis.sampling.run import Run
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class RunMeasures:
    """``image`` (X, Y, Z) is the run's mean, and ``mean`` that on the surface. ``tsnr`` and
    ``veins`` (V0,) bool need a time series. ``uncorrected_motion`` is ``Stillness``'s, in mm.
    ``blank`` is the share of the vertices in the volume that read only zero or NaN. ``changes``
    (frames - 1,) is the mean absolute change of the vertices from each frame to the next.

    ``extra_blur`` pairs the recipe's PSF width along the cortex with that of one linear
    interpolation, and ``extra_noise`` its tSNR with that of one sinc interpolation. Each is None
    where the recipe has nothing that could make it the worse.
    """

    run: Run
    image: Array
    mean: SurfaceMap
    covered: float
    alignment: Alignment | None
    coverage: Coverage
    blur: Blur
    tsnr: SurfaceMap | None
    veins: Array | None
    has_label: bool
    blank: float
    changes: Array
    uncorrected_motion: float | None
    extra_blur: tuple[float, float] | None
    extra_noise: tuple[float, float] | None

    @property
    def vein_share(self) -> float | None:
        """Of the original vertices that have a value."""
        known = np.isfinite(self.mean.values[0, : self.mean.mesh.original.n_vertices])
        return None if self.veins is None else float(self.veins.sum() / max(known.sum(), 1))
