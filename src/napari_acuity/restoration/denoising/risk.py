"""A filter's error, estimated without the clean image by Stein's unbiased risk estimate (SURE).

The error is the distance from the noisy input, corrected by how closely the result follows the
noise. That is measured by adding and subtracting a little noise
(Ramani, Blu and Unser 2008).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Tile, Window, tile_around, whole_window
from napari_acuity.imaging.filters import correlate, gaussian, gradients, squared_magnitude
from napari_acuity.imaging.intensity import luminance
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, power
from napari_acuity.restoration.denoising.subject import Subject

_PROBE = 0.1  # the added noise, as a fraction of the image's own
_LEAST_VARIANCE = 1e-6  # on 0..1; the unit of the error of an image without noise
_DETAIL_SIGMA = 2.0  # px; keeps noise out of the choice of crops
_CROP_MARGIN = 16  # px that are filtered but not judged
_PSF_ERROR = 0.015  # of the contrast; the error of a real PSF acts like this much more noise
_INVERSE_DAMPING = 4.0  # times the noise's variance over the image's


@dataclass(frozen=True)
class RiskJudge:
    """Scores what a filter makes of one crop of a plane."""

    subject: Subject
    disturbed: tuple[Subject, Subject]  # with a fraction of `noise` added, and subtracted
    noise: Array
    inside: Window

    @classmethod
    def of(cls, plane: Subject, crop: Tile) -> RiskJudge:
        """Prepare a crop. The added noise is the same on every call."""
        subject, rng = plane.cropped(crop.padded), np.random.default_rng(0)
        noise = subject.noisy.stabiliser.sample(subject.noisy.colours, rng)
        if subject.noisy.psf is not None:
            error = _PSF_ERROR * subject.noisy.signal.contrast
            noise += error * rng.standard_normal(noise.shape, np.float32)
        change = _PROBE * noise
        if subject.plane.dtype.kind != "f":  # random rounding keeps changes of less than one level
            change += (rng.random(change.shape, np.float32) - 0.5) / np.ptp(subject.span)
        return cls(subject, (subject.plus(change), subject.plus(-change)), noise, crop.inside)

    def __call__(self, result_of: Callable[[Subject], Array]) -> float:
        """Return the fraction of the input's squared error that a filter removes.

        It is 1 for a perfect result, 0 for no change, and negative for a filter that does harm.
        """
        more, less = (subject.noisy.colours for subject in self.disturbed)
        variance = self._mean_product(self.noise, self.noise)
        added = self._mean_product(self.noise, more - less)
        if added <= 0:  # there is no noise, so any change is an error
            moved = result_of(self.subject) - self.subject.noisy.colours
            return -self._mean_product(moved, moved) / _LEAST_VARIANCE
        probe = added / variance
        before = self._risk(more, less, probe)
        after = self._risk(result_of(self.disturbed[0]), result_of(self.disturbed[1]), probe)
        return (before - after) / max(before, variance)

    def _risk(self, more: Array, less: Array, probe: float) -> float:
        """Estimate the error from the results for the two disturbed inputs.

        Both inputs are equally noisy. A filter that adapts to the noise thus treats them alike.
        """
        misfit = self._weighted(self._blurred((more + less) / 2) - self.subject.noisy.colours)
        response = self._weighted(self._blurred(more - less)) / probe
        noise = self._weighted(self.noise)
        return self._mean_product(misfit, misfit) + self._mean_product(noise, 2 * response - noise)

    def _mean_product(self, first: Array, second: Array) -> float:
        return float(np.mean((first * second)[self.inside], dtype=np.float64))

    def _blurred(self, colours: Array) -> Array:
        """Return what the camera would have recorded of a scene."""
        psf = self.subject.noisy.psf
        if psf is None:
            return colours
        odd = np.pad(psf, [(0, 1 - length % 2) for length in psf.shape])
        return correlate(colours, odd[::-1, ::-1].copy())

    def _weighted(self, error: Array) -> Array:
        """Turn an error of the blurred image into one of the scene, as far as the noise allows."""
        psf, signal = self.subject.noisy.psf, self.subject.noisy.signal
        if psf is None:
            return error
        colours = np.atleast_3d(error).transpose(2, 0, 1)
        # Near the border, the blurred image depends on a scene that was not seen.
        rows, columns = (min(p // 2, n // 4) for p, n in zip(psf.shape, error.shape, strict=False))
        known = np.zeros(error.shape[:2], np.float32)
        known[rows : error.shape[0] - rows, columns : error.shape[1] - columns] = 1
        grid = PeriodicGrid(colours.shape, psf.shape)
        passed = power(grid.transfer(psf))
        damping = _INVERSE_DAMPING * (signal.uncertainty / signal.contrast) ** 2
        inverse = np.sqrt(passed) / (passed + damping * grid.laplacian)
        weighted = grid.values(inverse * grid.spectrum(known * colours))[grid.seen]
        return weighted.transpose(1, 2, 0).reshape(error.shape)


def risk_judges(plane: Subject, side: int | None, most: int) -> list[RiskJudge]:
    """Return a judge of a whole plane, or of each of its most detailed crops of this side."""
    grey = luminance(plane.noisy.colours)
    if side is None:
        windows = [whole_window(grey.shape)]
    else:
        detail = squared_magnitude(*gradients(gaussian(grey, _DETAIL_SIGMA)))
        windows = richest_windows(np.sqrt(detail), side, most)
    return [RiskJudge.of(plane, tile_around(w, grey.shape, _CROP_MARGIN)) for w in windows]
