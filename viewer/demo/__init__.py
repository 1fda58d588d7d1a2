"""The simulated demo, as a scene, as files, and as an example for each page."""

from viewer.model.scene import Scene


def is_demo(scene: Scene) -> bool:
    """Whether the open cortex is the demo's own. Other simulated subjects are not."""
    hemisphere = scene.hemispheres.get("lh")
    origin = scene.origins.of(hemisphere.mesh) if hemisphere else None
    return origin is not None and origin.step.words == ("demo",)
