"""Letting a flat map relax toward its true shape, by steps that can neither flip nor overlap it.

The method is L-BFGS. Its first guess of each step comes from a net of springs, whose matrix serves
both coordinates and is factorised only now and then.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import SuperLU

from analysis.geometry.flattening.contact import near_pairs, repulsion, until_contact
from analysis.geometry.flattening.disc import factorised, laplacian
from analysis.geometry.flattening.patch import Patch
from analysis.geometry.flattening.strain import stiffness, strain, true_shapes, until_flip
from analysis.progress import Progress
from analysis.types import Array

_MOST_STEPS = 600
_MEMORY = 8
_REACH = 0.3  # of the mean edge: how near the border comes to itself before it is pushed back
_SETTLED = 0.01  # the share of the energy that six steps must gain
_EXACT = 1e-8  # energy for each mm², under which nothing is left to gain


@dataclass(frozen=True, eq=False)
class _State:
    """``places`` (N, 2) mm, their energy and its gradient, and the border's springs."""

    places: Array
    energy: float
    slope: Array
    pairs: Array
    springs: Array


class _Sheet:
    def __init__(self, patch: Patch) -> None:
        self.patch, self.shapes = patch, true_shapes(patch)
        self.sides = np.column_stack([patch.starts, patch.ends])[patch.border]
        self.rim = np.unique(self.sides)
        self.reach = _REACH * float(patch.lengths.mean())

    def pairs(self, places: Array, step: Array) -> Array:
        return near_pairs(places, step, self.rim, self.sides, self.reach)

    def state(self, places: Array, pairs: Array) -> _State:
        slope = np.zeros_like(places)
        energy = strain(places, self.patch.faces, self.shapes, slope)
        springs = np.zeros((len(pairs), 2))
        pushed = repulsion(places, self.patch.points, pairs, self.reach, slope, springs)
        return _State(places, energy + pushed, slope, pairs, springs)

    def net(self, state: _State) -> SuperLU:
        patch, count = self.patch, len(state.places)
        close = state.springs[:, 0] > 0
        (vertex, first, second), (spring, share) = state.pairs[close].T, state.springs[close].T
        edges = np.empty(patch.faces.shape)
        stiffness(state.places, patch.faces, self.shapes, edges)
        weights = np.r_[
            edges.ravel(),
            spring * (1 - share),
            spring * share,
            -spring * share * (1 - share),
        ]
        ends = np.r_[patch.starts, vertex, vertex, first], np.r_[patch.ends, first, second, second]
        return factorised(laplacian(*ends, weights, count))

    def advance(self, state: _State, step: Array) -> tuple[_State, float]:
        """A lower state along ``step``, and the share of the step that leads there."""
        share = min(1.0, 0.8 * until_flip(state.places, step, self.patch.faces))
        pairs = self.pairs(state.places, 1.25 * share * step)
        share = min(share, 0.8 * until_contact(state.places, step, pairs))
        fall = float(np.vdot(step, state.slope))
        for _ in range(20):
            trial = self.state(state.places + share * step, pairs)
            if trial.energy < state.energy + 1e-4 * share * min(fall, 0):
                return trial, share
            share /= 2
        return state, 0.0


def relaxed(patch: Patch, places: Array, progress: Progress) -> Array:
    """(N, 2) mm with less strain than ``places``, which must have no flip and no overlap."""
    sheet, area = _Sheet(patch), patch.areas.sum()
    state = sheet.state(places, sheet.pairs(places, np.zeros_like(places)))
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    energies, net, age, made_at = [state.energy], sheet.net(state), 0, state.energy
    for n in range(_MOST_STEPS):
        progress(1 - np.exp(-n / 60), "Flattening")
        new, share = sheet.advance(state, _step(state.slope, history, net))
        if not share and not age:
            break
        moved, turned = new.places - state.places, new.slope - state.slope
        if (curve := float(np.vdot(moved, turned))) > 0:
            history.append((moved, turned, curve))
        state, age = new, age + 1
        energies.append(state.energy)
        has_settled = n >= 5 and energies[-7] - state.energy < _SETTLED * state.energy
        if has_settled or state.energy < _EXACT * area:
            break
        if not share or state.energy < made_at / 4 or (share < 0.1 and age >= 4) or age >= 30:
            net, age, made_at = sheet.net(state), 0, state.energy
            history.clear()
    return state.places


def _step(slope: Array, history: deque[tuple[Array, Array, float]], net: SuperLU) -> Array:
    """(N, 2) the net's answer to ``slope``, corrected by what the last steps have shown."""
    load, parts = -slope, []
    for moved, turned, curve in reversed(history):
        parts.append(np.vdot(moved, load) / curve)
        load -= parts[-1] * turned
    step = np.ascontiguousarray(net.solve(load))
    for (moved, turned, curve), part in zip(history, reversed(parts), strict=True):
        step += (part - np.vdot(turned, step) / curve) * moved
    return np.asarray(step - step.mean(axis=0))
