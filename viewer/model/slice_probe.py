"""What lies under the mouse in a slice."""

import numpy as np

from analysis.geometry.grid import voxel_indices
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.probe import brief_name
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.model.voxel_layers import MissedLayer


def read_in_slices(scene: Scene, images: SliceImages, voxel: Array) -> str:
    """At ``voxel`` (3,) of the grid that is cut: each layer in colour, then what is in grey."""
    point = images.backdrop(scene).run.to_anatomy(voxel)

    def index_in(run: Run) -> tuple[int, ...] | None:
        at = run.to_voxels(point)
        return tuple(voxel_indices(at).tolist()) if run.grid.contains(at) else None

    parts, painted = [], images.painted(scene)
    for layer, run, data in reversed(painted):
        if index := index_in(run):
            parts.append(f"{brief_name(layer.name)}: {layer.in_words(float(data[index]))}")
    for missed in (x for x in scene.visible_layers if isinstance(x, MissedLayer)):
        places = [(found.mask, index_in(found.passage.run)) for found in missed.missed.values()]
        parts += ["missed"] * any(index and mask[index] for mask, index in places)
    if images.volume is not None and (index := index_in(images.volume.run)):
        volume = images.volume.run.volume
        if all(run.volume is not volume for _, run, _ in painted):
            parts.append(f"{brief_name(volume.name)}: {images.grey(scene)[0][index]:.5g}")
        parts.append(f"voxel {', '.join(map(str, index))}")
    is_grey = images.source(scene) != "volume"
    if is_grey and images.anatomy is not None and (index := index_in(images.anatomy.run)):
        parts.append(f"anatomy: {images.anatomy.image[index]:.5g}")
    parts.append(f"RAS {', '.join(f'{mm:.1f}' for mm in np.asarray(point))}".replace("-", "−"))
    return "  ·  ".join(parts)
