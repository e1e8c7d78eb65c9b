"""Fitting a `NoiseModel` to a single plane.

The noise is measured in the cosine transforms of the quietest blocks (Ponomarenko and others 2007).
The highest frequencies show how it grows with brightness, and the others show its grain.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.imaging.noise import noise_sigma
from napari_acuity.imaging.noise_model import FREQUENCIES, WHITE, NoiseModel

_SIDE = 16  # px, of a block
_MOST_BLOCKS = 2048
_LEAST_STEP = 3  # px between blocks
_LEAST_BLOCKS = 12  # for one measurement
_PATCH = 4  # px
_MOST_CLIPPED = 0.04  # of a block's pixels; more of them hide a part of its noise

# The edges of the brightness groups. The last ones are narrow, for a few objects on a background.
_GROUP_QUANTILES = (0, 0.06, 0.15, 0.3, 0.45, 0.6, 0.75, 0.86, 0.93, 0.975, 1)
_QUIET_IN_GROUP = 0.3  # the fraction of a group's blocks that is measured
_QUIET_IN_PLANE = 0.12  # the fraction of all blocks on which the spectrum is measured
_TEXTURE_STEEPNESS = 1.5  # a group whose spectrum falls this much faster than others has texture
_LINE_TOLERANCE = 0.25  # of the logarithm of a group's variance
_COST_BELOW_LINE = 3.0  # texture can only add variance, so a group below the line counts more
_LEAST_GROWTH = 1.2  # of the variance, from the darkest group to the brightest; less is chance

# From ring 2 to ring 3, a scene's power falls to less than the first fraction. Grain keeps more
# than the second.
_SCENE_FALL, _GRAIN_FALL = 0.4, 0.62
_PLATEAU_RING = 3
_FINEST_RINGS = slice(9, None)
_LEAST_GRAIN = 1.4  # power on the plateau over that in the finest rings; less counts as white


def _cosine_basis() -> Array:
    """Return the transform's rows, without the constant one. Ramps then leave no trace."""
    orders, positions = np.arange(1, _SIDE)[:, None], np.arange(_SIDE) + 0.5
    basis = math.sqrt(2 / _SIDE) * np.cos(np.pi * orders * positions / _SIDE)
    return np.asarray(basis, np.float32)


_BASIS = _cosine_basis()
_DOWN, _ACROSS = np.indices((_SIDE - 1, _SIDE - 1)).reshape(2, -1) + 1
_FREQUENCY = np.hypot(_DOWN, _ACROSS) / (2 * _SIDE)
_RING = np.rint(_FREQUENCY / FREQUENCIES[1]).astype(int)
_COARSE, _FINE, _FINEST = _FREQUENCY < 0.34, _FREQUENCY >= 0.34, _FREQUENCY >= 0.47
_EVEN = (_DOWN + _ACROSS) % 2 == 0


def measure_noise(grey: Array) -> NoiseModel:
    """Measure the noise of a (Y, X) plane of finite values, in the plane's own units.

    For a colour image, pass its luminance or one colour at a time. The work does not grow with the
    plane's size. Flat and clipped areas hold no noise, and do not count.

    Examples
    --------
    >>> light = np.tile(np.linspace(5, 200, 256), (256, 1))
    >>> noise = measure_noise(4 * np.random.default_rng(0).poisson(light) + 100)
    >>> round(noise.gain), noise.grain
    (4, 1.0)
    """
    blocks = _blocks(grey) if min(grey.shape) >= _SIDE else np.empty(0)
    if len(blocks) < _LEAST_BLOCKS:
        return NoiseModel(noise_sigma(grey), median=median(grey))
    low, span = float(blocks.min()), float(blocks.max() - blocks.min())
    blocks = np.asarray((blocks - low) / span, np.float32)
    levels = blocks.mean((1, 2))
    power = np.square(_BASIS @ (blocks - levels[:, None, None]) @ _BASIS.T).reshape(len(blocks), -1)
    power += np.float32(1e-16)  # about the rounding error; it keeps every ratio finite

    offset, dark_variance, gain = _variance_line(levels, power)
    expected = dark_variance + gain * np.maximum(levels - offset, 0)
    measured = _quiet_spectrum(power / expected[:, None])
    spectrum = _without_scene(measured)
    total = _mean_power(spectrum)
    factor = total / float(measured[_RING[_FINE]].mean())  # the line holds for these frequencies
    shape = WHITE if np.ptp(spectrum) == 0 else tuple(map(float, spectrum / total))
    model = NoiseModel(
        math.sqrt(dark_variance * factor), gain * factor, offset, median(levels), shape
    )
    return model.scaled(span, low)


def _blocks(grey: Array) -> Array:
    """Return blocks from all over the plane. Clipped ones are left out, if enough others remain."""
    windows = np.lib.stride_tricks.sliding_window_view(grey, (_SIDE, _SIDE))
    # An odd step does not keep to the block grid of a JPEG.
    step = max(_LEAST_STEP, math.ceil(math.sqrt(math.prod(windows.shape[:2]) / _MOST_BLOCKS))) | 1
    blocks = windows[::step, ::step].astype(np.result_type(grey, np.float32), order="C")
    blocks = blocks.reshape(-1, _SIDE, _SIDE)
    lowest, highest = blocks.min((1, 2)), blocks.max((1, 2))
    usable = highest > lowest
    for limit in (highest.max(), lowest.min()):
        unclipped = usable & ((blocks == limit).mean((1, 2)) <= _MOST_CLIPPED)
        if unclipped.sum() >= max(_LEAST_BLOCKS, usable.sum() / 4):
            usable = unclipped
        else:  # counts of a few photons are often zero, but a drawn shape has flat patches
            usable &= ~_has_flat_patch(blocks == limit)
    return np.asarray(blocks[usable])


def _has_flat_patch(at_limit: Array) -> Array:
    patches = at_limit.reshape(-1, _SIDE // _PATCH, _PATCH, _SIDE // _PATCH, _PATCH)
    return np.asarray(np.any(np.all(patches, axis=(2, 4)), axis=(1, 2)))


def _quietest(activity: Array, fraction: float) -> Array:
    return np.argsort(activity, kind="stable")[: max(_LEAST_BLOCKS, int(fraction * len(activity)))]


def _variance_line(levels: Array, power: Array) -> tuple[float, float, float]:
    """Return the darkest level, the power at fine frequencies there, and its growth with level."""
    coarse, fine, finest = (power[:, band].mean(1) for band in (_COARSE, _FINE, _FINEST))
    order = np.argsort(levels, kind="stable")
    edges = [0]
    for edge in np.rint(np.multiply(_GROUP_QUANTILES, len(order))).astype(int):
        if min(edge - edges[-1], len(order) - edge) >= _LEAST_BLOCKS:
            edges.append(edge)
    rows = []
    for group in np.split(order, edges[1:]):
        # Blocks are chosen by other frequencies than are measured, so the choice adds no bias.
        quiet = group[_quietest(coarse[group], _QUIET_IN_GROUP)]
        steepness = median(fine[quiet] / finest[quiet])
        rows.append((median(levels[quiet]), median(fine[quiet]), steepness, math.sqrt(len(group))))
    level, variance, steepness, weight = np.array(rows).T
    usual = max(steepness[variance.argmin()], np.sort(steepness)[len(rows) // 4])
    plain = steepness <= _TEXTURE_STEEPNESS * usual
    offset = float(level[0])
    return offset, *_fit_line(level[plain] - offset, variance[plain], weight[plain])


def _fit_line(level: Array, variance: Array, weight: Array) -> tuple[float, float]:
    """Return the intercept and slope of the rising or level line that most groups agree on."""
    least = float(variance.min())
    lines = [(float(value), 0.0) for value in variance]
    for dark, bright in itertools.combinations(range(len(level)), 2):
        if level[bright] > level[dark] and variance[bright] > _LEAST_GROWTH * variance[dark]:
            slope = (variance[bright] - variance[dark]) / (level[bright] - level[dark])
            lines.append((max(variance[dark] - slope * level[dark], least / 4), slope))
    intercepts, slopes = np.array(lines).T[..., None]
    errors = np.log(variance / (intercepts + slopes * level)) / _LINE_TOLERANCE
    costs = np.minimum(errors**2, np.where(errors < 0, _COST_BELOW_LINE, 1)) @ weight
    best = int(costs.argmin())
    agreeing = np.abs(errors[best]) < 1
    intercept, slope = lines[best]
    if not slope:
        return float(np.average(variance[agreeing], weights=weight[agreeing])), 0.0
    if agreeing.sum() < 2 or np.ptp(level[agreeing]) == 0:
        return float(intercept), float(slope)
    slope, intercept = np.polyfit(
        level[agreeing], variance[agreeing], 1, w=(weight / variance)[agreeing]
    )
    return max(float(intercept), least / 4), max(float(slope), 0.0)


def _quiet_spectrum(power: Array) -> Array:
    """Return the power of the quietest blocks at each of `FREQUENCIES`.

    Half of the coefficients choose the blocks in which the other half is measured.
    """
    measured = np.empty(power.shape[1])
    for half in (_EVEN, ~_EVEN):
        quiet = _quietest(power[:, ~half & _COARSE & (_RING > 1)].mean(1), _QUIET_IN_PLANE)
        measured[half] = power[quiet][:, half].mean(0)
    return np.asarray(np.bincount(_RING, measured) / np.maximum(np.bincount(_RING), 1))


def _without_scene(spectrum: Array) -> Array:
    """Keep the part of a spectrum that is noise.

    Grain levels off towards low frequencies, but the power of a scene goes on rising.
    """
    white = float(np.average(spectrum[_FINEST_RINGS], weights=np.bincount(_RING)[_FINEST_RINGS]))
    excess = spectrum - white
    lower, plateau = excess[_PLATEAU_RING - 1 : _PLATEAU_RING + 1]
    grain = min(plateau, (plateau - _SCENE_FALL * lower) / (1 - _SCENE_FALL / _GRAIN_FALL))
    if white + grain < _LEAST_GRAIN * white:
        return np.full(len(spectrum), white)
    excess[_PLATEAU_RING:] = np.minimum(excess[_PLATEAU_RING:], plateau)
    excess[:_PLATEAU_RING] = np.clip(lower, plateau, plateau / _GRAIN_FALL)
    return np.asarray(white + np.minimum(excess, excess * grain / plateau))


def _mean_power(spectrum: Array) -> float:
    """Return the variance of noise that has this spectrum."""
    frequencies = (np.arange(2 * _SIDE) + 0.5) / (4 * _SIDE)
    distances = np.hypot(frequencies[:, None], frequencies)
    return float(np.interp(distances, FREQUENCIES, spectrum).mean())
