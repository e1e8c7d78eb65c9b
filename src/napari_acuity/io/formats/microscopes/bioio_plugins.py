"""Any other format, read with bioio if the user has installed it with a plugin for that format."""

from __future__ import annotations

import re
import threading
from datetime import timedelta
from functools import lru_cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.io.formats.uncompressed import Snapshot
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

_lock = threading.Lock()  # a plugin's reader need not be safe for threads


def list_series(path: Path) -> list[Series]:
    """List the scenes that bioio finds."""
    if not (find_spec("bioio") and entry_points(group="bioio.readers")):
        raise _no_reader(path)
    file = Snapshot.of(path)
    try:
        with _lock:
            scenes = _scene(file, 0).scenes
    except import_module("bioio_base.exceptions").UnsupportedFileFormatError as error:
        raise _no_reader(path) from error
    return [Series(str(name), partial(_open, file, number)) for number, name in enumerate(scenes)]


def _no_reader(path: Path) -> FileError:
    return FileError(
        f"{path} is in no format that napari-acuity reads by itself, and no installed plugin of "
        "bioio reads it. Convert it to OME-TIFF, or install bioio and a plugin for the format. For "
        "Imaris, Olympus and most other microscopes: pip install bioio bioio-bioformats"
    )


@lru_cache(maxsize=2)
def _scene(file: Snapshot, number: int) -> Any:
    image = import_module("bioio").BioImage(file.path)
    image.set_scene(number)
    return image


def _open(file: Snapshot, scene: int) -> Acquisition:
    with _lock:
        image = _scene(file, scene)
        axes = "TCZYX" + "S" * ("S" in image.dims.order)
        sizes, interval = image.physical_pixel_sizes, getattr(image, "time_interval", None)
        seconds = interval.total_seconds() if isinstance(interval, timedelta) else interval
        # bioio invents names such as Channel:0:1 for channels that have none.
        names = [re.sub(r"^Channel:.*", "", str(name)) for name in image.channel_names]
        shape = tuple(getattr(image.dims, axis) for axis in axes)
        stored = Stored(
            file.path,
            axes,
            shape,
            np.dtype(image.dtype),
            partial(_plane, file, scene, axes[3:], shape[:3]),
            block_ndim=len(axes) - 3,
            spacing=spacing_from(T=(seconds, "s"), **{a: (getattr(sizes, a), "um") for a in "ZYX"}),
            channels=names,
        )
    return stored.series()[0].open()


def _plane(file: Snapshot, scene: int, axes: str, shape: tuple[int, ...], number: int) -> Array:
    file.check_unchanged()
    place = dict(zip("TCZ", map(int, np.unravel_index(number, shape)), strict=True))
    with _lock:
        plane = _scene(file, scene).get_image_dask_data(axes, **place)
        return to_numpy(plane, in_this_thread=True)
