"""The pixels of all frames as non-uniform samples of the scene, on the first frame's grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.intensity import LUMA
from napari_acuity.imaging.warping import translation
from napari_acuity.restoration.superresolution.correlation import STEPS
from napari_acuity.restoration.superresolution.observation import Scene

MARGIN = 2
"""Pixels kept around the first frame, for the observation windows at its border."""

# Samples that share a cell of a pixel are averaged, so the filter's cost does not grow with the
# number of frames. These are the cells along each axis.
_PERIODIC_CELLS = 6
_SCATTERED_CELLS = 4
_LEAST_WEIGHT = 0.01  # of a frame, so that no window is ever empty
_LEAST_SIGNAL = 0.01  # of the noise's variance


@dataclass(frozen=True)
class Samples:
    """G samples in each pixel of the first frame and of its margin.

    If the frames only shift, all pixels have the same pattern of samples, and `offsets` and
    `weights` hold it once, with Y and X of length 1.

    Attributes
    ----------
    values : (S, Y, X, G) array
        What the samples show, in each colour.
    offsets : (Y, X, G, 2) array
        Where they lie from their pixel's centre, in steps.
    weights : (Y, X, G) array
        How many frames each stands for, which may be zero.
    """

    values: Array
    offsets: Array
    weights: Array

    @property
    def is_periodic(self) -> bool:
        """Whether all pixels have the same pattern."""
        return self.weights.shape[:2] == (1, 1)

    def signal_variance(self, noise_variance: Array | float) -> Array:
        """Return the variance in 3 x 3 pixels less that of the noise, eq. 6.10, kept positive."""
        grey = self.values[0] if len(self.values) == 1 else np.tensordot(LUMA, self.values[:3], 1)
        weights = np.broadcast_to(self.weights, grey.shape)
        total, count, first, second = (
            box_mean(np.broadcast_to(moment, grey.shape[:2]).astype(float), 3)
            for moment in (
                self.weights.sum(2),
                np.count_nonzero(self.weights, 2),
                np.einsum("yxg,yxg->yx", weights, grey, dtype=float),
                np.einsum("yxg,yxg,yxg->yx", weights, grey, grey, dtype=float),
            )
        )
        inside = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
        variance = ((second - first**2 / total) / total)[inside]
        variance -= ((count - 1 / 9) / total)[inside] * noise_variance
        return np.asarray(np.maximum(variance, _LEAST_SIGNAL * noise_variance), np.float32)


def gather(frames: Array, matrices: Array, trust: Array, expected: Scene) -> Samples:
    """Lay out the frames' pixels. `expected` replaces those that are missing or distrusted."""
    only_shifts = np.allclose(matrices[:, :2, :2], np.eye(2), rtol=0, atol=1e-9)
    return (_periodic if only_shifts else _scattered)(frames, matrices, trust, expected)


def _periodic(frames: Array, matrices: Array, trust: Array, expected: Scene) -> Samples:
    """Replace what is distrusted, since the pattern can have only one weight for a whole frame."""
    shape = np.array(frames.shape[1:3])
    wholes, fractions, cells = _split(matrices[:, :2, 2], _PERIODIC_CELLS)
    cells = np.unique(cells, return_inverse=True)[1]
    frame_weights = np.maximum(trust.mean((1, 2)), _LEAST_WEIGHT)
    weights = np.bincount(cells, frame_weights)
    padded = shape + 2 * MARGIN
    sums = np.zeros((len(weights), *padded, np.atleast_3d(frames[0]).shape[2]), np.float32)
    for number, (frame, cell) in enumerate(zip(frames, cells, strict=True)):
        view = np.atleast_3d(expected.view(translation(*fractions[number] - MARGIN), (*padded,)))
        corner = wholes[number] + MARGIN
        here = tuple(map(slice, np.clip(corner, 0, padded), np.clip(corner + shape, 0, padded)))
        there = tuple(map(slice, np.clip(-corner, 0, shape), np.clip(padded - corner, 0, shape)))
        view[here] += trust[number][there][..., None] * (np.atleast_3d(frame)[there] - view[here])
        sums[cell] += view * np.float32(frame_weights[number] / weights[cell])
    offsets = np.stack(
        [np.bincount(cells, frame_weights * along) / weights for along in fractions.T], -1
    )
    values = np.ascontiguousarray(sums.transpose(3, 1, 2, 0))
    return Samples(values, _in_steps(offsets)[None, None], weights[None, None])


def _scattered(frames: Array, matrices: Array, trust: Array, expected: Scene) -> Samples:
    """Give each sample its own place and weight."""
    padded = (frames.shape[1] + 2 * MARGIN, frames.shape[2] + 2 * MARGIN)
    background = np.atleast_3d(expected.view(translation(-MARGIN, -MARGIN), padded))
    # Weighted sums of: 1, the offset along Y and X, and each colour.
    sums = np.zeros((3 + background.shape[2], *padded, _SCATTERED_CELLS**2), np.float32)
    sums[0, ..., _split(np.zeros(2), _SCATTERED_CELLS)[2]] = _LEAST_WEIGHT
    sums[3:] = sums[0] * np.moveaxis(background, 2, 0)[..., None]
    pixels = np.moveaxis(np.indices(frames.shape[1:3]), 0, -1)
    for frame, matrix, weight in zip(frames, matrices, trust, strict=True):
        positions = pixels @ matrix[:2, :2].T + matrix[:2, 2] + MARGIN
        wholes, fractions, cells = _split(positions, _SCATTERED_CELLS)
        used = ((wholes >= 0) & (wholes < padded)).all(2) & (weight > _LEAST_WEIGHT)
        places = np.ravel_multi_index((*wholes[used].T, cells[used]), sums.shape[1:])
        terms = np.dstack([np.ones_like(weight), fractions, frame])[used].T * weight[used]
        for total, term in zip(sums, terms.astype(np.float32), strict=True):
            np.add.at(total.reshape(-1), places, term)
    np.divide(sums[1:], sums[0], out=sums[1:], where=sums[0] > 0)
    return Samples(sums[3:], _in_steps(np.stack(list(sums[1:3]), -1)), sums[0])


def _split(positions: Array, cells: int) -> tuple[Array, Array, Array]:
    """Return the pixel that each (y, x) falls in, the offset from its centre, and the cell."""
    wholes, cell = np.divmod(np.rint(positions * cells).astype(int) + cells // 2, cells)
    return wholes, positions - wholes, cell[..., 0] * cells + cell[..., 1]


def _in_steps(offsets: Array) -> Array:
    return np.asarray(np.rint(offsets * STEPS), np.int8)
