"""The second estimate of edge regions, with their own correlations (T. Zhu 2016, 6.3.3)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import gaussian, gradients, resize, square
from napari_acuity.imaging.intensity import luminance
from napari_acuity.restoration.superresolution.canny import distributed_canny
from napari_acuity.restoration.superresolution.correlation import Correlation, Covariances
from napari_acuity.restoration.superresolution.observation import Camera
from napari_acuity.restoration.superresolution.samples import Samples
from napari_acuity.restoration.superresolution.wiener import wiener_filter

_ACROSS = (0.8, 0.45)  # ρ across an isolated edge, and the thesis's ρe where edges crowd
# Crowding is the squared gradient (per pixel of a frame) divided by the variance. This is dense
# enough for ρe, as in print.
_CROWDED = 7.8
_ENERGY_OVER_VARIANCE = np.array([6.5, 8.5])  # the crowding that is typical under each ρ
_ELONGATIONS = (1, 2.5, 6)  # how much further the correlation reaches along the edge
_COHERENCES = (0.35, 0.75)  # of the gradients' directions, between those elongations
_DIRECTIONS = 8
_DIRECTION_SIGMA = 0.5  # pixels of a frame over which gradients are pooled
_REGION_SIGMA = 3.0  # pixels of a frame over which crowding is judged
_FAINT = 0.3  # of the noise's variance: weaker detail does not count as crowded
_CLEAR = 100  # of the noise's variance: ρe recovers what noise hides, and here it hides nothing
_SECOND_WEIGHT = np.array([0.5, 1], np.float32)  # under each ρ; a mixture is safer than either
_GRADIENT_NOISE = 0.25  # σ of the first estimate's gradient per frame pixel, relative to the noise

_CORRELATIONS = tuple(
    Correlation(across, across ** (1 / elongation), np.pi * direction / _DIRECTIONS)
    for across in _ACROSS
    for elongation in _ELONGATIONS
    for direction in range(_DIRECTIONS)
)


def enhance_edges(
    image: Array,
    samples: Samples,
    sensor: Array,
    local_noise: Array,
    camera: Camera,
    progress: Progress,
) -> Array:
    """Improve on a first estimate.

    `sensor` is the variance of the camera's noise. `local_noise` also holds the errors of motion.
    """
    shape = local_noise.shape
    down, across = (slope * camera.factor for slope in gradients(luminance(image)))
    noise = resize(np.sqrt(sensor), down.shape)
    edges = distributed_canny(down / noise, across / noise, _GRADIENT_NOISE)
    near_edge = cv2.dilate(resize(edges.astype(np.float32), shape), square(1)) > 0

    energy, elongation, direction = _structure(down, across, shape)
    crowded = _crowded(energy, samples.signal_variance(sensor), sensor).astype(int)
    models = (crowded * len(_ELONGATIONS) + elongation) * _DIRECTIONS + direction
    noise_to_signal = local_noise * _ENERGY_OVER_VARIANCE[crowded] / energy

    second, tables = image.copy(), Covariances.of(_CORRELATIONS, camera)
    models[~near_edge] = -1
    wiener_filter(samples, tables, models, noise_to_signal, second, progress, "Refining edges")
    second -= image
    np.atleast_3d(second)[:] *= resize(_SECOND_WEIGHT[crowded], image.shape)[..., None]
    return np.add(second, image, out=second)


def _structure(down: Array, across: Array, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Return the gradients' energy, elongation class and direction class on a frame's grid."""
    sigma = _DIRECTION_SIGMA * len(down) / shape[0]
    yy, xx, xy = (
        resize(gaussian(a * b, sigma), shape)
        for a, b in ((down, down), (across, across), (down, across))
    )
    energy = xx + yy + np.float32(1e-20)
    elongation = np.digitize(np.hypot(2 * xy, xx - yy) / energy, _COHERENCES)
    turns = np.where(elongation > 0, np.arctan2(2 * xy, xx - yy) / (2 * np.pi), 0)
    return energy, elongation, np.rint(turns * _DIRECTIONS).astype(int) % _DIRECTIONS


def _crowded(energy: Array, signal: Array, sensor: Array) -> Array:
    """Mark the regions whose data support ρe."""
    energy, signal = gaussian(energy, _REGION_SIGMA), gaussian(signal, _REGION_SIGMA)
    dense = energy > _CROWDED * (signal + _FAINT * sensor)
    return np.asarray(dense & (signal < _CLEAR * sensor))
