"""Files of any per-vertex kind, carried to another subject."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.group.resample import Resampling, plan_resampling
from analysis.io.files import bare_name, expanded, plain_name
from analysis.io.kinds import Kind, identify
from analysis.io.labels import load_annotation, load_label, save_annotation, save_label
from analysis.io.overlays import is_cifti_name, load_overlay, save_overlay
from analysis.io.sides import files_of_side, sides_of
from analysis.io.subject import load_hemisphere, load_subject
from analysis.progress import Progress, each
from analysis.sampling.recipe import CONTENTS
from analysis.types import Array
from viewer.model.layers import Layer
from viewer.model.new_layers import label_layer, map_layer, regions_layer
from viewer.tasks.core.content import CONTENT, with_content
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import File, Files, Subject
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import TEMPLATE, Need, Section

Carried = SurfaceMap | Annotation | Array
_BLUR = "resampling_psf_fwhm.func.gii"


@dataclass(frozen=True, kw_only=True)
class Resample(Task):
    """Carry maps, labels and annotations to a template."""

    name = "group resample"
    section = Section.STATISTICS
    place = Place(
        "Groups and maps", "Resample from another subject", "Resample", "Resampling", rank=56
    )
    example = "lh.sig.mgh --subject bert --to fsaverage -o resampled"
    uses = replace(TEMPLATE, surface=Need.YES, label=False)
    outputs = (
        Output(
            "Files",
            "resampled",
            f"Each file under its own name, and the blur as ?h.{_BLUR}.",
            required=True,
        ),
    )

    files: Annotated[
        tuple[Path, ...],
        Files("Files", "Maps, labels and annotations.", positional=True, metavar="FILES..."),
    ]
    to: Annotated[Path, Subject("To", "A subject or a surface.", by_hand=True)]
    sphere: Annotated[
        Path | None,
        File("Source sphere", "The source's registered sphere.", blank="sphere.reg", rare=True),
    ] = None
    to_sphere: Annotated[
        Path | None,
        File("Target sphere", "The target's registered sphere.", blank="sphere.reg", rare=True),
    ] = None
    content: Annotated[str, replace(CONTENT, choices=CONTENTS[1:])] = "numbers"

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if len(inputs.sides) > 1 and (self.sphere or self.to_sphere or self._is_one_surface()):
            raise InputError("a single sphere or surface is of one hemisphere; give --hemi")
        paths, plans = expanded(self.files), {}
        carried: dict[str, tuple[Carried, Resampling]] = {}
        for side, step in each(inputs.sides, progress):
            plan = plans[side] = plan_resampling(
                inputs.hemispheres[side],
                inputs.reusing(self._target(side)),
                source_sphere=self.sphere,
                target_sphere=self.to_sphere,
                progress=step,
            )
            for path in files_of_side(paths, side, len(inputs.sides) > 1):
                found = self._carry(path, plan)
                if (name := _name(path, found, side)) in carried:
                    raise InputError(f"would be a second file named {name}", path)
                carried[name] = found, plan
        widths = {side: plan.blur()["psf_fwhm"] for side, plan in plans.items()}

        def write(outputs: Outputs, folder: Path) -> None:
            for name, (found, plan) in carried.items():
                outputs.add(folder / name, None, partial(_save, found=found, plan=plan))
            for side, found in widths.items():
                outputs.add(
                    folder / f"{side}.{_BLUR}", None, partial(_save, found=found, plan=plans[side])
                )

        def layers(progress: Progress) -> list[Layer]:
            blur = map_layer("Resampling blur", widths, "mm")
            name = _BLUR if len(widths) > 1 else f"{next(iter(widths))}.{_BLUR}"
            blur.role, blur.origin = "resampling", inputs.step.writes(name)
            return [blur, *(_layer(inputs, name, *own) for name, own in carried.items())]

        return Result(
            sentences_of(plans),
            inputs.explained(plans),
            layers=layers,
            files={"-o": write},
            subject={side: plan.target for side, plan in plans.items()},
        )

    def _is_one_surface(self) -> bool:
        return self.to.is_file() and identify(self.to) is not Kind.SPEC

    def _target(self, side: str) -> Hemisphere:
        if self._is_one_surface():
            # A sphere has no place in the scanner, so none is looked for.
            frame = "scanner" if "sphere" in self.to.name else None
            return load_hemisphere(self.to, side=side, surface_frame=frame)
        return load_subject(self.to, side)[side]

    def _carry(self, path: Path, plan: Resampling) -> Carried:
        """A label as a mask, an annotation, or else an overlay."""
        kind = identify(path)
        if kind is Kind.LABEL:
            return plan.ids(load_label(path, plan.source))
        if kind is Kind.ANNOTATION:
            return plan.annotation(load_annotation(path, plan.source))
        overlay = with_content(load_overlay(path, plan.source), self.content)
        values = np.unique(overlay.values[0][np.isfinite(overlay.values[0])])
        if self.content == "numbers" and len(values) > 2 and (values == values.round()).all():
            warn(
                "holds whole numbers, which are blended; if they name regions, choose labels as "
                "its content (--content labels)",
                path,
            )
        return plan.map(overlay)


def _name(path: Path, found: Carried, side: str) -> str:
    """The name that the result of ``path`` is written under."""
    if sides_of(path)[1:] or is_cifti_name(path):  # as GIFTI, a file for each hemisphere
        path = Path(f"{side}.{bare_name(path)}")
    if isinstance(found, SurfaceMap):
        keeps = plain_name(path).endswith((".gii", ".mgh", ".mgz", ".nii"))
        return path.name if keeps else f"{bare_name(path)}.func.gii"
    stem = bare_name(path).removesuffix(".label")
    return stem + (".label.gii" if isinstance(found, Annotation) else ".label")


def _save(path: Path, found: Carried, plan: Resampling) -> None:
    if isinstance(found, SurfaceMap):
        save_overlay(path, found, plan.target.side)
    elif isinstance(found, Annotation):
        save_annotation(path, found, plan.target.side)
    else:
        save_label(path, plan.target, found, "resampled")


def _layer(inputs: Inputs, file: str, found: Carried, plan: Resampling) -> Layer:
    name, side, mesh = f"{bare_name(Path(file))} (resampled)", plan.target.side, plan.target.mesh
    layer: Layer
    if isinstance(found, SurfaceMap):
        layer = map_layer(name, {side: found})
    elif isinstance(found, Annotation):
        layer = replace(regions_layer(name, {side: (mesh, found)}), role=None)
    else:
        layer = label_layer(name, {side: (mesh, found)})
    layer.origin = inputs.step.writes(file, sided=False)
    return layer
