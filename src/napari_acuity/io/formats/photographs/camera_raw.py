"""Camera raw files, developed to 16-bit sRGB with rawpy.

Nothing is adjusted to the content of a frame, so equal light gives equal values in all frames.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import check_limits, import_extra
from napari_acuity.io.formats.photographs.exif import exif_of_tiff
from napari_acuity.io.formats.uncompressed import Snapshot
from napari_acuity.io.series import Series, Stored

_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's code for each of LibRaw's
_SRGB_CURVE = (2.4, 12.92)


@dataclass(frozen=True)
class RawDeveloper:
    """Develops a raw file with the white balance that the camera chose for `reference`."""

    file: Snapshot
    reference: Snapshot

    def __call__(self, _: int) -> Array:
        """Return the pixels as the sensor lies, before any rotation."""
        self.file.check_unchanged()
        white_balance = _white_balance(self.reference)
        with _opened(self.file.path) as raw:
            # LibRaw widens an 8-bit film scan to 16 bits, but leaves its white level at 255. Such
            # a scan is a finished picture, which needs no further curve.
            is_scan = raw.white_level <= 255 < raw.raw_image.max()
            pixels: Array = raw.postprocess(
                output_bps=16,
                gamma=(1, 1) if is_scan else _SRGB_CURVE,
                user_sat=65535 if is_scan else None,
                user_wb=white_balance,
                no_auto_bright=True,
                adjust_maximum_thr=0,  # or white would follow the brightest pixel of each frame
                user_flip=0,
            )
        return pixels


def list_series(path: Path) -> list[Series]:
    """Describe the one picture in a file."""
    file = Snapshot.of(path)
    develop = RawDeveloper(file, file)
    with _opened(path) as raw:
        sizes, is_grey = raw.sizes, raw.num_colors == 1
        exif = exif_of_tiff(path) or _exif_of_preview(raw)
    check_limits(path, {"Y": sizes.height, "X": sizes.width})
    shape: tuple[int, ...] = (sizes.height, sizes.width, 1 if is_grey else 3)
    if sizes.pixel_aspect != 1 or sizes.width > sizes.raw_width or sizes.height > sizes.raw_height:
        shape = develop(0).shape  # a sensor with oblong or diagonal pixels is resampled
    return Stored(
        path,
        "YXS",
        shape,
        np.dtype(np.uint16),
        develop,
        block_ndim=3,
        exif=exif,
        orientation=_ORIENTATION_OF_FLIP[sizes.flip & 7],
    ).series()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rawpy = import_extra("rawpy", "raw", path)
    try:
        with rawpy.RawPy() as raw:
            raw.open_file(str(path))
            yield raw
    except rawpy.LibRawFileUnsupportedError as error:
        raise FileError(
            f"rawpy cannot read {path}; if the camera is new, upgrade rawpy or convert it to DNG."
        ) from error


@lru_cache(maxsize=16)
def _white_balance(file: Snapshot) -> list[float] | None:
    """Return the camera's factors for the colours. None chooses those for daylight."""
    with _opened(file.path) as raw:
        factors = list(raw.camera_whitebalance)
    return factors if all(factors[:3]) else None


def _exif_of_preview(raw: Any) -> bytes | None:
    """Files that are not built like TIFF may still have EXIF data in their JPEG preview."""
    from PIL import JpegImagePlugin

    with suppress(Exception):  # rawpy and Pillow have many ways to say that there is none
        return JpegImagePlugin.JpegImageFile(io.BytesIO(raw.extract_thumb().data)).info.get("exif")
    return None
