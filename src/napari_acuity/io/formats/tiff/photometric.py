"""Convert the colour models of TIFF to grey, in which 0 is black, or to RGB."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from tifffile import PHOTOMETRIC

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn

Conversion: TypeAlias = Callable[[Array], Array]

_MEASUREMENTS = ("ome", "imagej", "lsm", "stk")  # these use a palette only to show the values
_JPEG = (6, 7, 33007, 34892)  # compressions whose decoder converts YCbCr itself
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)
_USUAL_LUMA = (0.299, 0.587, 0.114)


@dataclass(frozen=True)
class Converted:
    """Reads a page by its number and converts it. A single conversion serves all pages."""

    load: Callable[[int], Array]
    shape: tuple[int, ...]
    conversions: tuple[Conversion, ...]

    def __call__(self, number: int) -> Array:
        """Return the converted page."""
        convert = self.conversions[number % len(self.conversions)]
        return convert(self.load(number).reshape(self.shape))


def is_colour(page: Any) -> bool:
    """Tell whether the samples of a page are red, green and blue after `conversions_for`."""
    return page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) or is_cmyk(page)


def is_cmyk(page: Any) -> bool:
    """Tell whether a page holds the four inks of a printer."""
    four_inks = page.samplesperpixel == 4 and page.tags.valueof("InkSet", 1) == 1
    return bool(page.photometric == PHOTOMETRIC.SEPARATED and four_inks and page.dtype.kind == "u")


def needs_libtiff(page: Any) -> bool:
    """Tell whether a page is YCbCr with subsampled colour, which tifffile cannot read."""
    is_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    return bool(is_ycbcr and page.is_subsampled and page.axes == "YXS" and page.dtype == np.uint8)


def conversions_for(path: Path, kind: str, pages: Sequence[Any]) -> tuple[Conversion, ...]:
    """Return a conversion for each page, or none if the stored values are right as they are."""
    if pages[0].photometric == PHOTOMETRIC.PALETTE:
        return () if kind in _MEASUREMENTS else _palettes(pages)
    conversions = tuple(_conversion(path, kind, page) for page in pages)
    return tuple(one or np.asarray for one in conversions) if any(conversions) else ()


def _palettes(pages: Sequence[Any]) -> tuple[Conversion, ...]:
    if any(page.colormap is None for page in pages):
        return ()
    tables = [page.colormap.T for page in pages]
    is_grey = all((table == table[:, :1]).all() for table in tables)
    if is_grey and all((np.diff(table[:, 0].astype(int)) > 0).all() for table in tables):
        return ()  # a rising grey ramp: the stored values are more exact than 8-bit greys
    tables = [np.asarray(t >> 8 if t.max() > 255 else t, np.uint8) for t in tables]
    return tuple(partial(np.take, table[:, 0] if is_grey else table, axis=0) for table in tables)


def _conversion(path: Path, kind: str, page: Any) -> Conversion | None:
    # tifffile reports WhiteIsZero when the tag is missing, too.
    if page.tags.valueof("PhotometricInterpretation") == PHOTOMETRIC.MINISWHITE:
        return _inversion(path, kind, page)
    samples_at = page.axes.find("S")
    decoder_converts = needs_libtiff(page) or (page.compression in _JPEG and page.planarconfig == 1)
    if page.photometric == PHOTOMETRIC.YCBCR and samples_at >= 0 and not decoder_converts:
        largest = 2**page.bitspersample - 1
        middle = (largest + 1) / 2
        luma = _fractions(page, "YCbCrCoefficients") or _USUAL_LUMA
        levels = _fractions(page, "ReferenceBlackWhite") or (0, largest, *(middle, largest) * 2)
        return partial(_from_ycbcr, samples_at, largest, luma, levels)
    if is_cmyk(page):
        return partial(_from_cmyk, samples_at)
    if page.photometric in _LAB:
        warn(f"{path} is in Lab colour, and L, a and b were read as channels; export it as RGB.")
    return None


def _inversion(path: Path, kind: str, page: Any) -> Conversion | None:
    if page.dtype.kind == "b" and kind == "shaped":  # tifffile marks every mask that it saves so
        return None
    if kind in _MEASUREMENTS or page.dtype.kind == "f":
        warn(
            f"{path} is marked to be shown as a negative. Its values are measurements, so they "
            "were not inverted."
        )
        return None
    largest = -1 if page.dtype.kind == "i" else 2**page.bitspersample - 1
    return partial(_inverted, page.axes.find("S"), page.dtype.type(largest))


def _inverted(samples_at: int, largest: Any, pixels: Array) -> Array:
    inverted: Array = pixels ^ largest
    if samples_at >= 0:  # further samples, such as alpha, are not grey values
        np.moveaxis(inverted, samples_at, 0)[1:] = np.moveaxis(pixels, samples_at, 0)[1:]
    return inverted


def _fractions(page: Any, tag: str) -> tuple[float, ...]:
    numbers = page.tags.valueof(tag, ())
    return tuple(top / bottom for top, bottom in zip(numbers[::2], numbers[1::2], strict=True))


def _from_ycbcr(
    samples_at: int, largest: int, luma: Sequence[float], levels: Sequence[float], pixels: Array
) -> Array:
    """Apply the formulas of TIFF 6.0, sections 20 and 21."""
    samples = np.moveaxis(pixels, samples_at, 0)
    y, cb, cr = (
        (samples[n].astype(np.float32) - levels[2 * n]) * span / (levels[2 * n + 1] - levels[2 * n])
        for n, span in enumerate((largest, largest // 2, largest // 2))
    )
    red, blue = y + cr * (2 - 2 * luma[0]), y + cb * (2 - 2 * luma[2])
    green = (y - luma[0] * red - luma[2] * blue) / luma[1]
    rgb = np.stack([red, green, blue, *samples[3:]], samples_at)
    return np.asarray(np.clip(np.rint(rgb), 0, largest), pixels.dtype)


def _from_cmyk(samples_at: int, pixels: Array) -> Array:
    *inks, black = np.moveaxis(~pixels, samples_at, 0)
    rgb = np.stack(inks, samples_at) * np.expand_dims(black / np.iinfo(black.dtype).max, samples_at)
    return np.asarray(np.rint(rgb), pixels.dtype)
