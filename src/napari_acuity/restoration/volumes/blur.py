"""How a microscope blurs a specimen that is larger than the recorded volume."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_for

_SLAB_VALUES = 2**17  # a slab of this size stays in the processor's cache


def for_slabs(work: Callable[[slice], object], shape: tuple[int, ...]) -> None:
    """Call `work` on all cores, with slices that cover the first axis of an array."""
    step = max(_SLAB_VALUES // math.prod(shape[1:]), 1)
    parallel_for(work, [slice(at, min(at + step, shape[0])) for at in range(0, shape[0], step)])


class VolumeBlur:
    """The convolution from a specimen to a recorded volume, and its transpose.

    The specimen has `extra_planes` more planes above and below the volume. Along Y and X it has one
    border after the last pixel, which wraps around and so serves both sides. The border is as wide
    as the PSF reaches, so no light gets from one side of the volume to the other.

    Attributes
    ----------
    specimen_shape : (int, int, int)
        The shape of the specimen.
    inside : (slice, slice, slice)
        Where the recorded volume lies in it.
    """

    def __init__(self, psf: Array, shape: tuple[int, ...], extra_planes: int) -> None:
        depth, height, width = self.shape = shape
        farthest = depth + extra_planes - 1  # from any plane of the specimen to a recorded one
        unused = max(len(psf) // 2 - farthest, 0)
        psf = psf[unused : len(psf) - unused]
        rows, columns = (
            fft.next_fast_len(max(length + side // 2, side), real=True)
            for length, side in zip(shape[1:], psf.shape[1:], strict=True)
        )
        self.specimen_shape = (depth + 2 * extra_planes, rows, columns)
        self.inside = np.s_[extra_planes : extra_planes + depth, :height, :width]
        period = fft.next_fast_len(depth + extra_planes + max(len(psf) // 2, extra_planes), True)
        kernel = np.zeros((period, rows, columns), np.float32)
        around_origin = (np.arange(side) - side // 2 for side in psf.shape)
        kernel[np.ix_(*around_origin)] = psf
        # Rows come first, so that each slab of the work along Z reads one block of memory.
        self._transfer = np.ascontiguousarray(fft.rfftn(kernel).transpose(1, 0, 2))

    def record(self, specimen: Array) -> Array:
        """Return the volume that the microscope records of a specimen."""
        return self._convolve(specimen, self.shape, transposed=False)

    def project_back(self, volume: Array) -> Array:
        """Spread each voxel of a volume over the places in the specimen that light it."""
        return self._convolve(volume, self.specimen_shape, transposed=True)

    def _convolve(self, values: Array, shape: tuple[int, ...], *, transposed: bool) -> Array:
        """Convolve by FFT, one axis at a time. Padding and unwanted parts are not transformed."""
        planes, rows, columns = self.specimen_shape
        spectra = np.zeros((planes, rows, columns // 2 + 1), np.complex64)
        recorded = self.inside[0]
        given, wanted = (recorded, slice(planes)) if transposed else (slice(planes), recorded)
        result = np.empty(shape, np.float32)

        def transform(slab: slice) -> None:
            along_x = fft.rfft(values[slab], columns)
            spectra[given][slab] = fft.fft(along_x, rows, axis=1, overwrite_x=True)

        def filter_along_z(slab: slice) -> None:
            transfer = self._transfer[slab]
            block = fft.fft(spectra[:, slab].swapaxes(0, 1), transfer.shape[1], axis=1)
            block *= transfer.conj() if transposed else transfer
            block = fft.ifft(block, axis=1, overwrite_x=True)
            spectra[wanted, slab] = block[:, wanted].swapaxes(0, 1)

        def transform_back(slab: slice) -> None:
            along_y = fft.ifft(spectra[wanted][slab], axis=1, overwrite_x=True)
            result[slab] = fft.irfft(along_y[:, : shape[1]], columns)[..., : shape[2]]

        for_slabs(transform, values.shape)
        for_slabs(filter_along_z, self._transfer.shape)
        for_slabs(transform_back, shape)
        return result
