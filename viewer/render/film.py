"""Films, as MP4 or GIF."""

import shutil
import tempfile
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from analysis.errors import InputError
from analysis.io.output import check_target, writing
from analysis.progress import Progress, part
from viewer.model.film import Film
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.render.figure import Canvas, Style, draw_figure
from viewer.render.panels import Panel, images_for, snapshot, view_panels

FILM_SIZE = (960, 720)
_ONE_PALETTE = "split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none"
# The codec, its pixel format and its options. Slide programs play only yuv420p.
_FORMATS = {
    ".mp4": ("libx264", "yuv420p", ["-crf", "17", "-movflags", "+faststart"]),
    ".gif": ("gif", "pal8", ["-vf", _ONE_PALETTE]),
}


def check_film_name(path: Path) -> None:
    """Refuse a name that does not say which format."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError("films are written as .mp4 or .gif", path)


def film_size(style: Style) -> tuple[int, int]:
    """MP4 needs even sides."""
    return style.size[0] // 2 * 2, style.size[1] // 2 * 2


def save_film(
    path: Path, scene: Scene, film: Film, style: Style, views: Sequence[str], progress: Progress
) -> None:
    """Draw and write it, whole or not at all."""
    import imageio_ffmpeg

    check_film_name(path)
    check_target(path)
    if style.background == "transparent":
        raise InputError("a film cannot be transparent; choose white or black")
    style = replace(style, size=film_size(style))
    codec, pixels, options = _FORMATS[path.suffix.lower()]
    options = options + ["-metadata", "comment=Simulated data"] * scene.simulated
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, f"film{path.suffix.lower()}")
        writer = imageio_ffmpeg.write_frames(
            made,
            style.size,
            pix_fmt_out=pixels,
            fps=film.fps,
            quality=None,
            codec=codec,
            macro_block_size=1,
            ffmpeg_log_level="error",
            output_params=options,
        )
        with closing(writer), closing(_pictures(scene, film, style, views, progress)) as pictures:
            for n, picture in enumerate(pictures):
                if not n:  # not before, since the encoder complains if it is left without a frame
                    _send(writer, None, path)
                _send(writer, picture.convert("RGB").tobytes(), path)
        _check_whole(made, path)
        with made.open("rb") as source, writing(path) as file:
            shutil.copyfileobj(source, file)


def _send(writer: Generator[None, bytes | None, None], pixels: bytes | None, path: Path) -> None:
    try:
        writer.send(pixels)
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot be encoded: {str(error).splitlines()[0]}", path) from None


def _check_whole(made: Path, path: Path) -> None:
    """The encoder does not tell if it failed at the end, as on a full disk."""
    import imageio_ffmpeg

    try:
        imageio_ffmpeg.count_frames_and_secs(made)
    except RuntimeError:
        raise InputError(f"cannot be encoded; is there room in {made.parents[1]}?", path) from None


def _pictures(
    scene: Scene, film: Film, style: Style, views: Sequence[str], progress: Progress
) -> Generator[Image.Image, None, None]:
    scene, images = snapshot(scene), SliceImages()
    moments = film.moments(scene, part(progress, 0, 0.05))
    with Canvas() as canvas:
        for n, moment in enumerate(moments):
            progress(0.05 + 0.95 * n / len(moments), f"Drawing frame {n + 1} of {len(moments)}")
            moment.set_up()
            images = images_for(scene, views, images)
            panels = view_panels(scene, views, images)
            if film.kind == "turn":
                panels = [_turned(panel, moment.angle) for panel in panels]
            yield draw_figure(scene, style, panels, note=moment.note, canvas=canvas)


def _turned(panel: Panel, angle: float) -> Panel:
    """A brain that fitted the picture fits it from every side."""
    if isinstance(panel, Scene):
        camera = panel.camera
        if camera.fitted:
            points = np.concatenate([x.points_at(panel.view.morph) for x in panel.shown.values()])
            reach = np.linalg.norm((points - camera.focus) @ camera.axes[::2].T, axis=1).max()
            camera = replace(camera, span=(max(2.1 * reach, camera.span[0]), camera.span[1]))
        panel.camera = camera.turned(angle, 0)
    return panel
