"""PNG, JPEG, BMP and WebP.

Pillow reads the headers. The common kinds of pixels are decoded by imagecodecs, which keeps 16
bits per colour, gives RGB without a copy, and lets other threads run meanwhile.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import imagecodecs
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.io.failures import damaged, decoding
from napari_acuity.io.formats.photographs.exif import orientation_of
from napari_acuity.io.record import SOFTWARE, Record
from napari_acuity.io.series import Series, Stored

_PLUGIN_OF_FIRST_BYTE = {0x89: "Png", 0xFF: "Jpeg", ord("B"): "Bmp", ord("R"): "WebP"}
_PNG_DEPTH_AT = 24  # in IHDR, which is always the first chunk
_END_OF_JPEG = b"\xff\xd9"


def list_series(path: Path) -> list[Series]:
    """Describe the one picture in a file."""
    with decoding(path, OSError), path.open("rb") as file:
        picture = _header(file)
        pixels_at = file.tell()
        file.seek(_PNG_DEPTH_AT)
        deep = picture.format == "PNG" and file.read(1) == b"\x10"
        mode = _mode(picture, deep)
        if getattr(picture, "n_frames", 1) > 1:
            warn(f"{path} is an animation, of which only the first frame was read.")
    if picture.format == "JPEG" and picture.mode == mode:
        load = partial(_decode_jpeg, path, pixels_at)
    elif picture.format == "PNG" and (deep or picture.mode == mode in ("RGB", "RGBA")):
        load = partial(_decode_png, path, mode)
    else:
        load = partial(_decode_with_pillow, path, mode)
    shape = (picture.height, picture.width, len(mode))
    record = Record.parse(picture.info.get(SOFTWARE) or picture.info.get("comment"))
    return Stored(
        path,
        "YXS",
        shape,
        np.dtype(np.uint16 if deep else bool if mode == "1" else np.uint8),
        load,
        block_ndim=3,
        icc_profile=None if picture.mode == "CMYK" else picture.info.get("icc_profile") or None,
        exif=picture.info.get("exif") or None,
        orientation=orientation_of(picture.info.get("exif")),
        **(record.metadata() if record else {}),
    ).series()


def _header(file: IO[bytes]) -> Any:
    """Open a picture. `Image.open` would load other plugins, and apply a size limit of its own."""
    name = _PLUGIN_OF_FIRST_BYTE[file.read(1)[0]]
    file.seek(0)
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(file)


def _mode(picture: Any, deep: bool) -> str:
    """Choose among 1, L, RGB and RGBA. Grey with alpha becomes RGBA, and palettes are applied."""
    if picture.mode in ("RGBA", "LA", "PA"):
        return "RGBA"
    if picture.mode == "P":
        if "transparency" in picture.info:
            return "RGBA"
        layout, colours = picture.palette.getdata()
        entries = np.frombuffer(colours, np.uint8).reshape(-1, len(layout))[:, :3]
        return "L" if (entries == entries[:, :1]).all() else "RGB"
    if picture.mode in ("1", "L"):
        return str(picture.mode)
    return "L" if deep and picture.mode != "RGB" else "RGB"


def _decode_jpeg(path: Path, pixels_at: int, _: int) -> Array:
    content = path.read_bytes()
    if content.rfind(_END_OF_JPEG, pixels_at) < 0:  # the decoder would fill the rest with grey
        raise damaged(path, "its end is missing")
    return np.asarray(imagecodecs.jpeg8_decode(content))


def _decode_png(path: Path, mode: str, _: int) -> Array:
    pixels = np.atleast_3d(imagecodecs.png_decode(path.read_bytes()))
    if pixels.shape[2] == 2 and mode == "RGBA":
        return pixels[..., [0, 0, 0, 1]]
    return pixels[..., : len(mode)]  # without the alpha that stands for one transparent colour


def _decode_with_pillow(path: Path, mode: str, _: int) -> Array:
    with decoding(path, OSError, ValueError), path.open("rb") as file:
        picture = _header(file)
        return np.array(picture if picture.mode == mode else picture.convert(mode))
