import numpy as np
import pytest

from analysis.geometry.grid import Grid
from tests import synthetic
from tests.analysis.io.samples import write_samples

_STORAGE = {
    "RAS": np.eye(4),
    "LAS": np.diag([-1, 1, 1, 1]),
    "LPS": np.diag([-1, -1, 1, 1]),
    "oblique": synthetic.rigid((17, -9, 24), (0, 0, 0)),
    "oblique coronal": synthetic.rigid((78, 6, -11), (0, 0, 0)) @ np.diag([-1, 1, 1, 1]),
}


@pytest.fixture(params=_STORAGE)
def stored_grid(request):
    """An anisotropic, off-centre grid in each storage order."""
    matrix = _STORAGE[request.param] @ np.diag([1.0, 1.25, 2.5, 1])
    matrix[:3, 3] = -31, 12, 7.5
    return Grid((11, 8, 5), matrix)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """By name, a file and the function that reads it."""
    return write_samples(tmp_path_factory.mktemp("samples"))


@pytest.fixture
def sample(samples, request):
    path, read = samples[request.param]
    content = path.read_bytes()
    read(path)
    yield path, read, content
    path.write_bytes(content)
