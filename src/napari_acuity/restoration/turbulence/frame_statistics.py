"""Measuring each frame's drift, brightness and sharpness, and finding the faulty frames."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Planes
from napari_acuity.imaging.filters import gaussian, gradients, resize, squared_magnitude
from napari_acuity.imaging.intensity import Range, luminance, normalise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.registration import CONVINCING, estimate_motion
from napari_acuity.imaging.sequences import brightness_line, median_over_time
from napari_acuity.imaging.warping import translation, warp
from napari_acuity.restoration.colours import span_of, to_colours
from napari_acuity.restoration.turbulence.presence import frames_with_subject, is_empty, prominence

BLANK, UNLIKE = "blank", "unlike the others"

FEWEST_FRAMES = 3
"""With fewer frames, a median cannot separate the scene from objects that pass through it."""

HAMPEL = 6 * 1.4826
"""Eq. 2.32: an outlier lies this many median absolute deviations, or 6 σ, above the median."""

_CANDIDATES = 7  # frames whose median is the anchor: the image that all frames are compared with
_HEADROOM = 1000  # times the intensity range; values further out are clipped
_GAINS = (0.2, 5)
_THUMBNAIL_PIXELS = 200**2
_MOTION_SAMPLES = 2500
_BLANK_CONTRAST = 0.05  # as a fraction of the anchor's contrast
_FAINT = 2.0  # grey levels; with less contrast, the gain cannot be measured
_LEAST_MISMATCH = 0.02  # a smaller difference never makes a frame faulty
_FLICKER_SIGMA = 2.0  # pixels of a thumbnail, so that sharpness is not measured as gain
_LUCKY = 0.8  # σ in pixels of a thumbnail
_NOISE_SIGMA = 1.0  # pixels of smoothing, so that noise is not measured as sharpness
_BLOCK = 16  # pixels
_DETAILED = 0.02  # of the highest block energy; emptier blocks, such as sky, are ignored
_RELATIVE_BLURS = (0, 0.4, 0.5, 0.6, 0.8, 1, 1.4)  # σ in pixels


@dataclass(frozen=True)
class FrameStatistics:
    """The drift, brightness, sharpness and faults of each frame.

    Attributes
    ----------
    span : (float, float)
        The values that are scaled to 0 and 255.
    shifts : (T, 2) array
        How far the scene has moved along Y and X.
    gains, offsets : (T,) array
        The correction that removes flicker from a frame on 0..255.
    sharpness : (T,) array
        Gradient energy, with 1 for the median frame, and NaN for a faulty one.
    faults : (T,) array of str
        Why a frame cannot be used. It is empty for a good frame.
    """

    span: Range
    shifts: Array
    gains: Array
    offsets: Array
    sharpness: Array
    faults: Array

    def ranks(self) -> Array:
        """Return each frame's rank by sharpness, from 1. Faulty frames come last."""
        return np.argsort(np.argsort(-self.sharpness, kind="stable")) + 1

    def best(self, percent: float, least: int) -> Array:
        """Return the numbers of the sharpest good frames, in order of time."""
        good = np.count_nonzero(self.faults == "")
        count = min(max(math.ceil(round(good * percent / 100, 6)), least), good)
        return np.flatnonzero(self.ranks() <= count)


def measure_frames(planes: Planes, progress: Progress) -> FrameStatistics:
    """Compare each frame with an anchor, one at a time."""
    showing = frames_with_subject(planes, FEWEST_FRAMES, progress.part(0, 0.1))
    span, anchor, subject = _anchor(planes, showing)
    thumbnail, energy = _thumbnail(anchor), _block_energy(anchor)
    coarse = gaussian(thumbnail, _FLICKER_SIGMA)
    weights = energy * (energy >= _DETAILED * energy.max())

    def measure(number: int) -> tuple[float, ...]:
        plane = planes[number]
        grey = luminance(scaled(plane, span))
        aligned, shift, seen = _aligned(grey, thumbnail)
        small = _thumbnail(aligned)
        ours, theirs = gaussian(small, _FLICKER_SIGMA)[seen], thumbnail[seen]
        gain, level, target = brightness_line(ours[::3], coarse[seen][::3], _FAINT)
        gain = float(np.clip(gain, *_GAINS))
        sharpness = gain**2 * _midmean(_block_energy(aligned) / energy, weights)
        blank = _thumbnail(grey).std() <= _BLANK_CONTRAST * thumbnail.std()
        blank = blank or is_empty(plane, subject)
        mismatches = (_mismatch(one[seen], theirs) for one in (small, gaussian(small, _LUCKY)))
        return (*shift, gain, level, target, sharpness, *mismatches, blank)

    rows = progress.part(0.1, 1).map(measure, range(len(planes)), "Ranking frames")
    table = np.fromiter(rows, (float, 9))
    gains, levels, targets, sharpness, mismatch, softened, blank = table[:, 2:].T
    faults = _faults(mismatch, softened, blank > 0)
    if (good := faults == "").any():
        gains = gains / np.median(gains[good])  # the anchor is a little blurred
        sharpness = sharpness / (np.median(sharpness[good]) or 1)
    gains, offsets = np.where(good, gains, 1), np.where(good, targets - gains * levels, 0)
    shifts = table[:, :2] * (faults != BLANK)[:, None]
    return FrameStatistics(span, shifts, gains, offsets, np.where(good, sharpness, np.nan), faults)


def scaled(plane: Array, span: Range) -> Array:
    """Return a frame as float32 with `span` as 0..255, and without values that would overflow."""
    low, high = span
    floor, ceiling = low - _HEADROOM * (high - low), high + _HEADROOM * (high - low)
    if float(plane.min()) < floor or float(plane.max()) > ceiling:
        plane = np.clip(plane.astype(float), floor, ceiling)
    return normalise(plane, span, 255)


def blur_against(frame: Array, fused: Array, model: NoiseModel) -> float:
    """Return the σ of the Gaussian that makes a registered frame as soft as the fused image.

    Both are grey. The frame's noise, which `model` describes, does not count as sharpness.
    """
    noise = model.sample(fused, np.random.default_rng(0))
    energy = _block_energy(fused)
    weights, excess = energy * (energy >= _DETAILED * energy.max()), []
    for sigma in _RELATIVE_BLURS:
        total, noisy = (_block_energy(gaussian(p, sigma) if sigma else p) for p in (frame, noise))
        excess.append(_midmean((total - noisy) / energy, weights))
        if excess[-1] <= 1:
            break
    return float(np.interp(1, excess[::-1], _RELATIVE_BLURS[: len(excess)][::-1]))


def _span(planes: list[Array]) -> Range:
    """Return the typical extremes without hot pixels. Percentiles would miss a small planet."""
    lows, highs = zip(*map(span_of, planes), strict=True)
    floor, width = min(lows), max(highs) - min(lows)
    cleaned = (cv2.medianBlur(to_colours(plane, (floor, floor + width)), 3) for plane in planes)
    low, high = np.median([(plane.min(), plane.max()) for plane in cleaned], axis=0).tolist()
    if high - low < 1 / _HEADROOM:  # nothing but single pixels, as in a field of stars
        low, high = 0, 1
    return floor + low * width, floor + high * width


def _anchor(planes: Planes, numbers: Array) -> tuple[Range, Array, float]:
    """Take a few frames from the middle of those with these numbers.

    Returns their span, their aligned median on 0..255, and their typical `prominence`.
    """
    outwards = sorted(numbers.tolist(), key=lambda number: abs(number - numbers[len(numbers) // 2]))
    showing = (plane for plane in map(planes.load, outwards) if (plane != plane[0, 0]).any())
    found = list(itertools.islice(showing, _CANDIDATES))
    if not found:
        raise InputError("All frames are blank; check the file, or the region.")
    span = _span(found)
    greys = [luminance(scaled(plane, span)) for plane in found]
    thumbnails = [_thumbnail(grey) for grey in greys]
    typical = min(thumbnails, key=lambda one: sum(_mismatch(one, other) for other in thumbnails))
    anchor = median_over_time([_aligned(grey, typical)[0] for grey in greys])
    return span, anchor, float(np.median([prominence(plane) for plane in found]))


def _aligned(grey: Array, fixed: Array) -> tuple[Array, Array, tuple[slice, ...]]:
    """Undo a frame's drift from a thumbnail, to a whole pixel (X. Zhu 2013, section 5.2.1).

    Also returns the drift, and the part of the thumbnail that the frame covers.
    """
    moving = _thumbnail(grey)
    motion = estimate_motion(fixed, moving, samples=_MOTION_SAMPLES)
    drift = -motion.matrix[:2, 2]
    if motion.correlation < CONVINCING:
        jump = _correlation_peak(fixed, moving)
        again = estimate_motion(fixed, warp(moving, translation(*-jump)), samples=_MOTION_SAMPLES)
        if again.is_clearly_better_than(motion):
            drift = jump - again.matrix[:2, 2]
    seen = tuple(
        slice(max(-round(moved), 0), max(length - max(round(moved), 0), 0))
        for moved, length in zip(drift, fixed.shape, strict=True)
    )
    shift = drift * grey.shape / fixed.shape
    return warp(grey, translation(*-np.rint(shift)), smooth=True), shift, seen


def _correlation_peak(fixed: Array, moving: Array) -> Array:
    """Find a drift by plain correlation, which works for a small object that moved far."""
    shape = [cv2.getOptimalDFTSize(2 * length) for length in fixed.shape]
    ours, theirs = (np.fft.rfft2(p - gaussian(p, _BLOCK / 2), shape) for p in (moving, fixed))
    match = np.fft.fftshift(np.fft.irfft2(ours * theirs.conj(), shape))
    return np.asarray(np.unravel_index(match.argmax(), shape) - np.array(shape) // 2, float)


def _thumbnail(grey: Array) -> Array:
    step = math.ceil(math.sqrt(grey.size / _THUMBNAIL_PIXELS))
    return resize(grey, tuple(max(length // step, min(length, _BLOCK)) for length in grey.shape))


def _mismatch(ours: Array, theirs: Array) -> float:
    """Return 1 minus the correlation of two planes."""
    if not ours.size:
        return 1.0
    x, y = (plane - plane.mean(dtype=float) for plane in (ours, theirs))
    return float(1 - (x * y).sum() / (np.sqrt((x * x).sum() * (y * y).sum()) + 1e-30))


def _faults(mismatch: Array, softened: Array, blank: Array) -> Array:
    """Name each fault. A lucky frame differs only in being sharper, and fits once softened."""
    faults = np.where(blank, BLANK, "").astype(object)
    if not blank.all():
        usual = np.median(mismatch[~blank])
        spread = HAMPEL * np.median(np.abs(mismatch[~blank] - usual))
        limit = usual + max(spread, usual, _LEAST_MISMATCH)
        faults[~blank & (np.minimum(mismatch, softened) > limit)] = UNLIKE
    return faults


def _block_energy(grey: Array) -> Array:
    energy = squared_magnitude(*gradients(gaussian(grey, _NOISE_SIGMA)))
    shape = tuple(length // _BLOCK for length in grey.shape)
    return resize(energy, shape).ravel() + np.float32(1e-6)


def _midmean(values: Array, weights: Array) -> float:
    """Return the mean of the middle half by weight. This ignores a torn frame's false edge."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order], dtype=float)
    fractions = np.diff((reached / reached[-1]).clip(0.25, 0.75), prepend=0.25)
    return float(np.average(values[order], weights=fractions))
