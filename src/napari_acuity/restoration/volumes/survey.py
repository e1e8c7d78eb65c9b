"""A quick look at some planes of a channel, to learn about its camera and where its specimen is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.restoration.volumes.richardson_lucy import Camera

_MOST_PLANES = 12  # of each volume
_BLOCK = 8  # px; the mean of such a square has little noise left
_DARKEST = 0.001  # the fraction of the blocks that is darker than the offset
_HAZE_IN_DARKEST = 0.75
_LEAST_FLOOR = 3  # times the noise in the dark, so that few values fall below it
_LEAST_SATURATED = 5  # voxels at the camera's highest value; fewer are chance
_SAMPLE_SHAPE = (32, 80, 80)
_MAP_SIDE = 128


@dataclass(frozen=True)
class Survey:
    """What the look at a channel has found.

    Attributes
    ----------
    sample : array
        A small volume from the brightest part of the specimen.
    light_map : array
        A coarse YX map of the mean light above the offset.
    """

    camera: Camera
    sample: Array
    light_map: Array


def survey(
    source: Source, axis: str, volumes: list[Index], offset: float | None, progress: Progress
) -> Survey:
    """Look at the first, the middle and the last of a channel's volumes."""
    middle = volumes[len(volumes) // 2]
    depth = source.sizes[axis]
    numbers = np.unique(np.linspace(0, depth - 1, _MOST_PLANES).round().astype(int)).tolist()
    looked_at = [middle, *(end for end in (volumes[0], volumes[-1]) if end != middle)]
    places = [{**volume, axis: number} for volume in looked_at for number in numbers]
    blocks, tops, at_top, noises = [], [], [], []
    for count, place in enumerate(progress.each(places, "Measuring the noise")):
        plane = source.plane(place).astype(np.result_type(source.dtype, np.float32))
        size = [math.ceil(length / _BLOCK) for length in plane.shape[::-1]]
        blocks.append(cv2.resize(plane, size, interpolation=cv2.INTER_AREA))
        tops.append(float(plane.max()))
        at_top.append(np.count_nonzero(plane == tops[-1]))
        if count % 4 == 1:
            noises.append(measure_noise(plane))

    top = max(tops)
    clipped = sum(count for value, count in zip(tops, at_top, strict=True) if value == top)
    is_limit = source.dtype.kind in "ui" and top >= 255 and math.log2(top + 1).is_integer()
    saturation = top if is_limit and clipped >= _LEAST_SATURATED else math.inf
    darkest = float(np.quantile(blocks, _DARKEST))
    camera = Camera(*_offset_and_floor(noises, darkest, top, offset), saturation)
    brightness = np.array(blocks[: len(numbers)])
    light = np.maximum(np.mean(blocks, axis=0) - camera.offset, 0)
    light_map = cv2.resize(light, (_MAP_SIDE, _MAP_SIDE), interpolation=cv2.INTER_AREA)
    return Survey(camera, _brightest_part(source, axis, middle, brightness, numbers), light_map)


def _offset_and_floor(
    noises: list[NoiseModel], darkest: float, top: float, offset: float | None
) -> tuple[float, float]:
    """Return the `Camera`'s offset, unless it is given, and its floor."""
    span = top - darkest or 1.0
    dark_sigma = min(noise.read_noise for noise in noises)
    # The variance falls with the light, and would be 0 at this level. Where it does not fall, any
    # level far below the data serves.
    noiseless = median(
        [
            max(noise.offset - noise.read_noise**2 / noise.gain, darkest - span)
            if noise.gain
            else darkest - span * bool(noise.read_noise)
            for noise in noises
        ]
    )
    if offset is None:
        # The offset lies between that level and the darkest areas, which may hold some haze. One
        # that is too high does more harm than one that is too low.
        offset = darkest - _HAZE_IN_DARKEST * max(darkest - max(noiseless, 0), 0)
        if -dark_sigma < offset < 0:  # it was subtracted before, and only the noise is negative
            offset = 0.0
    return offset, max(offset - noiseless, _LEAST_FLOOR * dark_sigma, 1e-4 * span)


def _brightest_part(
    source: Source, axis: str, volume: Index, blocks: Array, numbers: list[int]
) -> Array:
    lengths = (source.sizes[axis], *source.plane_shape)
    sides = np.minimum(_SAMPLE_SHAPE, lengths)
    size = np.maximum(sides * blocks.shape // lengths, 1)
    light = ndimage.uniform_filter(blocks - blocks.min(), size, mode="constant")
    plane, row, column = np.unravel_index(light.argmax(), light.shape)
    centre = np.array([numbers[plane], row * _BLOCK, column * _BLOCK])
    starts = np.clip(centre - sides // 2, 0, lengths - sides)
    z, y, x = (slice(int(a), int(a + side)) for a, side in zip(starts, sides, strict=True))
    planes = source.planes(axis, volume, (y, x))
    return np.array([planes[number] for number in range(z.start, z.stop)])
