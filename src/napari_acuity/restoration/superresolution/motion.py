"""The motion of aliased frames: first between frames, then against the fine image itself."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.imaging.filters import gradients
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.registration import Model, Motion, estimate_motion
from napari_acuity.imaging.warping import corner_shift, corners, translation
from napari_acuity.restoration.superresolution.observation import Scene

_TRIED = (0.125, 0.25, 0.5, 1)  # places in the sequence; late frames may no longer match
_LEAST_DEFORMATION = 0.3  # pixels at a corner
_SIGNIFICANT = 8  # standard errors, which smoothing makes about three times too small
_GOOD_MATCH = 0.95  # correlation below which a frame is also tried against the one before it
_NO_MATCH = 0.5  # of the frames' median correlation
_LARGEST_CORRECTION = 1.0  # pixels; a gradient cannot predict a longer step
_DAMPING = 1e-3  # keeps a direction without detail, such as along stripes, from moving


def turns_or_zooms(frames: Array) -> bool:
    """Test a few frames, and tell whether a shift alone fails to describe their motion."""
    first, shape = luminance(frames[0]), frames.shape[1:3]
    centre = corners(shape).mean(1)

    def deforms(number: int) -> bool:
        motion = estimate_motion(first, luminance(frames[number]), "affine")
        unshifted = translation(*(centre - motion.matrix @ centre)[:2]) @ motion.matrix
        least = max(_LEAST_DEFORMATION, _SIGNIFICANT * motion.uncertainty)
        return motion.correlation > _NO_MATCH and corner_shift(unshifted, shape) > least

    tried = np.unique(np.ceil(np.array(_TRIED) * (len(frames) - 1)).astype(int))
    return sum(parallel_map(deforms, tried)) >= min(2, len(tried))


def register(frames: Array, model: Model, progress: Progress) -> tuple[Array, Array]:
    """Return each frame's matrix, and whether it shows the first frame's scene at all."""
    first = luminance(frames[0])
    direct = parallel_map(lambda frame: estimate_motion(first, luminance(frame), model), frames[1:])
    motions, last = [Motion(np.eye(3), 0.0, 1.0)], 0
    for number, motion in enumerate(progress.each(direct, "Registering", len(frames) - 1), 1):
        if last and motion.correlation < _GOOD_MATCH:  # it may have travelled far by now
            hop = estimate_motion(luminance(frames[last]), luminance(frames[number]), model)
            if hop.is_clearly_better_than(motion):
                motion = Motion(motions[last].matrix @ hop.matrix, hop.uncertainty, hop.correlation)
        motions.append(motion)
        last = number if motion.correlation > _NO_MATCH else last
    correlations = np.array([motion.correlation for motion in motions])
    if np.median(correlations[1:]) < _NO_MATCH / 2:
        warn(
            "Most frames do not match the first, so their motion is unknown. Start from a frame "
            "that shows the scene clearly, or give the shifts."
        )
    matched = correlations >= _NO_MATCH * np.median(correlations)
    return np.stack([motion.matrix for motion in motions]), matched


def refine(
    frames: Array, matrices: Array, trust: Array, expected: Scene, model: Model
) -> tuple[Array, Scene]:
    """Take a Gauss-Newton step from each frame towards its simulation.

    The two are aliased alike, so aliasing no longer biases the motion. The first frame moves too,
    so `expected` is returned with a new placement.
    """
    grey = expected.grey()
    slopes = (slope * np.float32(grey.placement[0, 0]) for slope in gradients(grey.values))
    scenes = [grey, *(Scene(slope, grey.placement) for slope in slopes)]
    shape = frames.shape[1:3]
    pixels = np.vstack([np.indices(shape, np.float32).reshape(2, -1), np.ones(np.prod(shape))])
    centring = translation(*(1 - np.array(shape)) / 2) / [[shape[0]], [shape[1]], [1]]
    terms = centring if model == "affine" else centring[2:]
    basis = np.asarray(terms @ pixels, np.float32)

    def step(number: int) -> Array:
        value, down, across = (
            scene.view(matrices[number], shape, smooth=True).ravel() for scene in scenes
        )
        design = np.vstack([down * basis, across * basis])
        weighted = design * trust[number].ravel()
        normal = np.einsum("ik,jk->ij", weighted, design).astype(float)
        normal += (_DAMPING * np.trace(normal) + 1e-30) * np.eye(len(normal))
        pull = np.einsum("ik,k->i", weighted, luminance(frames[number]).ravel() - value)
        change = np.zeros((3, 3))
        change[:2] = np.linalg.solve(normal, pull).reshape(2, -1) @ terms
        plausible = corner_shift(np.eye(3) + change, shape) < _LARGEST_CORRECTION
        return np.asarray(matrices[number] + change * plausible)

    moved = np.stack(list(parallel_map(step, range(len(frames)))))
    return np.linalg.inv(moved[0]) @ moved, Scene(expected.values, expected.placement @ moved[0])


def sub_pixel_movement(matrices: Array, shape: tuple[int, ...]) -> float:
    """Return the furthest that any frame's corners lie from the first frame's pixel centres."""
    moved = matrices @ corners(shape)
    return float(np.abs(moved - np.rint(moved)).max())


def matrices_of(shifts: ArrayLike, count: int) -> Array:
    """Check known shifts of the scene, and return each frame's matrix."""
    try:
        pairs = np.asarray(shifts, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape != (count, 2) or not (np.abs(pairs) < 2**31).all():
        raise InputError(
            f"The shifts are not {count} pairs of numbers. Give (y, x) in pixels for each of the "
            f"{count} frames."
        )
    return np.stack([translation(*pairs[0] - pair) for pair in pairs])


def parse_shifts(text: str) -> list[tuple[float, float]] | None:
    """Read shifts typed as ``0 0, 0 0.5, 0.5 0``, with any separators. Empty text gives none."""
    words = re.findall(r"[^\s,;()\[\]]+", text)
    try:
        return list(zip(map(float, words[::2]), map(float, words[1::2]), strict=True)) or None
    except ValueError:
        raise InputError(
            "The shifts are not pairs of numbers. Type y and x for each frame, as in 0 0, 0 0.5."
        ) from None
