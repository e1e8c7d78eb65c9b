"""Coherent labelling of a grid (X. Zhu 2013, eqs. 4.14 to 4.16).

The energy is each node's cost of its label, plus a weight times the difference of labels for each
pair of the 8-neighbourhood. It is minimised by sequential tree-reweighted message passing
(Kolmogorov 2006), in time and memory proportional to nodes times labels.
"""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.core.parallel.progress import SILENT, Progress

NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))
"""The steps along Y and X to the neighbours that follow a node in reading order."""

_LINKS = len(NEIGHBOURS)


def colour_weights(colours: Array, sigma: float) -> Array:
    """Return how firmly each node is tied to each of its `NEIGHBOURS`, 0..1 (eq. 4.16)."""
    colours = np.atleast_3d(colours)
    rows, columns = colours.shape[:2]
    padded = np.pad(colours, ((0, 1), (1, 1), (0, 0)), "edge")
    weights = np.empty((rows, columns, _LINKS), np.float32)
    for link, (down, across) in enumerate(NEIGHBOURS):
        other = padded[down : down + rows, 1 + across : 1 + across + columns]
        distance = np.square(colours - other).mean(axis=2)
        weights[..., link] = np.exp(-distance / (2 * sigma**2)) / np.hypot(down, across)
    return weights


def nested_costs(costs: Array) -> Array:
    """Return costs whose labelling solves the binary problem of eq. 4.18 for every threshold.

    The higher the threshold, the cheaper it is to lie under it, so the binary solutions are
    nested. The nodes labelled ``k`` or less are then the solution for a threshold of ``k``.
    """
    under = np.minimum.accumulate(costs[..., :-1], axis=2)
    over = np.minimum.accumulate(costs[..., :0:-1], axis=2)[..., ::-1]
    nested = np.zeros_like(costs)
    np.cumsum(over - under, axis=2, out=nested[..., 1:])
    return nested


def label_coherently(
    costs: Array, weights: Array, rounds: int, progress: Progress = SILENT
) -> Array:
    """Return the label of each node at which the energy is least, or nearly so.

    Parameters
    ----------
    costs : (Y, X, labels) float32 array
        The cost of each label at each node.
    weights : (Y, X, 4) float32 array
        The cost of a difference of one label towards each of the `NEIGHBOURS`.
    rounds : int
        How often to sweep the grid forwards and back.
    """
    # A link needs one message only, since it is always read before it is reversed.
    messages = np.zeros((*weights.shape, costs.shape[2]), np.float32)
    for _ in progress.each(range(rounds), "Labelling"):
        for direction in (1, -1):
            _sweep(costs, weights, messages, direction)
    return _decide(costs, weights, messages)


@kernel
def _sweep(costs: Array, weights: Array, messages: Array, direction: int) -> None:
    """Visit the nodes in reading order (1) or against it (-1), sending to those still ahead."""
    rows, columns, labels = costs.shape
    belief = np.empty(labels, np.float32)
    for step in range(rows * columns):
        y, x = divmod(step if direction == 1 else rows * columns - 1 - step, columns)
        for label in range(labels):
            belief[label] = costs[y, x, label]
        before = after = 0
        for link, (down, across) in enumerate(NEIGHBOURS):
            if y + down < rows and 0 <= x + across < columns:
                after += 1
                _add(belief, messages[y, x, link])
            if y - down >= 0 and 0 <= x - across < columns:
                before += 1
                _add(belief, messages[y - down, x - across, link])
        fraction = np.float32(1 / max(before, after, 1))  # of the node, for each chain through it
        for link, (down, across) in enumerate(NEIGHBOURS):
            to_y, to_x = y + direction * down, x + direction * across
            if 0 <= to_y < rows and 0 <= to_x < columns:
                at_y, at_x = (y, x) if direction == 1 else (to_y, to_x)
                _reply(messages[at_y, at_x, link], belief, fraction, weights[at_y, at_x, link])


@kernel
def _add(total: Array, term: Array) -> None:
    for label in range(len(total)):
        total[label] += term[label]


@kernel
def _reply(message: Array, belief: Array, fraction: np.float32, weight: np.float32) -> None:
    """Replace the message that came in by the one that goes back: a lower envelope of cones."""
    least = envelope = np.float32(np.inf)
    for label in range(len(message)):
        cost = fraction * belief[label] - message[label]
        least = min(least, cost)
        message[label] = envelope = min(cost, envelope + weight)
    for label in range(len(message) - 1, -1, -1):
        envelope = min(message[label], envelope + weight)
        message[label] = envelope - least


@kernel
def _decide(costs: Array, weights: Array, messages: Array) -> Array:
    """Fix the labels in reading order, given those before and the messages of those after."""
    rows, columns, labels = costs.shape
    chosen = np.zeros((rows, columns), np.int32)
    for y, x in np.ndindex(rows, columns):
        belief = costs[y, x].copy()
        for link, (down, across) in enumerate(NEIGHBOURS):
            if y + down < rows and 0 <= x + across < columns:
                _add(belief, messages[y, x, link])
            if y - down >= 0 and 0 <= x - across < columns:
                weight, other = weights[y - down, x - across, link], chosen[y - down, x - across]
                for label in range(labels):
                    belief[label] += weight * abs(label - other)
        chosen[y, x] = belief.argmin()
    return chosen
