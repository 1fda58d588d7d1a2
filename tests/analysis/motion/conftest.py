import numpy as np
import pytest

from tests import synthetic


class Waves:
    """A simulated head given by a formula, so that moving it needs no interpolation."""

    def __init__(self):
        random = np.random.default_rng(0)
        self.waves = random.normal(0, 0.3, (24, 3))
        self.phases = random.uniform(0, 2 * np.pi, 24)

    def image(self, voxel_to_head, shape):
        points = synthetic.apply(voxel_to_head, np.moveaxis(np.indices(shape), 0, -1))
        return 100 + 5 * np.cos(points @ self.waves.T + self.phases).sum(axis=-1)

    def run(self, parameters, shape=(56, 50, 20)):
        """The frames, their voxel to scanner, and the centre that ``parameters`` refer to."""
        affine = synthetic.slab(shape)
        centre = synthetic.apply(affine, np.array(shape) / 2)
        moves = [synthetic.rigid(row[3:], row[:3], centre) for row in parameters]
        frames = [self.image(np.linalg.inv(move) @ affine, shape) for move in moves]
        return np.stack(frames, axis=-1), affine, centre


@pytest.fixture(scope="session")
def head():
    return Waves()
