"""The rotation that best lays one sphere's folds on another's."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from analysis.group.alignment.globe import Picture, globe, level_for
from analysis.types import Array

_TRIES, _FOLLOWED = 4000, 8


def best_rotation(broad: Picture, finer: Picture, targets: tuple[Array, Array]) -> Array:
    """(3, 3) from the target's directions to the subject's. ``targets`` (V,) are the target's
    ``broad`` and ``finer`` folds on a globe. All rotations are tried on the broad ones, and the
    finer ones choose among the best."""
    tried = np.concatenate(
        [
            np.eye(3)[None],
            Rotation.from_quat(np.random.default_rng(0).normal(size=(_TRIES, 4))).as_matrix(),
        ]
    )
    points = globe(2).points
    seen = broad.read((points @ tried.transpose(0, 2, 1)).reshape(-1, 3))[:, 0]
    scores = seen.reshape(len(tried), -1) @ targets[0][: len(points)]
    starts = [tried[0], *tried[np.argsort(-scores)[:_FOLLOWED]]]
    found = [_climb(finer, targets[1], _climb(broad, targets[0], x, 3)[1], 4) for x in starts]
    return max(found, key=lambda pair: pair[0])[1]


def _climb(picture: Picture, target: Array, start: Array, level: int) -> tuple[float, Array]:
    """The nearest rotation at which the mean product of both is highest, and that product."""
    grid = globe(min(level, level_for(len(target))))
    weights = grid.shares * target[: len(grid.points)]

    def rotation(turn: Array) -> Array:
        return np.asarray(Rotation.from_rotvec(turn).as_matrix() @ start)

    def loss(turn: Array) -> float:
        return -float(picture.read(grid.points @ rotation(turn).T)[:, 0] @ weights)

    best = minimize(loss, np.zeros(3), method="BFGS", options={"eps": 1e-3, "gtol": 5e-3})
    return -float(best.fun), rotation(best.x)
