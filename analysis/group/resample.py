"""From one subject's mesh to another's, through their registered spheres."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap, blend_phases
from analysis.geometry.mesh import Mesh
from analysis.group.spheres import directions, locate, on_a_sphere
from analysis.io.files import as_path
from analysis.progress import Progress, silent
from analysis.quality.blur import spread_of
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.types import AnyPath, Array

_NAMES = ("sphere.reg", "sphere.reg.surf.gii", "sphere.reg.gii")
_MUCH_UNUSED = 0.25


def sphere_file(hemisphere: Hemisphere, given: AnyPath | None = None) -> Path:
    """``given``, or the sphere.reg beside the white surface."""
    if given is not None:
        return as_path(given)
    if "white" not in hemisphere.files:
        raise InputError("this surface is in no folder; give its registered sphere")
    white = hemisphere.files["white"]
    if "white" not in white.name and on_a_sphere(hemisphere.white) is not None:
        return white  # the sphere itself was given as the surface
    paths = [white.with_name(f"{hemisphere.side}.{name}") for name in _NAMES]
    if found := [path for path in paths if path.exists()]:
        return found[0]
    raise InputError("does not exist; name the registered sphere (--sphere, --to-sphere)", paths[0])


@dataclass(frozen=True, eq=False)
class Resampling:
    """Each vertex of ``target`` lies in face ``faces`` (T,) of the original mesh of ``source``,
    at barycentric ``positions`` (T, 3)."""

    source: Hemisphere
    target: Hemisphere
    faces: Array
    positions: Array

    def _reads(self, mesh: Mesh) -> tuple[Array, Array]:
        self.source.check_owns(mesh)
        if mesh.origin is None:
            return mesh.faces[self.faces], self.positions
        chunks = (slice(n, n + 5000) for n in range(0, len(self.faces), 5000))
        parts = [mesh.locate(self.faces[rows], self.positions[rows]) for rows in chunks]
        return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    def ids(self, ids: Array, mesh: Mesh | None = None) -> Array:
        """(T,) from a mask or region ids (V,): at each vertex, the one with most weight."""
        mesh = mesh or self.source.mesh
        if len(ids) != mesh.n_vertices:
            raise InputError(f"has {len(ids):,} vertices, but the surface has {mesh.n_vertices:,}")
        corners, weights = self._reads(mesh)
        met = ids[corners]
        totals = np.einsum("nij,nj->ni", met[:, :, None] == met[:, None], weights)
        return np.asarray(met[np.arange(len(met)), np.maximum(totals, weights).argmax(axis=1)])

    def annotation(self, annotation: Annotation) -> Annotation:
        """The same regions on the target."""
        return replace(annotation, ids=self.ids(annotation.ids))

    def map(self, overlay: SurfaceMap) -> SurfaceMap:
        """Values on the target. One that draws on a vertex without a value has none."""
        corners, weights = self._reads(overlay.mesh)

        def blend(frame: Array) -> Array:
            return np.asarray((np.where(weights > 0, frame[corners], 0) * weights).sum(axis=1))

        def carry(frame: Array) -> Array:
            if overlay.holds_ids:
                return self.ids(frame, overlay.mesh)
            period = overlay.period
            return blend(frame) if period is None else blend_phases(blend, frame, period)

        values = np.array([carry(frame).astype(np.float32) for frame in overlay.values])
        timing = overlay.timing and overlay.timing.blended(lambda w: np.array(list(map(blend, w))))
        return replace(overlay, mesh=self.target.mesh, values=values, timing=timing)

    def blur(self) -> dict[str, SurfaceMap]:
        """On the target: ``tstd`` of unit white noise, and ``psf_fwhm``, the weights' width in mm
        on the source's white surface."""
        points, weights = self.source.white[self.source.mesh.faces[self.faces]], self.positions
        offsets = points - np.einsum("nk,nkj->nj", weights, points)[:, None]
        variance = ((offsets**2).sum(axis=2) * weights).sum(axis=1) / 2
        found = {
            "tstd": np.sqrt((weights**2).sum(axis=1)),
            "psf_fwhm": FWHM_PER_SIGMA * np.sqrt(variance),
        }
        return {k: SurfaceMap(self.target.mesh, v[None].astype("f4")) for k, v in found.items()}

    def summary(self) -> dict[str, Any]:
        """The blur, and the share of the source's vertices that get no weight."""
        used = np.unique(self.source.mesh.faces[self.faces][self.positions > 0])
        blur = {name: spread_of(found.values) for name, found in self.blur().items()}
        return blur | {"unused_share": 1 - len(used) / self.source.mesh.n_vertices}

    def sentence(self) -> str:
        """What the step costs."""
        facts = self.summary()
        sentence = (
            f"Resampling blurs a map by {facts['psf_fwhm']['median']:.2f} mm FWHM (median), and "
            f"leaves {facts['unused_share']:.1%} of the source's vertices unused."
        )
        if facts["unused_share"] > _MUCH_UNUSED:
            sentence += (
                " Their values are dropped, not averaged; to bring them in, first smooth by about "
                f"{self.spacing():.1f} mm, the spacing of the target's vertices."
            )
        return sentence

    def spacing(self) -> float:
        """The median length in mm of the target's edges, laid on the source's white surface."""
        corners = self.source.white[self.source.mesh.faces[self.faces]]
        ends = np.einsum("nk,nkj->nj", self.positions, corners)[self.target.mesh.edges]
        return float(np.median(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)))


def plan_resampling(
    source: Hemisphere,
    target: Hemisphere,
    *,
    source_sphere: AnyPath | None = None,
    target_sphere: AnyPath | None = None,
    progress: Progress = silent,
) -> Resampling:
    """Match two hemispheres by their spheres, by default each one's ``sphere.reg``."""
    if source.side != target.side:
        raise InputError(f"{source.side} and {target.side} are not registered to each other")
    path = sphere_file(source, source_sphere)
    points, wanted = (
        directions(source, path),
        directions(target, sphere_file(target, target_sphere)),
    )
    try:
        return Resampling(source, target, *locate(points, source.mesh.faces, wanted, progress))
    except InputError as error:
        raise InputError(error.cause, path) from None
