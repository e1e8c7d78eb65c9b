"""The range and the noise of a channel, measured once so that all tiles are fused alike."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Window, middle_window
from napari_acuity.imaging.intensity import Range
from napari_acuity.imaging.noise import noise_sigma

MEASURED_SIDE = 4096  # pixels; of a larger plane, only the middle is measured

_ROUNDING_NOISE = 12**-0.5  # σ of rounding to integers
_LEAST_NOISE = 1e-4  # of the range of values, for simulations that have none
_SAMPLED_VALUES = 2**18


@dataclass(frozen=True)
class Levels:
    """A channel's intensities: the range that they span, and the σ of their noise."""

    data_range: Range
    noise: float

    @classmethod
    def of(cls, probes: Sequence[Array]) -> Levels:
        """Measure a few planes from across the stack."""
        step = max(1, int(np.sqrt(probes[0].size / _SAMPLED_VALUES)))
        sample = np.array([np.atleast_3d(probe)[::step, ::step, :3] for probe in probes])
        low, high = float(sample.min()), float(sample.max())
        high = high if high > low else low + (abs(low) or 1.0)
        colours = (np.atleast_3d(probe)[..., :3].transpose(2, 0, 1) for probe in probes)
        noise = median(list(parallel_map(noise_sigma, itertools.chain(*colours))))
        rounding = _ROUNDING_NOISE if sample.dtype.kind in "ui" else 0
        return cls((low, high), max(noise, rounding, _LEAST_NOISE * (high - low)))

    @property
    def in_noise_units(self) -> Range:
        """The range that `normalise` maps to 0..1 to give the noise a σ of 1."""
        return self.data_range[0], self.data_range[0] + self.noise


def measured_window(shape: tuple[int, ...]) -> Window:
    """Return the part of a plane that is measured."""
    return middle_window(shape, MEASURED_SIDE)
