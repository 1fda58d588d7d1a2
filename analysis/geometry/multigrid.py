"""A quick, approximate solver for diffusion over a mesh: multigrid by smoothed aggregation."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from analysis.compute import compiled
from analysis.types import Array

_FEW_ROWS = 3000  # up to here, an exact solution is as quick
_STRONG = 0.25  # a link joins two rows if it has this share of the strongest one


class Multigrid:
    """Solves ``matrix @ x = load`` for a symmetric, positive definite ``matrix`` (N, N).

    The time is linear in N, which that of a factorisation is not.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._levels: list[tuple[sparse.csr_array, ...]] = []
        while matrix.shape[0] > _FEW_ROWS:
            spread = _interpolation(matrix)
            if spread.shape[1] > 0.8 * matrix.shape[0]:
                break  # loose pieces, which are cheap to factorise
            lower, upper = sparse.tril(matrix, 0, "csr"), sparse.triu(matrix, 1, "csr")
            self._levels.append((matrix, lower, upper, spread))
            matrix = sparse.csr_array(spread.T @ (matrix @ spread))
        self._coarsest = splu(sparse.csc_array(matrix))

    def solve(self, load: Array, level: int = 0) -> Array:
        """(N, 3) the result of one cycle for ``load`` (N, 3)."""
        if level == len(self._levels):
            return np.asarray(self._coarsest.solve(load))
        matrix, lower, upper, spread = self._levels[level]
        x = np.zeros(load.shape)
        # A pass from zero reads only the lower triangle, and leaves only the upper one unmet.
        _sweep(lower.indptr, lower.indices, lower.data, load, x, False)
        x -= spread @ self.solve(spread.T @ (upper @ x), level + 1)
        _sweep(matrix.indptr, matrix.indices, matrix.data, load, x, True)
        return x


def _interpolation(matrix: sparse.csr_array) -> sparse.csr_array:
    """(N, n) how much each row takes from each of n groups of neighbouring rows."""
    groups = _group(matrix.indptr, matrix.indices, matrix.data)
    members = sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
    # One step of diffusion softens the groups' borders.
    damping = sparse.diags_array(4 / 3 / abs(matrix).sum(axis=1))
    return sparse.csr_array(members - damping @ (matrix @ members))


@compiled
def _group(starts: Array, columns: Array, values: Array) -> Array:
    """(N,) each row's group: a seed with its strong neighbours, and the rows left beside them."""
    groups = np.full(len(starts) - 1, -1, np.int32)
    count = 0
    nearest = np.arange(len(groups))
    for row in range(len(groups)):
        if groups[row] >= 0:
            continue
        links = range(starts[row], starts[row + 1])
        strongest = 0.0
        for n in links:
            strongest = max(strongest, -values[n])
        taken = 0.0
        for n in links:
            if groups[columns[n]] >= 0 and -values[n] > max(taken, _STRONG * strongest):
                taken, nearest[row] = -values[n], columns[n]
        if taken == 0:
            groups[row] = count
            for n in links:
                if -values[n] > _STRONG * strongest:
                    groups[columns[n]] = count
            count += 1
    for row in range(len(groups)):
        if groups[row] < 0:
            groups[row] = groups[nearest[row]]
    return groups


@compiled
def _sweep(
    starts: Array, columns: Array, values: Array, load: Array, x: Array, backwards: bool
) -> None:
    """One Gauss-Seidel pass over ``x`` (N, 3), in place."""
    for step in range(len(x)):
        row = len(x) - 1 - step if backwards else step
        a, b, c, diagonal = load[row, 0], load[row, 1], load[row, 2], 0.0
        for n in range(starts[row], starts[row + 1]):
            column, value = columns[n], values[n]
            if column == row:
                diagonal = value
            else:
                a -= value * x[column, 0]
                b -= value * x[column, 1]
                c -= value * x[column, 2]
        x[row, 0], x[row, 1], x[row, 2] = a / diagonal, b / diagonal, c / diagonal
