"""The rules by which a run's measurements become a verdict."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.quality.alignment import WORTH_SAYING
from analysis.quality.coverage import MOST_LOST
from analysis.quality.run_measures import RunMeasures
from analysis.sampling.run import Run
from analysis.stats.running import FEWEST_FRAMES

VERDICTS = ("good", "caution", "problem")
JUMP_MM = 0.5
_LOWEST_TSNR = 10


class Remark(NamedTuple):
    """``level`` is ``problem``, ``caution``, or ``note``, which does not change the verdict."""

    level: str
    text: str


def worst(levels: Iterable[str]) -> str:
    """The verdict that these levels come to."""
    return max((level for level in levels if level in VERDICTS), key=VERDICTS.index, default="good")


def remarks_on(check: RunMeasures) -> list[Remark]:
    """Everything that is worth saying of a run."""
    rules = (_registration, _coverage, _recipe, _jumps, _uncorrected, _odd_frames, _noise)
    return [remark for rule in rules for remark in rule(check)]


def _registration(check: RunMeasures) -> Iterable[Remark]:
    alignment = check.alignment
    if alignment is None:
        yield Remark("caution", "The registration could not be checked on this volume.")
        return
    if alignment.score_without_warp is not None:
        yield Remark("problem", alignment.sentence())
        return
    if alignment.suspect:
        yield Remark("problem" if alignment.is_far_off else "caution", alignment.rigid_sentence())
    if (share := alignment.nonrigid_share or 0) >= WORTH_SAYING:
        yield Remark("caution" if share >= 0.25 else "note", alignment.nonrigid_sentence())


def _coverage(check: RunMeasures) -> Iterable[Remark]:
    if check.has_label and check.covered < 0.9:
        yield Remark(
            "caution",
            f"Only {check.covered:.0%} of the label lies in the volume, and has signal, in every "
            "frame.",
        )
    elif check.blank > 0.1:
        yield Remark(
            "caution",
            f"The image is zero or NaN at {check.blank:.0%} of the cortex in the volume. Check its "
            "brain mask; if it is a padded slab, give a label within the slab.",
        )
    if check.coverage.lost_area_share >= MOST_LOST:
        yield Remark("caution", check.coverage.sentence())


def _recipe(check: RunMeasures) -> Iterable[Remark]:
    if check.extra_blur is not None:
        own, plain = check.extra_blur
        if own > 1.2 * plain:
            yield Remark(
                "caution",
                f"This recipe spreads signal {own:.2f} mm along the cortex (PSF width). One linear "
                f"interpolation at the same depths would spread it {plain:.2f} mm.",
            )
    if check.extra_noise is not None:
        own, sharp = check.extra_noise
        # With no motion at all, nearest sampling has 0.83 of that tSNR, as it averages nothing.
        if own < 0.75 * sharp:
            yield Remark(
                "problem" if own < 0.5 * sharp else "caution",
                f"This recipe turns head motion into noise. Its tSNR is {own:.0f}, where one sinc "
                f"interpolation gives {sharp:.0f}. Compare recipes.",
            )


def _jumps(check: RunMeasures) -> Iterable[Remark]:
    return jumps_in(check.run)


def jumps_in(run: Run) -> Iterable[Remark]:
    """A remark if the head moves much from one frame to the next."""
    if run.head_motion is None or run.volume.n_frames < 2:
        return
    steps = run.head_motion.framewise_displacement(run.grid.centre)[1:]
    share, limit = float(np.mean(steps > JUMP_MM)), min(float(run.grid.voxel_size.min()), 2.0)
    if share > 0.1:
        yield Remark(
            "problem" if share > 0.5 and steps.mean() > 1 else "caution",
            f"The head moves over {JUMP_MM} mm from one frame to the next in {share:.0%} of the "
            f"frames (mean framewise displacement {steps.mean():.2f} mm). Realignment does not "
            "undo what such jumps do to the signal.",
        )
    elif steps.max() > limit:
        yield Remark(
            "caution",
            f"The head jumps {steps.max():.1f} mm just before frame {steps.argmax() + 1}, counted "
            "from 0. Realignment does not undo what such a jump does to the signal.",
        )


def _uncorrected(check: RunMeasures) -> Iterable[Remark]:
    run, moved = check.run, check.uncorrected_motion
    if run.volume.n_frames < 2:
        yield Remark("note", "This is a single frame, so motion and tSNR were not judged.")
    elif moved is None:
        yield Remark("note", "The images are too thin or too plain to show whether the head moves.")
    elif moved > (limit := min(float(run.grid.voxel_size.min()) / 5, 0.3)):
        text = f"The cortex moves by about {moved:.1f} mm (root mean square) over the run"
        if run.past_motion is not None:
            text += ", though it was said to be realigned already. If it is not, apply the motion."
        elif run.motion is None:
            text += ", and no motion was given. Give the motion file, or estimate the motion."
        else:
            text += (
                " after its motion is applied. Check that the motion file is this run's, that its "
                "format is right, and that the run is not realigned already."
            )
        yield Remark("problem" if moved > 2.5 * limit else "caution", text)
    elif run.head_motion is None:
        yield Remark(
            "note",
            f"The images hold still to {max(moved, 0.01):.2f} mm. No motion was given, so if the "
            "run is realigned already, the head's jumps were not judged.",
        )


def _odd_frames(check: RunMeasures) -> Iterable[Remark]:
    """A ruined frame differs from both of its neighbours, while a jump is one change."""
    changes = check.changes
    if len(changes) < FEWEST_FRAMES or not (usual := np.median(changes)) > 0:
        return
    ratios = np.minimum(np.r_[np.inf, changes], np.r_[changes, np.inf]) / usual
    if len(odd := np.flatnonzero(ratios > 3)):
        listed = ", ".join(map(str, odd[:8])) + (", …" if len(odd) > 8 else "")
        yield Remark(
            "caution",
            f"{'Frame' if len(odd) == 1 else 'Frames'} {listed} (counted from 0) "
            f"{'differs' if len(odd) == 1 else 'differ'} from the frames on either side up to "
            f"{ratios.max():.0f} times as much as is usual in this run. Look at the images, and "
            "drop such frames or give each a confound of its own.",
        )


def _noise(check: RunMeasures) -> Iterable[Remark]:
    if check.tsnr is not None and (median := np.nanmedian(check.tsnr.values)) < _LOWEST_TSNR:
        yield Remark("caution", f"Median tSNR is only {median:.0f}.")
    elif check.tsnr is None and check.run.volume.n_frames > 1:
        yield Remark("note", "tSNR was not judged: it needs five or more frames that vary.")
