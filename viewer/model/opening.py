"""Opening any mix of files: read them on a worker thread, then put them in the scene."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Flat
from analysis.io.flat import is_flattened_region, load_flat
from analysis.io.formats.fsl import MAT_NAME
from analysis.io.formats.spec import read_spec
from analysis.io.kinds import Kind, identify
from analysis.io.overlays import holds_mesh_and_values, is_folded_overlay
from analysis.io.runs import check_grids, load_run, open_run
from analysis.io.subject import find_subject, load_subject
from analysis.io.surfaces import read_surface
from analysis.progress import Progress, each, part
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.model.cortex import Cortex
from viewer.model.drawing import recovered_layers
from viewer.model.layer_reader import LayerReader
from viewer.model.layers import Layer, RegionLayer
from viewer.model.scene import Scene
from viewer.model.surfaces import hemisphere_for, role_of, title_of, with_surfaces

_STEPS = {
    "reg": (Kind.LTA, Kind.REGISTER_DAT, Kind.AFFINE),
    "motion": (Kind.MOTION,),
    "warp": (Kind.WARP,),
}


@dataclass(frozen=True)
class Request:
    """Files of any kind, a subject, and ``surfaces``, each with its role (white, pial, inflated).

    With a ``recipe``, analyses use it and are restricted to the labels ``restrict_to``.
    ``run_options`` are fields of ``RunFiles`` for the volumes.
    """

    files: tuple[Path, ...] = ()
    subject: Path | None = None
    hemi: str | None = None
    surfaces: tuple[tuple[str, Path], ...] = ()
    anat: Path | None = None
    recipe: Recipe | None = None
    restrict_to: tuple[Path, ...] = ()
    run_options: dict[str, Any] = field(default_factory=dict)
    surface_frame: str | None = None


class Opening:
    """Make it on the GUI thread, call ``read`` on any thread, then ``apply`` on the GUI thread.

    A file that fails is put in ``errors``; the others still open. One that needs a surface when
    there is none yet is put in ``waiting``. A run whose other files need an option, or cannot be
    read, is put in ``unsettled`` with those files and the error.
    """

    def __init__(self, scene: Scene, request: Request) -> None:
        self.request = request
        self.errors: list[InputError] = []
        self.opened: list[Path] = []
        self.waiting: list[Path] = []
        self.studies: list[Path] = []
        self.derivatives: list[Path] = []
        self.unsettled: list[tuple[Run, RunFiles, InputError]] = []
        self.layers: list[Layer] = []
        self.runs: list[tuple[Run, Run | None]] = []
        self._patches: dict[str, Flat] = {}
        self._before, self._runs_before = scene.cortices, list(scene.runs)
        self._cortices, self._title, self._run = dict(scene.cortices), scene.title, scene.run
        self._known_meshes = [m for x in scene.layers for m in x.meshes.values()]
        self._known_meshes += scene.meshes.values()
        self._labels = sum(isinstance(x, RegionLayer) and x.is_label for x in scene.layers)

    def read(self, progress: Progress) -> "Opening":
        """Read everything: anatomy first, then volumes, their registration, and layers."""
        request = self.request
        by_kind: dict[Kind, list[Path]] = {kind: [] for kind in Kind}
        for path in request.files:
            progress(0, f"Opening {path.name}")
            try:
                by_kind[Kind.LABEL if path in request.restrict_to else identify(path)].append(path)
            except InputError as error:
                self.errors.append(error)
        self.errors += [InputError(f"is {Kind.UNKNOWN.value}", p) for p in by_kind[Kind.UNKNOWN]]
        self.errors += [
            InputError("holds events; choose it on the GLM page", p) for p in by_kind[Kind.EVENTS]
        ]
        self.errors += [InputError("is a scene; open it by itself", p) for p in by_kind[Kind.SCENE]]
        self.studies, self.derivatives = by_kind[Kind.STUDY], by_kind[Kind.FMRIPREP]
        self.opened += self.studies + self.derivatives
        subjects = by_kind[Kind.SUBJECT] + by_kind[Kind.SPEC]
        subjects += [request.subject] if request.subject else []
        try:
            self._take_values_of_surfaces(by_kind, bool(subjects))
            regions = [path for path in by_kind[Kind.SURFACE] if is_flattened_region(path)]
            surfaces = [x for x in by_kind[Kind.SURFACE] + by_kind[Kind.PATCH] if x not in regions]
            self._read_anatomy(subjects, surfaces, part(progress, 0, 0.6))
        except InputError as error:
            # The other files were meant for that anatomy, not for the one already open.
            self.errors.append(error)
            return self
        if not self._cortices:
            self.waiting = [
                path
                for path in request.files
                if path not in (*self.opened, *(e.path for e in self.errors))
            ]
            return self
        for path in regions:
            self._attempt(path, self._read_patch)
        listed = self._take_maps_of_specs(by_kind, subjects)
        counts = [cortex.hemisphere.mesh.n_vertices for cortex in self._cortices.values()]
        for path in [path for path in by_kind[Kind.VOLUME] if is_folded_overlay(path, counts)]:
            by_kind[Kind.VOLUME].remove(path)
            by_kind[Kind.OVERLAY].append(path)
        self._read_runs(by_kind, part(progress, 0.6, 0.6))
        self._read_layers(by_kind, listed, part(progress, 0.6, 1))
        return self

    def _read_patch(self, path: Path) -> None:
        hemispheres = {side: cortex.hemisphere for side, cortex in self._cortices.items()}
        hemisphere = hemisphere_for(hemispheres, path, read_surface(path).side)
        self._patches[hemisphere.side] = load_flat(path, hemisphere.mesh)

    def _read_layers(
        self, by_kind: dict[Kind, list[Path]], listed: list[Path], progress: Progress
    ) -> None:
        """Those that a spec has ``listed`` are hidden, since there may be dozens."""
        hemispheres = {side: cortex.hemisphere for side, cortex in self._cortices.items()}
        content = (self.request.recipe or Recipe()).content
        reader = LayerReader(hemispheres, self._known_meshes, self._labels, content)
        readers = {
            Kind.OVERLAY: reader.read_overlay,
            Kind.ANNOTATION: reader.read_annotation,
            Kind.LABEL: reader.read_label,
        }
        queue = [(path, read) for kind, read in readers.items() for path in by_kind[kind]]
        for (path, read), step in each(queue, progress):
            step(0, f"Reading {path.name}")
            self._attempt(path, read)
        for layer in reader.layers:
            if set(layer.files) & set(listed):
                layer.display = replace(layer.display, visible=False)
        self.layers += reader.layers
        self.opened = [path for path in self.opened if path not in listed]

    def _take_values_of_surfaces(self, by_kind: dict[Kind, list[Path]], has_subject: bool) -> None:
        """A file with both a mesh and values is a map. It is a surface too, if none is there."""
        counts = [cortex.hemisphere.mesh.n_vertices for cortex in self._cortices.values()]
        both = [path for path in by_kind[Kind.SURFACE] if holds_mesh_and_values(path)]
        has_surface = has_subject or self.request.surfaces or both != by_kind[Kind.SURFACE]
        by_kind[Kind.OVERLAY] += both
        for path in both:
            if has_surface or len(read_surface(path).points) in counts:
                by_kind[Kind.SURFACE].remove(path)

    def _take_maps_of_specs(
        self, by_kind: dict[Kind, list[Path]], subjects: list[Path]
    ) -> list[Path]:
        """Add the maps that spec files list, and return them."""
        listed = [path for spec in subjects if spec.is_file() for path in read_spec(spec).maps]
        for path in listed:
            try:
                by_kind[identify(path)].append(path)
            except InputError as error:
                warn(f"{error.cause}, so it is left out", path)
        return listed

    @property
    def replaces_subject(self) -> bool:
        """Whether applying it closes what is open."""
        meshes = [cortex.hemisphere.mesh for cortex in self._cortices.values()]
        return any(cortex.hemisphere.mesh not in meshes for cortex in self._before.values())

    def apply(self, scene: Scene) -> None:
        """Put what was read in the scene."""
        if self._cortices != self._before:
            scene.set_subject(self._cortices, self._title)
        if self._patches:
            scene.show_patches(self._patches)
        for run, replacing in self.runs:
            scene.add_run(run, replacing)
        for layer in self.layers:
            layer.kept = not (isinstance(layer, RegionLayer) and layer.drawn)
            scene.add_layer(layer)
        if self.request.recipe is not None:
            chosen = (x for x in self.layers if set(x.files) & set(self.request.restrict_to))
            labels = (x for x in chosen if isinstance(x, RegionLayer) and x.is_label)
            scene.set_recipe(self.request.recipe, next(labels, None))

    def _attempt(self, path: Path, read: Callable[[Path], None]) -> None:
        try:
            read(path)
            self.opened.append(path)
        except InputError as error:
            self.errors.append(error)

    def _read_anatomy(self, subjects: list[Path], surfaces: list[Path], progress: Progress) -> None:
        request, title = self.request, self._title
        hemispheres = {side: cortex.hemisphere for side, cortex in self._cortices.items()}
        if len(subjects) > 1:
            raise InputError("is a second subject; open one at a time", subjects[1])
        if subjects:
            subjects = [find_subject(subjects[0])]
            hemispheres = load_subject(
                subjects[0],
                request.hemi,
                anat=request.anat,
                surface_frame=request.surface_frame or None,
                progress=progress,
            )
            title = subjects[0].resolve().name
        roles = [(role_of(path), path) for path in surfaces] + list(request.surfaces)
        anat, frame = request.anat, request.surface_frame
        if roles or ((anat or frame is not None) and not subjects):
            hemispheres = with_surfaces(hemispheres, roles, request.hemi, anat, frame, progress)
            is_new = not any(h.mesh in self._known_meshes for h in hemispheres.values())
            if roles and not subjects and (is_new or not title):
                title = title_of([path for _, path in roles])
        cortices = {}
        for side, hemisphere in hemispheres.items():
            progress(1, "Shading the surface")
            old = self._cortices.get(side)
            if old is None or old.hemisphere.mesh is not hemisphere.mesh:
                self.layers += recovered_layers(hemisphere)
            if old and old.hemisphere is hemisphere:
                cortices[side] = old
            elif old and old.hemisphere.mesh is hemisphere.mesh:
                cortices[side] = Cortex.of(hemisphere).with_patch(old.patch)
            else:
                cortices[side] = Cortex.of(hemisphere)
        meshes = [cortex.hemisphere.mesh for cortex in cortices.values()]
        if not any(cortex.hemisphere.mesh in meshes for cortex in self._cortices.values()):
            self._run, self._labels = None, 0
        self._cortices, self._title = cortices, title
        self.opened += [*subjects, *(path for _, path in roles)]

    def _read_runs(self, by_kind: dict[Kind, list[Path]], progress: Progress) -> None:
        hemisphere = next(iter(self._cortices.values())).hemisphere
        options: dict[str, Any] = {}
        for step, kinds in _STEPS.items():
            found = (path for kind in kinds for path in by_kind[kind])
            paths = list({p.parent if MAT_NAME.fullmatch(p.name) else p: None for p in found})
            if len(paths) > 1:
                self.errors.append(
                    InputError("is a second file of its kind; open one at a time", paths[1])
                )
                return
            options |= {**RunFiles().step(step), step: paths[0]} if paths else {}
        options |= self.request.run_options
        given = [options[step] for step in _STEPS if options.get(step)]
        runs: list[Run] = []

        def read_volume(path: Path) -> None:
            run = load_run(path)
            next(run.volume.frames())
            runs.append(run)

        for path in by_kind[Kind.VOLUME]:
            self._attempt(path, read_volume)
        if given and not by_kind[Kind.VOLUME]:
            if self._run is None:
                self.errors.append(
                    InputError("needs a volume; open it first, or both together", given[0])
                )
            runs = [self._run] if self._run else []
        for run in runs:
            files = replace(run.source, **options)
            try:
                self.runs.append((open_run(files, hemisphere, progress, run), run))
                self.opened += [path for path in given if path not in self.opened]
            except InputError as error:  # the volume must not show without what it was given
                self.errors.append(error)
                self.unsettled.append((run, files, error))
        if by_kind[Kind.VOLUME]:
            staying = [] if self.replaces_subject else self._runs_before
            check_grids([*staying, *(run for run, _ in self.runs)])
