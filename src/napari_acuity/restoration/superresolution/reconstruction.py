"""From one sequence of frames to its fine image (T. Zhu 2016, section 6.3)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.registration import Model
from napari_acuity.imaging.sequences import name_frames
from napari_acuity.restoration.superresolution import checks, misfit, motion
from napari_acuity.restoration.superresolution.correlation import ISOTROPIC, Covariances
from napari_acuity.restoration.superresolution.edges import enhance_edges
from napari_acuity.restoration.superresolution.observation import Camera
from napari_acuity.restoration.superresolution.samples import Samples, gather
from napari_acuity.restoration.superresolution.wiener import wiener_filter

_MOTION_ADVICE = {
    "known": "Check the order and the signs of the shifts, or leave them out.",
    "translation": 'Try motion="affine", or crop to a part that moves as a whole.',
    "affine": "Crop to a part that moves as a whole.",
}


def reconstruct(
    frames: Array,
    camera: Camera,
    known: Array | None,
    model: Model | Literal["auto"],
    with_edges: bool,
    where: str,
    progress: Progress,
) -> Array:
    """Super-resolve float32 frames that span about 0..1. `known` are their matrices, if any.

    `where` names the result in warnings.
    """
    if model == "auto":
        model = "affine" if known is None and motion.turns_or_zooms(frames) else "translation"
    if known is None:
        matrices, matched = motion.register(frames, model, progress.part(0, 0.25))
        frames, matrices = _matching(frames, matrices, matched)
    else:
        matrices = known

    noise = misfit.noise_within(frames)
    expected = misfit.consensus(frames, matrices)
    misfit.match_brightness(frames, matrices, expected, noise)
    trust = misfit.trust_in(frames, matrices, expected, noise)
    samples = gather(frames, matrices, trust, expected)
    rough = _estimate(samples, noise**2, noise**2, camera, progress.part(0.35, 0.45))
    expected = camera.scene(rough)

    if known is None:
        matrices, expected = motion.refine(frames, matrices, trust, expected, model)
    noise, local_noise = misfit.noise_between(frames, matrices, trust, expected)
    trust = misfit.trust_in(frames, matrices, expected, noise)
    samples = gather(frames, matrices, trust, expected)
    first = expected.grey().view(np.eye(3), frames.shape[1:3])
    modelled = misfit.noise_by_brightness(frames, first)
    sensor = modelled.clip(noise**2, local_noise)  # within one frame, aliasing can pass for noise
    image = _estimate(samples, sensor, local_noise, camera, progress.part(0.65, 0.75))

    checks.warn_if_ringing(image, camera, where)  # now, since refined print overshoots at any σ
    if with_edges:
        image = enhance_edges(image, samples, sensor, local_noise, camera, progress.part(0.8, 1))
    checks.warn_if_still(matrices, frames.shape[1:])
    advice = _MOTION_ADVICE[model if known is None else "known"]
    checks.warn_if_unexplained(first, local_noise, modelled, advice, where)
    return image


def _estimate(
    samples: Samples,
    sensor: Array | float,
    local_noise: Array | float,
    camera: Camera,
    progress: Progress,
) -> Array:
    """Run the adaptive Wiener filter with one correlation everywhere.

    `sensor` is the variance of the camera's noise. `local_noise` also holds the errors of motion.
    """
    signal = samples.signal_variance(sensor)
    colours = (len(samples.values),) if len(samples.values) > 1 else ()
    image = np.empty((*np.multiply(signal.shape, camera.factor), *colours), np.float32)
    covariances, models = Covariances.of((ISOTROPIC,), camera), np.zeros(signal.shape, int)
    wiener_filter(samples, covariances, models, local_noise / signal, image, progress)
    return image


def _matching(frames: Array, matrices: Array, matched: Array) -> tuple[Array, Array]:
    if matched.all():
        return frames, matrices
    warn(f"Left out {name_frames(np.flatnonzero(~matched))}: no match with the first frame.")
    return frames[matched], matrices[matched]
