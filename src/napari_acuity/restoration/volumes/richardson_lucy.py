"""Richardson-Lucy iterations with momentum, for a specimen that is made of small Gaussian blobs.

The blobs (the "sieve" of Snyder and Miller 1985) keep noise from growing into single bright voxels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.restoration.volumes.blur import VolumeBlur, for_slabs

# The blobs' width along Z, Y and X, as a fraction of the width of the PSF's peak. Z gets less,
# because it has the most to gain and converges the most slowly.
_BLOB_WIDTHS = np.array([0.45, 0.95, 0.95])
_VOXEL_SIGMA = 0.5  # the width of a peak that is as narrow as a voxel allows
_EXTRA_PLANES = 6  # of specimen above and below the volume, in σ of the PSF's peak along Z
_LEAST_SEEN = 1e-3  # a voxel that sends less light to the camera than this fraction changes slowly
_LEAST_FACTOR = 0.1  # by which one step may multiply a voxel
_TINY = 1e-9  # of the mean; a voxel that reached 0 could never grow again


@dataclass(frozen=True)
class Camera:
    """How the values of a channel relate to its light.

    Attributes
    ----------
    offset : float
        The value without any light from the specimen.
    floor : float
        The light whose photon noise would equal the noise at `offset`. With this much added, all
        values have the noise of photons alone.
    saturation : float
        The value at which the camera clips, or infinity.
    """

    offset: float
    floor: float
    saturation: float = math.inf


@dataclass(frozen=True)
class Recipe:
    """All that is needed to deconvolve any part of a channel, so that all parts come out alike."""

    psf: Array
    camera: Camera
    iterations: int
    smoothing: float

    def restore(self, volume: Array, progress: Progress) -> Array:
        """Return the float32 light of the specimen, without the offset."""
        solver = RichardsonLucy(volume, Model(self.psf, volume.shape, self.smoothing), self.camera)
        for _ in progress.each(range(self.iterations), "Deconvolving"):
            solver.step()
        return solver.specimen()


class Model:
    """The PSF and the blobs, prepared for volumes of one shape."""

    def __init__(self, psf: Array, shape: tuple[int, ...], smoothing: float) -> None:
        widths = peak_sigmas(psf)
        resolved = np.sqrt(np.maximum((smoothing * widths) ** 2 - _VOXEL_SIGMA**2, 0))
        self.blob_sigmas = _BLOB_WIDTHS * resolved
        extra_planes = min(math.ceil(_EXTRA_PLANES * widths[0]), len(psf) // 2)
        # Room for the blobs is added only to a PSF that is cut close to its peak.
        room = (
            np.ceil(3 * np.hypot(widths, self.blob_sigmas)).astype(int) - np.array(psf.shape) // 2
        )
        padded = np.pad(psf, np.maximum(room, 0)[:, None])
        kernel = ndimage.gaussian_filter(padded, self.blob_sigmas, mode="constant")
        self.blur = VolumeBlur(kernel, shape, extra_planes)


class RichardsonLucy:
    """The estimate of one volume, which each `step` improves.

    Voxels that are `held_out` are not used. `step` then tells how well they are predicted.
    """

    def __init__(
        self, volume: Array, model: Model, camera: Camera, held_out: Array | None = None
    ) -> None:
        self._model, self._held_out, self._steps = model, held_out, 0
        light = np.subtract(volume, camera.offset, dtype=np.result_type(volume, np.float32))
        # The work is done on values near 1, which float32 holds whatever the input's scale.
        self._unit = max(float(light.mean()), camera.floor)
        self._floor = camera.floor / self._unit
        self._counts = np.maximum(light / self._unit + self._floor, 0).astype(np.float32)
        self._saturated = np.nonzero(volume >= camera.saturation)
        used = np.ones(volume.shape, np.float32) if held_out is None else np.float32(~held_out)
        seen = model.blur.project_back(np.asarray(used))
        self._step_sizes = 1 / np.maximum(seen, _LEAST_SEEN * seen.max())
        self._estimate = np.ones_like(seen)
        self._ahead = self._estimate.copy()  # where the momentum carries the estimate

    def step(self) -> float:
        """Do one iteration. Return the deviance of the held-out voxels before it, or else 0."""
        predicted = self._model.blur.record(self._ahead)
        deviance = 0.0 if self._held_out is None else self._deviance(predicted, self._held_out)

        def compare(slab: slice) -> None:
            expected = np.maximum(predicted[slab], 0, out=predicted[slab])
            expected += self._floor
            np.divide(self._counts[slab], expected, out=expected)
            expected -= 1

        for_slabs(compare, predicted.shape)
        misfit = predicted
        # A saturated voxel says only that there was at least so much light.
        misfit[self._saturated] = np.maximum(misfit[self._saturated], 0)
        if self._held_out is not None:
            misfit *= ~self._held_out
        self._update(self._model.blur.project_back(misfit))
        return deviance

    def specimen(self) -> Array:
        """Return the float32 light of the specimen inside the volume, without the offset."""
        modes = ("nearest", "wrap", "wrap")
        smooth = ndimage.gaussian_filter(self._estimate, self._model.blob_sigmas, mode=modes)
        return np.asarray(smooth[self._model.blur.inside] * np.float32(self._unit))

    def _update(self, gradient: Array) -> None:
        momentum = self._steps / (self._steps + 3)  # Nesterov's schedule
        self._steps += 1

        def update(slab: slice) -> None:
            new, old, ahead = gradient[slab], self._estimate[slab], self._ahead[slab]
            new *= self._step_sizes[slab]
            new += 1
            np.maximum(new, _LEAST_FACTOR, out=new)
            new *= ahead
            np.subtract(new, old, out=ahead)
            ahead *= momentum
            ahead += new
            np.maximum(ahead, _LEAST_FACTOR * new + _TINY, out=ahead)

        for_slabs(update, gradient.shape)
        self._estimate = gradient

    def _deviance(self, predicted: Array, where: Array) -> float:
        counts = self._counts[where].astype(np.float64)
        expected = np.maximum(predicted[where], 0) + self._floor
        return 2 * float(np.sum(special.kl_div(counts, expected)))


def peak_sigmas(psf: Array) -> Array:
    """Return the σ of a centred PSF's peak along each axis, in voxels, from its half maximum."""
    centre = tuple(side // 2 for side in psf.shape)
    sigmas = []
    for axis, middle in enumerate(centre):
        line = psf[(*centre[:axis], slice(None), *centre[axis + 1 :])] / psf[centre]
        halves = []
        for side in (line[middle:], line[middle::-1]):
            falling = np.minimum.accumulate(np.append(side, 0))
            halves.append(np.interp(-0.5, -falling, np.arange(len(falling))))
        sigmas.append(sum(halves) / math.sqrt(8 * math.log(2)))
    return np.array(sigmas)
