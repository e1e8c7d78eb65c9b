"""One level of a blend's pyramid: the weighted mean of its band over the planes so far."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Tile

UNCOVERED = 1e-12  # the energy where a moved plane does not reach
LARGEST_ENERGY = 1e22  # its power must fit float64


class Level:
    """The running mean of a band, and room for the plane in hand.

    A *sample* is one colour of one channel. The finest level has its weights at half resolution.
    """

    def __init__(self, number: int, samples: int, full_shape: tuple[int, int]) -> None:
        self.stride = 2**number
        self.shape = reduced_shape(full_shape, self.stride)
        self.means = np.zeros((samples, *self.shape), np.float32)
        if number:
            self.smooth = np.empty_like(self.means)
            self.inherited = np.empty(self.shape, np.float32)
        self._totals: dict[tuple[int, int], Array] = {}

    def fraction(self, tile: Tile, energy: Array, power: int, covered: Array | None) -> Array:
        """Count a plane's weight in, and return its fraction of all the weight so far.

        Each tile has totals of its own, so `energy` may include the tile's margin.
        """
        weight = np.minimum(energy, np.float32(LARGEST_ENERGY)).astype(float)
        if covered is not None:
            np.copyto(weight, UNCOVERED, where=~covered)
        cv2.pow(weight, power, weight)
        if (corner := (tile.core[0].start, tile.core[1].start)) not in self._totals:
            self._totals[corner] = np.zeros_like(weight)
        self._totals[corner] += weight
        weight /= self._totals[corner]
        return weight.astype(np.float32)

    def mix(self, tile: Tile, bands: Iterable[Array], fraction: Array) -> None:
        """Move the means in a tile's core towards a plane's bands, which are used up."""
        for means, band in zip(self.means, bands, strict=True):
            mean, step = means[tile.core], band[tile.inside]
            cv2.subtract(step, mean, step)
            cv2.accumulateProduct(step, fraction, mean)


def reduced_shape(shape: tuple[int, int], stride: int) -> tuple[int, int]:
    """Return the shape of every `stride`-th pixel of a plane."""
    return -(-shape[0] // stride), -(-shape[1] // stride)
