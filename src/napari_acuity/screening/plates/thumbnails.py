"""A small picture in which a reader can judge a field's focus."""

from __future__ import annotations

import itertools

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.screening.tiling import Tiling

SIDE = 224  # px

_MOST_CANDIDATES = 6  # along each axis
_CONTRAST = (0.2, 99.9)  # percentiles
_COARSE = 8  # px; averaging over this many removes noise and hot pixels, but not cells
_QUALITY = 92


def thumbnail(source: Source, index: Index) -> bytes:
    """Return a JPEG of the part of a plane with the most contrast.

    It is a crop and is not reduced, because a reduced image would hide the blur.
    """
    read = Tiling.of(source).reader(index)
    windows = itertools.product(_spans(source.sizes["Y"]), _spans(source.sizes["X"]))
    crops = (without_alpha(read(window)).astype(np.float32) for window in windows)
    crop = max(crops, key=_contrast)
    low, high = np.percentile(crop, _CONTRAST)
    pixels = np.rint(np.clip((crop - low) / (high - low or 1), 0, 1) * 255).astype(np.uint8)
    blue_first = pixels[..., ::-1] if pixels.ndim == 3 else pixels
    return bytes(cv2.imencode(".jpg", blue_first, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1])


def _spans(length: int) -> list[slice]:
    count = min(-(-length // SIDE), _MOST_CANDIDATES)
    starts = np.linspace(0, max(length - SIDE, 0), count).astype(int).tolist()
    return [slice(start, min(start + SIDE, length)) for start in starts]


def _contrast(crop: Array) -> float:
    coarse = cv2.resize(
        luminance(crop), None, fx=1 / _COARSE, fy=1 / _COARSE, interpolation=cv2.INTER_AREA
    )
    return float(np.abs(cv2.Laplacian(coarse, cv2.CV_32F)).mean())
