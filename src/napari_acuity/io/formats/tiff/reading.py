"""TIFF: plain, ImageJ, OME, BigTIFF and LSM, read with tifffile."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import tifffile

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import check_limits, damaged
from napari_acuity.io.formats.tiff.metadata import metadata_of
from napari_acuity.io.formats.tiff.ome_xml import OmeImage, metadata_file, parse_images
from napari_acuity.io.formats.tiff.pages import logged_complaints, page_reader
from napari_acuity.io.series import UNLABELLED, Series, Stored

_OUR_AXES = {"Q": UNLABELLED, "I": UNLABELLED, "E": "C", "R": "position", "P": "position"}
_COLOUR = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)
_MEASUREMENTS = ("ome", "imagej", "lsm")  # in these, a palette is only a way to show the values


def list_series(path: Path) -> list[Series]:
    """List the series of a file, less its thumbnails and reduced copies."""
    return [series for array in _arrays(path) for series in array.series()]


def _arrays(path: Path, **flags: Any) -> list[Stored]:
    # Micro-Manager's stacks are OME-TIFF too, and only as that do they have a calibration.
    with (
        logged_complaints() as complaints,
        tifffile.TiffFile(path, is_mmstack=False, **flags) as tiff,
    ):
        if not tiff.pages:
            raise damaged(path, "it has no page")
        if "omexml" not in flags and (other := _metadata_file(path, tiff)):
            if other.suffix.lower() in (".tif", ".tiff"):
                return _arrays(other, omexml=None)
            return _arrays(path, omexml=other.read_text("utf-8-sig"))
        images = _checked_claims(path, tiff)
        full = [series for series in tiff.series if not series.keyframe.is_reduced] or tiff.series
        if len(full) > 1 and all(series.kind == "shaped" and len(series) == 1 for series in full):
            return _arrays(path, is_shaped=False)  # a stack that a script saved plane by plane
        _check_complete(path, full, complaints)
        described = len(images) == len(full) and full[0].kind == "ome"
        return [
            _stored(path, tiff, series, images[number] if described else None)
            for number, series in enumerate(full)
        ]


def _metadata_file(path: Path, tiff: Any) -> Path | None:
    """Return the file that describes an OME-TIFF which holds only pixels, if it is beside it."""
    name = metadata_file(tiff.ome_metadata) if tiff.is_ome else ""
    other = path.with_name(Path(name).name) if name else path
    if not other.is_file():
        warn(f"{path} is described in {name}, which is missing, so its axes are unknown.")
    return other if other != path and other.is_file() else None


def _checked_claims(path: Path, tiff: Any) -> list[OmeImage]:
    """Check the sizes in the description, for which tifffile would allocate. Return OME's."""
    first, counts = tiff.pages.first, tiff.imagej_metadata or {}
    sizes = {key: max(int(counts.get(key, 1)), 1) for key in ("frames", "slices", "channels")}
    check_limits(path, sizes | {"Y": first.imagelength, "X": first.imagewidth})
    try:
        images = parse_images(tiff.ome_metadata) if tiff.is_ome else []
    except ParseError:
        warn(f"The OME-XML in {path} is damaged, so its axes and calibration are unknown.")
        return []
    for image in images:
        check_limits(path, image.sizes)
    return images


def _check_complete(path: Path, series: list[Any], complaints: list[logging.LogRecord]) -> None:
    """Refuse a file whose pages break off, or of which one page differs from the rest."""
    for complaint in complaints:
        source, _, message = complaint.getMessage().partition("> ")
        if "TiffPages" in source or "corrupted file" in message:
            raise damaged(path, "its pages break off")
        if "TiffTag 270 " in message:
            raise damaged(path, "its description is cut off")
        if "TiffTag" in source and complaint.levelno >= logging.ERROR:
            warn(f"A tag of {path} is damaged, so its calibration or colours may be wrong.")
        if "OME series failed to read" in message:
            other = message.partition("failed to read ")[2].partition(" raised")[0]
            raise FileError(f"{path} refers to {other}, which cannot be read; copy it there too.")
    if series[0].kind == "generic" and len(series) > 1:
        odd, usual = min(series, key=len), max(series, key=len)
        warn(
            f"The pages of {path} differ in size or type, and each kind is a series: page "
            f"{odd.keyframe.index} is {_kind(odd)}, page {usual.keyframe.index} {_kind(usual)}."
        )


def _kind(series: Any) -> str:
    return f"{' x '.join(map(str, series.keyframe.shape))} {series.dtype}"


def _stored(path: Path, tiff: Any, series: Any, ome: OmeImage | None) -> Stored:
    key = series.keyframe
    if key.dtype is None or key.dtype.kind not in "buif":
        raise FileError(f"The pixels of {path} are not real numbers of a usual size; convert it.")
    check_limits(path, {"Y": max(key.tilelength, 1), "X": max(key.tilewidth, 1)})
    axes = [_our_axis(letter, key) for letter in series.axes]
    shape, dtype = tuple(series.shape), series.dtype
    spanned = [n for n in range(2, len(shape) + 1) if math.prod(shape[-n:]) == key.size]
    block_ndim = spanned[-1] if spanned else len(shape)
    load, files = page_reader(path, series)
    if (palette := _palette(series)) is not None:
        load = partial(_coloured, load, palette)
        axes, shape, dtype, block_ndim = [*axes, "S"], (*shape, 3), palette.dtype, block_ndim + 1
    return Stored(
        path,
        axes,
        shape,
        dtype,
        load,
        block_ndim,
        icc_profile=key.iccprofile,
        files=files,
        **metadata_of(tiff, series, ome),
    )


def _our_axis(letter: str, page: Any) -> str:
    if letter == "S" and page.photometric not in _COLOUR:
        return "C"
    if letter in "TZCYXS":
        return letter
    return _OUR_AXES.get(letter) or tifffile.TIFF.AXES_NAMES.get(letter, UNLABELLED)


def _palette(series: Any) -> Array | None:
    """Return the 8-bit colours of a picture whose pixels are only their numbers."""
    key = series.keyframe
    if key.photometric != tifffile.PHOTOMETRIC.PALETTE or series.kind in _MEASUREMENTS:
        return None
    if key.colormap is None or (key.colormap == key.colormap[0]).all():
        return None
    colours = key.colormap.T
    return np.asarray(colours >> 8 if colours.max() > 255 else colours, np.uint8)


def _coloured(load: Callable[[int], Array], palette: Array, number: int) -> Array:
    return palette.take(load(number), axis=0)
