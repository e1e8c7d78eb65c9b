"""GIF, read with Pillow. Each frame is drawn over the earlier ones, so all are decoded together."""

from __future__ import annotations

from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, ImageSequence

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import check_limits, damaged, decoding
from napari_acuity.io.formats.uncompressed import Snapshot
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

_MOST_PIXELS = 2**29  # of all frames together, which take 2 GiB as RGBA
_TRAILER = b";"


def list_series(path: Path) -> list[Series]:
    """Describe the frames of a file. They are grey or RGB, unless some pixels are transparent."""
    file = Snapshot.of(path)
    frames, milliseconds = _decoded(file)
    return Stored(
        path,
        "TYXS",
        frames.shape,
        frames.dtype,
        partial(_frame, file),
        block_ndim=3,
        spacing=spacing_from(T=(milliseconds, "ms")),
    ).series()


@lru_cache(maxsize=1)
def _decoded(file: Snapshot) -> tuple[Array, float]:
    """Return all frames, and the usual time for which one is shown."""
    path, durations = file.path, []
    with decoding(path, OSError, IndexError), GifImagePlugin.GifImageFile(path) as picture:
        count, (width, height) = picture.n_frames, picture.size
        check_limits(path, {"T": count, "Y": height, "X": width})
        if count * height * width > _MOST_PIXELS:
            raise FileError(f"{path} is too long to decode at once; convert it to a video.")
        frames = np.empty((count, height, width, 4), np.uint8)
        for number, frame in enumerate(ImageSequence.Iterator(picture)):
            frames[number] = np.asarray(frame.convert("RGBA"))
            durations.append(frame.info.get("duration", 0))
    if _TRAILER not in path.read_bytes().rstrip(b"\0\r\n")[-1:]:
        raise damaged(path, "its end is missing")
    if (frames[..., 3] == 255).all():
        is_grey = (frames[..., 1:3] == frames[..., :1]).all()
        frames = frames[..., : 1 if is_grey else 3].copy()
    return frames, float(np.median(durations))


def _frame(file: Snapshot, number: int) -> Array:
    file.check_unchanged()
    return np.array(_decoded(file)[0][number])
