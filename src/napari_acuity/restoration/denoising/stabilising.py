"""Making a plane's noise the same at every brightness, as filters assume, and undoing that."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, local_range
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel

_LEAST_NOISE = 1e-5  # of the plane's range; the transform divides by the noise
_LEAST_COMPONENT_NOISE = 0.01  # of the colours' noise; a grey picture has none in its hue
_LEVEL_SIGMA = 0.8  # px over which a pixel's brightness is estimated
_BIAS_GROUPS = 24
_FLUX_SIGMA = 12.0  # px over which the sum of the light is kept

# Brightness and two colour differences. The rows are orthonormal.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]], np.float32)
_OPPONENT /= np.linalg.norm(_OPPONENT, axis=1, keepdims=True)


@dataclass(frozen=True)
class Stabiliser:
    """The noise of a grey or RGB float32 plane on 0..1.

    Attributes
    ----------
    colours : tuple of NoiseModel
        The noise of each colour.
    components : tuple of NoiseModel
        The noise of each of `to_components` of the stabilised plane. A camera's colours share much
        of their noise, but these components hardly do.
    """

    colours: tuple[NoiseModel, ...]
    components: tuple[NoiseModel, ...]

    @classmethod
    def of(cls, plane: Array, models: tuple[NoiseModel, ...]) -> Stabiliser:
        """Prepare for a plane, given the noise that was measured in each of its colours."""
        colours = tuple(replace(m, read_noise=max(m.read_noise, _LEAST_NOISE)) for m in models)
        grey = cls(colours, (NoiseModel(1.0, spectrum=colours[0].spectrum),))
        if plane.ndim == 2:
            return grey
        measured = map(measure_noise, to_components(grey.stabilise(plane)).transpose(2, 0, 1))
        components = (
            NoiseModel(max(m.sigma, _LEAST_COMPONENT_NOISE), spectrum=m.spectrum) for m in measured
        )
        return cls(colours, tuple(components))

    @property
    def grain(self) -> float:
        """The colours' mean `NoiseModel.grain`."""
        return float(np.mean([model.grain for model in self.colours]))

    def stabilise(self, plane: Array) -> Array:
        """Return a plane of the same shape, in which the noise has a σ of 1."""
        pairs = zip(self.colours, _split(plane), strict=True)
        return _joined([model.stabilise(colour) for model, colour in pairs], plane)

    def restore(self, filtered: Array, stable: Array) -> Array:
        """Bring back what a filter made of a stabilised plane, without a bias in brightness."""
        triples = zip(self.colours, _split(filtered), _split(stable), strict=True)
        return _joined([_unbiased(*triple) for triple in triples], stable)

    def sample(self, plane: Array, rng: np.random.Generator) -> Array:
        """Draw noise like the plane's own. Flat areas, such as clipped ones, get none."""
        levels = np.zeros(plane.shape[:2], np.float32)
        unit = from_components(np.stack([m.sample(levels, rng) for m in self.components], -1))
        sigmas = [
            np.sqrt(model.variance(gaussian(colour, _LEVEL_SIGMA))) * (local_range(colour, 2) > 0)
            for model, colour in zip(self.colours, _split(plane), strict=True)
        ]
        noise: Array = unit.reshape(plane.shape) * _joined(sigmas, plane)
        return noise


def to_components(plane: Array) -> Array:
    """Return a plane as (Y, X, S): its grey values, or its brightness and colour differences."""
    return plane[..., None] if plane.ndim == 2 else np.einsum("yxc,kc->yxk", plane, _OPPONENT)


def from_components(components: Array) -> Array:
    """Undo `to_components`."""
    if components.shape[2] == 1:
        return components[..., 0]
    return np.asarray(np.einsum("yxk,kc->yxc", components, _OPPONENT))


def _unbiased(model: NoiseModel, filtered: Array, stable: Array) -> Array:
    """Invert the transform, and add what averaging under the square root has lost.

    The loss grows with the variance that the filter removed. That is measured at each brightness,
    so the correction holds for any filter, and at counts of less than one photon.
    """
    plain = model.unstabilise(filtered)
    if not model.gain:
        return plain
    before, after = np.maximum(stable, 0), np.maximum(filtered, 0)
    loss = model.gain / 4 * (before**2 - after**2 - 2 * after * (stable - filtered))
    edges = np.quantile(filtered, np.arange(1, _BIAS_GROUPS) / _BIAS_GROUPS)
    groups = np.searchsorted(edges.astype(np.float32), filtered.ravel())
    counts = np.bincount(groups)
    levels, losses = (
        np.bincount(groups, values.ravel())[counts > 0] / counts[counts > 0]
        for values in (filtered, loss)
    )
    restored = np.asarray(plain + np.interp(filtered, levels, losses), np.float32)
    # Smoothing real detail under the root loses light too. It goes back to the bright pixels.
    variance = model.variance(restored)
    missing = gaussian(model.unstabilise(stable) - restored, _FLUX_SIGMA)
    return np.asarray(restored + variance * missing / gaussian(variance, _FLUX_SIGMA))


def _split(plane: Array) -> Array:
    return np.ascontiguousarray(np.atleast_3d(plane).transpose(2, 0, 1))


def _joined(colours: list[Array], like: Array) -> Array:
    return np.stack(colours, -1, dtype=np.float32).reshape(like.shape)
