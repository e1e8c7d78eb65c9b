"""Giving a plane the light of the fused image, so that a retouched patch does not stand out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.stacking.view import View

_PATCHES, _PATCH_SIDE = 8, 96  # along each axis, and pixels: where brightness is compared
_LEAST_PATCHES = 12
_FITTING_ROUNDS = 10
_CLOSE = 1e-4  # smaller errors of the fit all weigh alike
# Patches that agree on a smooth ratio to within this show the light. Optical sections do not agree.
_MOST_SPREAD = 0.05
_SIGNIFICANCE = 1.5  # the size of the ratio's logarithm over its typical error
_LEAST_CHANGE = 0.003


@dataclass(frozen=True)
class MatchedView:
    """A plane of one channel, and the smooth gains that give it the fused image's light."""

    view: View
    factors: Array | None

    @classmethod
    def of(cls, view: View, fused: Array) -> MatchedView:
        """Compare a plane with the fused image."""
        return cls(view, _light_field(view, fused))

    def pixels(self, tile: Window) -> Array:
        """Return a part of the plane. If its light did not differ, the values are unchanged."""
        pixels = self.view.pixels(tile)[0]
        if self.factors is None:
            return pixels
        rows, columns = np.ogrid[tile]
        matched = pixels.astype(np.result_type(pixels, np.float32))
        gains = np.exp(_terms(rows, columns, self.view.shape) @ self.factors)
        np.atleast_3d(matched)[..., :3] *= gains
        return matched


def _light_field(view: View, fused: Array) -> Array | None:
    """Fit the logarithm of the gains. Returns (terms, colours) factors, or None if unclear."""
    patches = [w for w in _patches(view.shape) if (seen := view.coverage(w)) is None or seen.all()]
    means = np.array(
        [
            [np.atleast_3d(p)[..., :3].mean((0, 1), float) for p in (fused[w], view.pixels(w)[0])]
            for w in patches
        ]
    )
    if not patches or means.min() < 0 or (lit := (means > 0).all((1, 2))).sum() < _LEAST_PATCHES:
        return None
    ratios = np.log(means[lit, 0] / means[lit, 1])
    centres = np.array([[(span.start + span.stop - 1) / 2 for span in w] for w in patches])[lit]
    terms = _terms(centres[:, 0], centres[:, 1], view.shape)
    weights = np.ones((len(terms), 1))
    for _ in range(_FITTING_ROUNDS):  # this tends to the least absolute error, which ignores detail
        factors = np.linalg.lstsq(terms * weights, ratios * weights, rcond=1e-6)[0]
        errors = np.abs(ratios - terms @ factors).max(1)
        weights = 1 / np.sqrt(errors[:, None] + _CLOSE)
    spread, size = median(errors), np.sqrt(np.mean((terms @ factors) ** 2))
    is_clear = size > max(_SIGNIFICANCE * spread, _LEAST_CHANGE) and spread < _MOST_SPREAD
    return factors if is_clear else None


def _terms(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """Return the terms of a quadratic surface at some pixels, along a last axis."""
    y, x = np.broadcast_arrays(rows / shape[0] - 0.5, columns / shape[1] - 0.5)
    return np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], -1)


def _patches(shape: tuple[int, int]) -> list[Window]:
    rows, columns = (
        [
            slice(start, min(start + min(step, _PATCH_SIDE), length))
            for start in range(0, length, step)
        ]
        for length, step in ((length, -(-length // _PATCHES)) for length in shape)
    )
    return [(row, column) for row in rows for column in columns]
