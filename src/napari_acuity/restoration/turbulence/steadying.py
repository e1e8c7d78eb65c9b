"""Finding the steady reference image, and registering frames to it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Planes
from napari_acuity.imaging.filters import box_mean, resize
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.sequences import median_over_time, relight
from napari_acuity.imaging.warping import translation, warp
from napari_acuity.restoration.turbulence.frame_statistics import FrameStatistics, scaled
from napari_acuity.restoration.turbulence.registration import fields
from napari_acuity.restoration.turbulence.registration.mean_field import MeanField
from napari_acuity.restoration.turbulence.registration.nonrigid import (
    optical_flow,
    symmetric_splines,
)

Registration: TypeAlias = Literal["splines", "flow"]

_WORKING_PIXELS = 640**2  # larger frames are registered at a half or less of their size
_LEAST_WORKING_SIDE = 16
_LONGEST_WORKING_SIDE = 2**14  # OpenCV's optical flow uses `cv2.remap`, which limits the size
_MISFIT_WINDOW = 9  # pixels
_NOISE_FRAMES = 5
_MOST_PASSES = 5
_SETTLED = 0.05  # change of the reference in one pass, relative to its distance from the frames


class Steadied(NamedTuple):
    """A frame on the reference's grid."""

    pixels: Array
    seen: Array  # True where the frame covers the grid
    backward: Array  # its backward field, at the working size


@dataclass(frozen=True)
class Steadier:
    """Registers any frame of a sequence.

    Attributes
    ----------
    drifts : (T, 2) array
        Each frame's shift from the mean position, in whole pixels.
    reference : array
        The steady grey scene, at the working size.
    """

    planes: Planes
    statistics: FrameStatistics
    registration: Registration
    drifts: Array
    reference: Array

    @classmethod
    def of(
        cls,
        planes: Planes,
        statistics: FrameStatistics,
        registration: Registration,
        used: Array,
        sample: Array,
        progress: Progress,
    ) -> Steadier:
        """Find the reference from a `sample` of the frames that are `used`."""
        drifts = np.rint(statistics.shifts - statistics.shifts[used].mean(0)).astype(np.float32)
        step = math.ceil(math.sqrt(planes.shape[0] * planes.shape[1] / _WORKING_PIXELS))
        step = max(step, math.ceil(max(planes.shape[:2]) / _LONGEST_WORKING_SIDE))
        shape = [max(length // step, _LEAST_WORKING_SIDE) for length in planes.shape[:2]]
        rough = cls(planes, statistics, registration, drifts, np.zeros(shape, np.float32))
        greys = progress.part(0, 0.1).map(
            lambda number: rough._grey(rough._load(number), number), sample, "Reading"
        )
        return replace(rough, reference=_reference(list(greys), progress.part(0.1, 1)))

    def steady(self, number: int, centring: Array | None = None) -> Steadied:
        """Register a frame, and resample it once, on 0..255. See `centred` for `centring`."""
        frame = self._load(number)
        grey = self._grey(frame, number)
        forward = optical_flow(self.reference, grey)
        if self.registration == "splines":
            forward, backward = symmetric_splines(self.reference, grey, forward)
        else:
            backward = fields.invert(forward)
        if centring is not None:
            forward = fields.compose(centring, forward)
        field = fields.resized(forward, frame.shape) + self.drifts[number][:, None, None]
        return Steadied(fields.pull(frame, field, cv2.INTER_CUBIC), fields.within(field), backward)

    def noise(self, numbers: Array) -> NoiseModel:
        """Measure the noise on 0..255 in a few of these frames, before resampling smooths it.

        Of an RGB frame the green is measured, which stands for all colours.
        """
        some = numbers[:: math.ceil(len(numbers) / _NOISE_FRAMES)]
        models = [measure_noise(green(self._load(number))) for number in some]
        return sorted(models, key=lambda model: model.coarse_sigma)[len(models) // 2]

    def _load(self, number: int) -> Array:
        frame = scaled(self.planes[number], self.statistics.span)
        relight(frame, self.statistics.gains[number], self.statistics.offsets[number])
        return frame

    def _grey(self, frame: Array, number: int) -> Array:
        aligned = warp(luminance(frame), translation(*-self.drifts[number]), smooth=True)
        return resize(aligned, self.reference.shape)


def green(plane: Array) -> Array:
    """Return the green of an RGB plane, or a grey plane itself."""
    return plane if plane.ndim == 2 else np.ascontiguousarray(plane[..., 1])


def centred(plane: Array, centring: Array) -> Array:
    """Move a plane from the reference's grid to the frames' mean position.

    `centring` is the mean of their backward fields, which is zero if the reference lies there.
    """
    return fields.pull(plane, fields.resized(centring, plane.shape), cv2.INTER_LANCZOS4)


def _reference(greys: list[Array], progress: Progress) -> Array:
    """Start from the frames' mean, and renew it from the registered frames until it converges."""
    reference = sum(greys[1:], greys[0]) / len(greys)
    for number in range(_MOST_PASSES):
        part = progress.part(1 - 0.5**number, 1 - 0.5 ** (number + 1))
        registered = part.map(partial(_flow_onto, reference), greys, "Finding the steady scene")
        previous, reference = reference, _renewed(*zip(*registered, strict=True))
        distance = np.mean([np.mean((grey - reference) ** 2) for grey in greys[::4]])
        if np.mean((reference - previous) ** 2) <= _SETTLED * distance:
            break
    return reference


def _renewed(moved: Sequence[Array], forward: Sequence[Array]) -> Array:
    """Return the median of the registered frames, moved to their mean position."""
    median, mean_field = median_over_time(moved), MeanField(moved[0].shape)
    misfits = [box_mean((plane - median) ** 2, _MISFIT_WINDOW) for plane in moved]
    usual = median_over_time(misfits) + 1
    for field, misfit in zip(forward, misfits, strict=True):
        mean_field.add(field, misfit / usual)
    return centred(median, fields.invert(mean_field.mean()))


def _flow_onto(reference: Array, grey: Array) -> tuple[Array, Array]:
    forward = optical_flow(reference, grey)
    return fields.pull(grey, forward, cv2.INTER_CUBIC), forward
