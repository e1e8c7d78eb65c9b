import itertools

import numpy as np
import pytest

from napari_acuity.maps.defocus.labelling import (
    NEIGHBOURS,
    colour_weights,
    label_coherently,
    nested_costs,
)


def energies(labellings, costs, weights):
    """Eq. 4.14 for each of a stack of labellings."""
    rows, columns = costs.shape[:2]
    total = np.zeros(len(labellings))
    for y, x in np.ndindex(rows, columns):
        total += costs[y, x][labellings[:, y, x]]
        for (down, across), weight in zip(NEIGHBOURS, weights[y, x], strict=True):
            if y + down < rows and 0 <= x + across < columns:
                total += weight * abs(labellings[:, y, x] - labellings[:, y + down, x + across])
    return total


def least_energy(costs, weights):
    rows, columns, labels = costs.shape
    every = np.array(list(itertools.product(range(labels), repeat=rows * columns)))
    return energies(every.reshape(-1, rows, columns), costs, weights).min()


def problem(shape, seed, strength=0.25):
    rng = np.random.default_rng(seed)
    return rng.random(shape, np.float32), strength * rng.random((*shape[:2], 4), np.float32)


@pytest.mark.parametrize(
    "shape", [(3, 3, 3), (2, 3, 5), (3, 4, 2), (1, 6, 4), (6, 1, 4), (1, 1, 3)]
)
@pytest.mark.parametrize("strength", [0.05, 0.25, 1])
def test_it_finds_what_exhaustive_search_finds(shape, strength):
    for seed in range(5):
        costs, weights = problem(shape, seed, strength)
        found = label_coherently(costs, weights, 50)
        assert energies(found[None], costs, weights)[0] == pytest.approx(
            least_energy(costs, weights), abs=1e-4
        )


@pytest.mark.parametrize("seed", range(5))
def test_one_nested_labelling_solves_the_binary_problem_of_every_threshold(seed):
    costs, weights = problem((3, 4, 6), seed, 0.1)
    labels = label_coherently(nested_costs(costs), weights, 100)
    for threshold in range(5):
        under, over = np.split(costs, [threshold + 1], axis=2)
        binary = np.dstack([under.min(2), over.min(2)])
        found = (labels > threshold).astype(int)
        assert energies(found[None], binary, weights)[0] == pytest.approx(
            least_energy(binary, weights), abs=1e-4
        )


def test_a_step_without_evidence_falls_on_the_colour_edge():
    colours = np.zeros((8, 20, 3), np.float32)
    colours[:, 13:, 0] = 0.5
    costs = np.zeros((8, 20, 2), np.float32)
    costs[:, 0, 1] = costs[:, -1, 0] = 10
    labels = label_coherently(costs, colour_weights(colours, 0.1), 10)
    np.testing.assert_array_equal(labels, colours[..., 0] > 0)
