"""White noise to send through another pipeline."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from analysis.io.noise import save_noise
from analysis.io.volumes import check_volume_name
from analysis.progress import Progress
from analysis.quality.measured import white_noise
from analysis.sampling.run import Run
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number, Whole
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.sources import Volume
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import Section


@dataclass(frozen=True, kw_only=True)
class MakeNoise(Task):
    """Write white noise for another pipeline; then see blur --measured.

    Send it through FreeSurfer, fMRIPrep or anything else, with the real run's motion and
    registration. Do not let the pipeline estimate them from the noise. Turn off slice timing
    correction, temporal filters and intensity scaling.
    """

    name = "noise"
    section = Section.LOSS
    place = Place(
        "See what is lost",
        "White noise for another pipeline",
        "Write white noise…",
        "Making noise",
        rank=32,
        saves=True,
    )
    example = "--like bold.nii.gz -o noise.nii.gz"
    outputs = (
        Output(
            "Noise",
            "noise.nii.gz",
            "A .nii, .nii.gz, .mgh or .mgz.",
            check_volume_name,
            required=True,
        ),
    )

    like: Annotated[Run, Volume("On the grid of", "The volume whose grid to use.", any_frames=True)]
    frames: Annotated[
        int | None,
        Whole("Frames", "How many to write.", low=1, blank="as many as it has, or 100 if 3D"),
    ] = None
    mean: Annotated[float, Number("Mean", "Raise it for tools that mask by intensity.")] = 0.0
    sd: Annotated[float, Number("SD", "The standard deviation.")] = 1.0
    seed: Annotated[int, Whole("Seed", "The same seed gives the same noise.")] = 0

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        like = self.like.volume
        how: dict[str, Any] = {"mean": self.mean, "sd": self.sd}
        frames = white_noise(like, self.frames, **how, seed=self.seed).n_frames
        sentence = f"This is {frames} frames of simulated white noise on the grid of {like.name}."

        def write(outputs: Outputs, path: Path) -> None:
            save = partial(save_noise, like=like, frames=frames, **how, seed=self.seed)
            outputs.add_long(path, save)

        return Result(sentence, {"frames": frames, **how, "meaning": sentence}, files={"-o": write})
