"""How frames differ from what the motion predicts: in brightness, by noise, and as outliers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_acuity.core.arrays import Array, sampling_step
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.imaging.filters import box_mean, gaussian, local_range
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise import MEDIAN_OF_HALF_NORMAL, noise_sigma
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.sequences import brightness_line, median_over_time, relight
from napari_acuity.imaging.warping import reached, warp
from napari_acuity.restoration.superresolution.observation import Scene

_LEAST_NOISE = 1e-4  # of the frames' range
_LOCAL_NOISE_SIGMA = 1.5  # pixels
_CHANCE_EXCESS = 1.5  # a local variance up to this many times the usual may be chance
_FLICKER_WINDOW = 5  # pixels averaged, so that blur and aliasing are not taken for gain
_MISFIT_SIGMA = 1.0  # pixels over which the squared difference is averaged
_TRUSTED, _DISTRUSTED = 4, 9  # multiples of the usual squared difference
_LEAST_ALIASING = 0.1  # of the local variance; clean frames differ this much at their finest lines
_MOST_COMPARED = 17  # frames
_DETAILED_QUANTILE = 0.9
_SAMPLED_PIXELS = 2**14


def consensus(frames: Array, matrices: Array) -> Scene:
    """Return the median of the aligned frames. The first frame breaks a tie."""
    shape = frames.shape[1:3]

    def aligned(number: int) -> Array:
        moved = warp(frames[number], matrices[number])
        moved[~reached(matrices[number], shape)] = np.inf
        return moved

    numbers = [0] * (1 - len(frames) % 2) + list(range(len(frames)))
    return Scene(median_over_time(list(parallel_map(aligned, numbers))), np.eye(3))


def match_brightness(frames: Array, matrices: Array, expected: Scene, noise: float) -> None:
    """Remove flicker in place, with a gain and an offset for each frame."""
    shape = frames.shape[1:3]
    grey, some = expected.grey(), _some_pixels(shape)

    def fit(number: int) -> tuple[float, float, float]:
        seen = reached(np.linalg.inv(matrices[number]), shape)[some]
        planes = luminance(frames[number]), grey.view(matrices[number], shape, smooth=True)
        ours, theirs = (box_mean(plane, _FLICKER_WINDOW)[some][seen] for plane in planes)
        return brightness_line(ours, theirs, noise)

    lines = np.array(list(parallel_map(fit, range(len(frames)))))
    lines[:, 0] /= np.median(lines[:, 0])  # the consensus is blurred, and lacks some contrast
    for frame, (gain, ours, theirs) in zip(frames, lines, strict=True):
        relight(frame, gain, theirs - gain * ours)


def noise_within(frames: Array) -> float:
    """Estimate the noise from each frame alone. Aliased detail makes it too high."""
    sigmas = [noise_sigma(luminance(frame)) for frame in frames[:: 1 + len(frames) // 8]]
    return max(float(np.median(sigmas)), _LEAST_NOISE)


def noise_by_brightness(frames: Array, levels: Array) -> Array:
    """Return the variance that the noise model of single frames gives at each of these levels."""
    models = [measure_noise(luminance(frame)) for frame in frames[:: 1 + len(frames) // 4]]
    smooth = box_mean(levels, 3)
    return np.asarray(np.median([model.variance(smooth) for model in models], axis=0), np.float32)


def noise_between(
    frames: Array, matrices: Array, trust: Array, expected: Scene
) -> tuple[float, Array]:
    """Estimate the noise from what a fine image leaves unexplained.

    Returns its usual σ outside clipped areas, and its variance at each pixel of the first frame.
    That is higher where shot noise, compression or imperfect motion add to it.
    """
    shape = frames.shape[1:3]
    grey, some = expected.grey(), _some_pixels(shape)

    def compare(number: int) -> tuple[Array, Array]:
        plane, weight, matrix = luminance(frames[number]), trust[number], matrices[number]
        residual = plane - grey.view(matrix, shape)
        varies = local_range(plane, 1)[some] > 0
        moments = np.stack([warp(m, matrix, smooth=True) for m in (weight, weight * residual**2)])
        return residual[some][varies & (weight[some] > 0.5)], moments * reached(matrix, shape)

    parts, sums = [], np.zeros((2, *shape), np.float32)
    for part, moments in parallel_map(compare, range(len(frames))):
        parts.append(np.abs(part))
        sums += moments
    residuals = np.concatenate(parts)
    left = 1 - 1 / max(len(frames), 2)  # the fine image has absorbed about one frame's noise
    usual = np.median(residuals) / MEDIAN_OF_HALF_NORMAL / np.sqrt(left) if residuals.size else 0
    sigma = max(float(usual), _LEAST_NOISE)
    count, squares = (gaussian(total, _LOCAL_NOISE_SIGMA) for total in sums)
    excess = np.maximum(squares / (left * count + 1e-3) - _CHANCE_EXCESS * sigma**2, 0)
    return sigma, sigma**2 + excess


def trust_in(frames: Array, matrices: Array, expected: Scene, noise: float) -> Array:
    """Weigh each pixel from 1, where it fits, to 0, where it shows something else.

    The usual difference is the noise, plus a fraction of the local variance for aliasing and
    registration errors. That fraction is measured in the better frames, where detail is strongest.
    Where most frames differ by more, as under photon noise, their median difference holds instead.
    """
    shape = frames.shape[1:3]
    some = _some_pixels(shape)
    colours = np.atleast_3d(expected.values)[..., :3]

    def compare(number: int) -> tuple[Array, Array, float]:
        view = np.atleast_3d(Scene(colours, expected.placement).view(matrices[number], shape))
        difference = np.atleast_3d(frames[number])[..., :3] - view
        misfit = gaussian(np.einsum("yxs,yxs->yx", difference, difference), _MISFIT_SIGMA)
        detail = view - np.atleast_3d(box_mean(view, 3))
        detail_energy = gaussian(np.einsum("yxs,yxs->yx", detail, detail), _MISFIT_SIGMA) + noise**2
        detailed = detail_energy[some] >= np.quantile(detail_energy[some], _DETAILED_QUANTILE)
        return (
            misfit,
            detail_energy,
            float(np.median((misfit[some] / detail_energy[some])[detailed])),
        )

    misfits, detail_energy, fractions = zip(*parallel_map(compare, range(len(frames))), strict=True)
    fraction = max(float(np.quantile(fractions, 0.25, method="higher")), _LEAST_ALIASING)
    common = _lower_median(misfits, matrices)
    floor = (noise * colours.shape[2]) ** 2  # luminance has as little as 1/3 of a colour's noise
    trust = np.empty(frames.shape[:3], np.float32)
    for weight, misfit, detailed, matrix in zip(
        trust, misfits, detail_energy, matrices, strict=True
    ):
        usual = np.maximum(floor + fraction * detailed, common.view(matrix, shape, smooth=True))
        excess = (misfit / usual - _TRUSTED) / (_DISTRUSTED - _TRUSTED)
        weight[:] = np.clip(1 - excess, 0, 1) * reached(np.linalg.inv(matrix), shape)
    return trust


def _lower_median(misfits: Sequence[Array], matrices: Array) -> Scene:
    """Return the difference that half of the frames stay within, at each place."""
    step = 1 + len(misfits) // _MOST_COMPARED
    pairs = zip(misfits[::step], matrices[::step], strict=True)
    negated = [-warp(misfit, matrix, smooth=True) for misfit, matrix in pairs]
    return Scene(-median_over_time(negated), np.eye(3))


def _some_pixels(shape: tuple[int, ...]) -> tuple[slice, slice]:
    step = sampling_step(shape[0] * shape[1], _SAMPLED_PIXELS)
    return np.s_[::step, ::step]
