"""Multi-band blending that knows the noise.

Each plane is split into the bands of a Laplacian pyramid. In every band a plane weighs in with a
high power of its local energy plus the noise's. Where one plane is sharp it wins outright; where
none is, all weigh alike, and their noise averages out. The weighted means are kept up to date as
the planes stream by.

All of it is OpenCV and NumPy on tiles that fit the processor's cache. Importing numba would take
longer than fusing a typical stack.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_for
from napari_acuity.core.parallel.tiles import Tile, scaled_window, tiles, whole_window
from napari_acuity.core.pyramid import double, halve
from napari_acuity.imaging.filters import gaussian, square
from napari_acuity.imaging.intensity import denormalise, normalise, to_dtype
from napari_acuity.stacking.fusion.depth import STRIDE, Focus, PeakTracker
from napari_acuity.stacking.fusion.levels import Levels
from napari_acuity.stacking.fusion.running_means import (
    LARGEST_ENERGY,
    UNCOVERED,
    Level,
    reduced_shape,
)
from napari_acuity.stacking.view import View

BANDS = 5
REACH = 384  # pixels beyond which a plane does not change the result; a multiple of 2 ** BANDS

# Three times the energy that noise of σ 1 has in the finest band. Planes within about that of
# the best are averaged with it.
_NOISE_FLOOR = 3 * 0.89
# The finest band is the noisiest, so it chooses softly; the others choose all but outright.
_FINEST_POWER, _POWER = 6, 12
# σ and size of the window that pools energy, in pixels of half resolution, or of a coarser band.
_FINEST_WINDOW, _WINDOW = (1.1, 5), (2.0, 13)
# A blurred edge spreads further than a sharp one, and so has more energy a little way off. To
# keep that halo out, a band inherits all finer bands' energy, the noisy finest at this fraction.
_FINEST_INHERITED = 0.3
# A hair and the background behind it are sharp in different planes within one window. Counting
# each coefficient's own energy beside the window's lets each of them keep its own pixels.
_OWN_ENERGY = 1.5
# Depth rests on the two finest bands. The third helps with soft detail, but spreads depth wide.
_COARSE_SHARPNESS = 0.25
_FOCUS_REACH = 3  # samples of the focus that the border of a moved plane disturbs
# Defocus changes the coarsest level by up to this many times the amplitude of the coarsest band.
_LIGHT_OF_DETAIL = 1.0
_TILE, _MARGIN = (192, 2048), 12  # the margin is how far the filters of one level reach together


def blend(
    views: Iterable[View], levels: Sequence[Levels], *, smooth_light: bool
) -> tuple[list[Array], Focus]:
    """Fuse planes, letting the first channel's detail choose for all.

    If the light changed between the planes, levelling leaves some of that. With `smooth_light`
    the coarsest level is then their mean, except near strong detail, so that it has no blotches.

    Returns each channel's image, and the focus at every `STRIDE`-th pixel.
    """
    blender = None
    for view in views:
        blender = blender or _Blender(view, levels)
        blender.add(view)
    assert blender is not None
    blender.finish_plane()
    if smooth_light:
        blender.smooth_the_light()
    return blender.images(), blender.focus()


class _Blender:
    """A pyramid of running means, and the range of values that the planes span at each pixel."""

    def __init__(self, first: View, levels: Sequence[Levels]) -> None:
        self._dtype = first.recorded[0].dtype
        # Small integers are blended as they are. Other values are first put in units of the noise,
        # so that float32 can hold them and their squares.
        self._is_small = self._dtype.kind in "ui" and self._dtype.itemsize <= 2
        self._ranges = [(0.0, 1.0) if self._is_small else at.in_noise_units for at in levels]
        self._noise = levels[0].noise if self._is_small else 1.0
        self._shape = first.shape + first.recorded[0].shape[2:]
        self._colours = int(np.prod(self._shape[2:]))
        samples = self._colours * len(levels)
        self._pyramid = [Level(number, samples, first.shape) for number in range(BANDS + 1)]
        self._lowest, self._highest = np.empty((2, samples, *first.shape), self._dtype)
        self._is_first = True
        self._unfinished: View | None = None
        top = self._pyramid[-1]
        self._light, self._light_count = np.zeros_like(top.means), np.zeros(top.shape, np.float32)
        self._coarse_energy = np.zeros(top.shape, np.float32)
        self._tracker = PeakTracker(coarse := reduced_shape(first.shape, STRIDE))
        self._darkest, self._brightest = (np.full(coarse, v, np.float32) for v in (np.inf, -np.inf))

    def add(self, view: View) -> None:
        """Blend one more plane in. Call `finish_plane` after the last.

        The small levels cannot keep several cores busy. So those of each plane are left until the
        next, and are then done beside its finest level, which does not touch them.
        """
        cover = tiles(view.shape, _TILE, _MARGIN)
        finest = [partial(self._add_finest, view, tile) for tile in cover]
        jobs: list[Callable[[], None]] = [self.finish_plane, *finest]
        parallel_for(operator.call, jobs)
        self._add_level(1, view)
        self._unfinished, self._is_first = view.without_pixels(), False

    def finish_plane(self) -> None:
        """Blend the small levels of the latest plane, and count in its sharpness and light."""
        view, self._unfinished = self._unfinished, None
        if view is not None:
            for number in range(2, BANDS + 1):
                self._add_level(number, view)
            self._tracker.add(self._sharpness(), _well_inside(view, STRIDE, _FOCUS_REACH))
            self._add_light(view)

    def focus(self) -> Focus:
        """Return the focus at every `STRIDE`-th pixel."""
        return self._tracker.focus(STRIDE, (self._brightest - self._darkest) / self._noise)

    def smooth_the_light(self) -> None:
        """Move the coarsest level to the planes' mean, as far as defocus does not explain it."""
        top = self._pyramid[-1]
        mean = self._light / np.maximum(self._light_count, UNCOVERED)
        limit = _LIGHT_OF_DETAIL * self._noise * np.sqrt(gaussian(self._coarse_energy, 1))
        top.means[...] = mean + np.clip(top.means - mean, -limit, limit)

    def images(self) -> list[Array]:
        """Use up the bands. Their sum is held within the values of the planes at each pixel."""
        means = [level.means for level in self._pyramid]
        self._pyramid.clear()  # makes room for the images
        for coarser, finer in itertools.pairwise(means[:0:-1]):
            for smooth, band in zip(coarser, finer, strict=True):
                band += double(smooth, band.shape)
        images = np.empty((len(self._ranges), *self._shape), self._dtype)

        def finish(tile: Tile) -> None:
            samples = [
                band[tile.core]
                + double(s[tile.reduced(2).padded], band[tile.padded].shape)[tile.inside]
                for band, s in zip(means[0], means[1], strict=True)
            ]
            for channel, data_range in enumerate(self._ranges):
                for colour in range(self._colours):
                    sample = channel * self._colours + colour
                    if self._is_small:
                        pixels = _rounded(samples[sample], self._dtype)
                    else:
                        pixels = denormalise(samples[sample], data_range, self._dtype)
                    low, high = self._lowest[sample][tile.core], self._highest[sample][tile.core]
                    image = np.atleast_3d(images[channel])[tile.core]
                    image[..., colour] = np.minimum(np.maximum(pixels, low), high)

        parallel_for(finish, tiles(self._shape, _TILE, _MARGIN))
        return list(images)

    def _add_finest(self, view: View, tile: Tile) -> None:
        """Blend the finest band, whose weights are worked out at half resolution."""
        level, half = self._pyramid[0], tile.reduced(2)
        channels = view.colours(tile.padded)
        self._widen_range(tile, channels, restart=self._is_first)
        samples = [
            np.asarray(colour, np.float32) if self._is_small else normalise(colour, data_range)
            for channel, data_range in zip(channels, self._ranges, strict=True)
            for colour in channel
        ]
        bands = self._split(0, tile, samples)
        covered = view.coverage(tile.padded, 2)
        energy = _masked(self._energy(bands, halved=True), covered)
        pooled = gaussian(energy, *_FINEST_WINDOW) + np.float32(_NOISE_FLOOR)
        self._pyramid[1].inherited[half.core] = _FINEST_INHERITED * pooled[half.inside]
        evidence = _masked(pooled, view.reliability(tile.padded, 2))
        fraction = level.fraction(tile, evidence, _FINEST_POWER, covered)
        level.mix(tile, bands, double(fraction, bands[0].shape)[tile.inside])

    def _add_level(self, number: int, view: View) -> None:
        cover = tiles(self._pyramid[number].shape, _TILE, _MARGIN)
        parallel_for(partial(self._add_coarser, number, view), cover)

    def _add_coarser(self, number: int, view: View, tile: Tile) -> None:
        """Blend a coarser band, or the smooth remainder, which follows the coarsest band."""
        level, half = self._pyramid[number], tile.reduced(2)
        bands = [smooth[tile.padded] for smooth in level.smooth]
        window = scaled_window(tile.padded, level.stride)
        covered = view.coverage(window, level.stride)
        evidence: Array = level.inherited[tile.padded]
        if number < BANDS:
            bands = self._split(number, tile, bands)
            energy = _masked(self._energy(bands), covered)
            pooled = gaussian(energy, *_WINDOW) + evidence
            self._pyramid[number + 1].inherited[half.core] = halve(pooled)[half.inside]
            if number == BANDS - 1:
                strongest = self._coarse_energy[half.core]
                np.maximum(strongest, halve(energy)[half.inside], out=strongest)
            evidence = cv2.scaleAdd(energy, _OWN_ENERGY, pooled).reshape(pooled.shape)
        else:
            bands = [band.copy() for band in bands]
        evidence = _masked(evidence, view.reliability(window, level.stride))[tile.inside]
        covered = None if covered is None else covered[tile.inside]
        level.mix(tile, bands, level.fraction(tile, evidence, _POWER, covered))

    def _add_light(self, view: View) -> None:
        """Count the plane in hand into the range of brightness and the coarsest level's mean."""
        brightness = self._pyramid[2].smooth[: min(self._colours, 3)].mean(0)
        np.minimum(self._darkest, brightness, out=self._darkest)
        np.maximum(self._brightest, brightness, out=self._brightest)
        top = self._pyramid[-1]
        covered = view.coverage(whole_window(view.shape), top.stride)
        weight = (
            np.float32(1)
            if covered is None
            else gaussian(covered.astype(np.float32), 1) ** 4 + 1e-6
        )
        self._light += weight * top.smooth
        self._light_count += weight

    def _split(self, number: int, tile: Tile, samples: list[Array]) -> list[Array]:
        """Pass the smooth part of each sample on to the next level, and return the bands."""
        half, bands = tile.reduced(2), []
        for sample, passed in zip(samples, self._pyramid[number + 1].smooth, strict=True):
            smooth = halve(sample)
            passed[half.core] = smooth[half.inside]
            band = double(smooth, sample.shape)
            bands.append(np.subtract(sample, band, out=band))
        return bands

    def _energy(self, bands: Sequence[Array], *, halved: bool = False) -> Array:
        """Return the first channel's mean square, in units of the noise. Alpha only follows."""
        guides = bands[: min(self._colours, 3)]
        energy: Array = np.square(guides[0])
        for band in guides[1:]:
            cv2.accumulateSquare(band, energy)
        if halved:
            energy = halve(energy)
        energy *= 1 / (len(guides) * self._noise**2)
        return energy

    def _sharpness(self) -> Array:
        """Return the energy of the plane in hand, up to detail some eight pixels wide."""
        fine, coarse = self._pyramid[2].inherited, self._pyramid[3].inherited
        return np.minimum(fine + _COARSE_SHARPNESS * double(coarse, fine.shape), LARGEST_ENERGY)

    def _widen_range(
        self, tile: Tile, channels: Sequence[Sequence[Array]], *, restart: bool
    ) -> None:
        """Count a plane's values in."""
        for number, colour in enumerate(itertools.chain(*channels)):
            values = _rounded(colour[tile.inside], self._dtype)
            for bounds, extreme in ((self._lowest, np.minimum), (self._highest, np.maximum)):
                bound = bounds[number][tile.core]
                extreme(values if restart else bound, values, out=bound)


def _well_inside(view: View, stride: int, margin: int) -> Array | None:
    """Tell where a plane reaches, less a margin, at every `stride`-th pixel."""
    covered = view.coverage(whole_window(view.shape), stride)
    return None if covered is None else cv2.erode(covered.view(np.uint8), square(margin)).view(bool)


def _rounded(values: Array, dtype: np.dtype[np.generic]) -> Array:
    """Give values on the stack's scale its dtype, in one pass where OpenCV has it."""
    if values.dtype == dtype:
        return values
    if dtype in (np.uint8, np.uint16):
        depth = cv2.CV_8U if dtype == np.uint8 else cv2.CV_16U
        return np.asarray(cv2.addWeighted(values, 1, values, 0, 0, dtype=depth))
    return to_dtype(values, dtype)


def _masked(energy: Array, weights: Array | None) -> Array:
    """Discount energy that comes from the alignment: streaks at the border, and distortions."""
    return energy if weights is None else energy * weights
