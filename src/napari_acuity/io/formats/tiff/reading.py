"""TIFF: plain, ImageJ, OME, BigTIFF, LSM and MetaMorph, read with tifffile."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import tifffile

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import check_limits, damaged, decoding
from napari_acuity.io.formats.microscopes import ndtiff
from napari_acuity.io.formats.tiff import ome_files, photometric
from napari_acuity.io.formats.tiff.integrity import check_directories
from napari_acuity.io.formats.tiff.metadata import metadata_of
from napari_acuity.io.formats.tiff.ome_xml import OmeImage, parse_images
from napari_acuity.io.formats.tiff.pages import PageSeries, page_reader, quiet_tifffile
from napari_acuity.io.series import UNLABELLED, Series, Stored

_OUR_AXES = {"Q": UNLABELLED, "I": UNLABELLED, "E": "C", "R": "position", "P": "position"}
_THUMBNAIL_SIDE = 512  # pixels, at most
_PLAIN_FLAGS = {"metaseries", "micromanager", "multipage"}  # these leave the order of pages alone
_IMAGEJ_COUNTS = {"T": "frames", "Z": "slices", "C": "channels"}
# Micro-Manager's stacks are OME-TIFF too, and only as that do they have a calibration. A file that
# tifffile calls uniform would have all its pages decoded with the tags of the first.
_FLAGS: dict[str, Any] = {"is_mmstack": False, "is_ndtiff": False, "is_uniform": False}


def list_series(path: Path) -> list[Series]:
    """List the series of a TIFF or ``.companion.ome`` file, without thumbnails and pyramids."""
    if path.suffix.lower() == ".ome":
        arrays = _companion_arrays(path)
    elif ndtiff.is_part_of_dataset(path):
        return ndtiff.list_series(path)
    else:
        arrays = _arrays(path)
    return [series for array in arrays for series in array.series()]


def _arrays(path: Path, **flags: Any) -> list[Stored]:
    with decoding(path), quiet_tifffile(), tifffile.TiffFile(path, **_FLAGS, **flags) as tiff:
        check_directories(path, tiff)
        if "omexml" not in flags and tiff.is_ome:
            xml = tiff.ome_metadata or ""
            if other := ome_files.metadata_file(path, xml):
                if other.suffix.lower() in (".tif", ".tiff"):
                    return _described_in(other, _arrays(other, omexml=None))
                return _companion_arrays(other)
            if (corrected := ome_files.with_current_name(path, xml)) != xml:
                return _arrays(path, omexml=corrected)
        images = _checked_claims(path, tiff)
        if _is_plain_stack(tiff):
            found = _plain_series(path, tiff, [*tiff.pages])
        else:
            full = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
            if len(full) > 1 and all(one.kind == "shaped" and len(one) == 1 for one in full):
                return _arrays(path, is_shaped=False)  # a stack that a script saved plane by plane
            if full[0].kind == "generic":
                found = _plain_series(path, tiff, [page for one in full for page in one])
            else:
                found = [PageSeries.of(one) for one in full]
        described = len(images) == len(found) and found[0].kind == "ome"
        return [
            _stored(path, tiff, series, images[number] if described else None)
            for number, series in enumerate(found)
        ]


def _companion_arrays(companion: Path) -> list[Stored]:
    xml = companion.read_text("utf-8-sig")
    return _described_in(companion, _arrays(ome_files.first_pixel_file(companion, xml), omexml=xml))


def _described_in(file: Path, arrays: list[Stored]) -> list[Stored]:
    """Count the file with the metadata among the files of each array."""
    return [replace(array, files=array.files | {file.resolve()}) for array in arrays]


def _checked_claims(path: Path, tiff: Any) -> list[OmeImage]:
    """Check the sizes in the description before tifffile allocates. Return the OME images."""
    first = tiff.pages.first
    check_limits(path, _imagej_sizes(tiff) | {"Y": first.imagelength, "X": first.imagewidth})
    try:
        images = parse_images(tiff.ome_metadata) if tiff.is_ome else []
    except ParseError:
        warn(f"The OME-XML in {path} is damaged, so its axes and calibration are unknown.")
        return []
    for image in images:
        check_limits(path, image.sizes)
    if any(image.has_pixels for image in images):
        if empty := sum(not image.has_pixels for image in images):
            warn(f"{empty} of the {len(images)} images that {path} describes were never acquired.")
        return [image for image in images if image.has_pixels]
    return images


def _imagej_sizes(tiff: Any) -> dict[str, int]:
    notes = tiff.imagej_metadata or {}
    return {axis: max(int(notes.get(key, 1)), 1) for axis, key in _IMAGEJ_COUNTS.items()}


def _is_plain_stack(tiff: Any) -> bool:
    """Recognise a stack of no dialect, which tifffile would sort in quadratic time."""
    first = tiff.pages.first
    if tiff.flags - _PLAIN_FLAGS or first.subifds or not tiff.pages.is_multipage:
        return False
    return bool(tiff.pages[1].shape == first.shape and not first.is_reduced)


def _plain_series(path: Path, tiff: Any, pages: list[Any]) -> list[PageSeries]:
    """Make one series of all pages of one size and type, however each is compressed."""
    alike: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for page in sorted(pages, key=lambda page: page.treeindex):
        model = page.photometric == tifffile.PHOTOMETRIC.PALETTE, photometric.is_colour(page)
        if page.shape and (not page.is_reduced or pages[0].is_reduced):
            alike[page.shape, page.dtype, model].append(page)
    found = [PageSeries.of_pages(group) for group in alike.values()]
    if len(found) == 2 and _is_thumbnail(found[1], found[0]):
        del found[1]
    if len(found) > 1:
        odd, usual = (choose(found, key=lambda one: one.count).key for choose in (min, max))
        warn(
            f"The pages of {path} differ in size or type, and each kind is a series: page "
            f"{odd.index} is {_size_and_type(odd)}, page {usual.index} {_size_and_type(usual)}."
        )
    planned, key = _imagej_sizes(tiff), found[0].key
    if math.prod(planned.values()) > found[0].count * key.samplesperpixel:
        if found[0].count == 1:  # a large ImageJ stack has only one page, followed by all planes
            raise damaged(path, "it ends before its pixels do")
        axes, shape = "TZC" + key.axes, (*planned.values(), *key.shape)
        found[0] = PageSeries("imagej", key, axes, shape, found[0].pages)
    return found


def _is_thumbnail(small: PageSeries, main: PageSeries) -> bool:
    """Recognise the small second page that Keyence and Olympus SIS do not mark as a thumbnail."""
    sides = [(page.imagelength, page.imagewidth) for page in (small.key, main.key)]
    is_small = all(
        side <= min(full / 2, _THUMBNAIL_SIDE) for side, full in zip(*sides, strict=True)
    )
    return is_small and small.count == 1 and (main.count == 1 or main.key.is_sis)


def _size_and_type(page: Any) -> str:
    return f"{' x '.join(map(str, page.shape))} {page.dtype}"


def _stored(path: Path, tiff: Any, series: PageSeries, ome: OmeImage | None) -> Stored:
    key, shape = series.key, series.shape
    if key.dtype is None or key.dtype.kind not in "buif":
        raise FileError(f"The pixels of {path} are not real numbers of a usual size; convert it.")
    check_limits(path, {"Y": max(key.tilelength, 1), "X": max(key.tilewidth, 1)})
    spanned = [n for n in range(2, len(shape) + 1) if math.prod(shape[-n:]) == key.size]
    load, files = page_reader(series)
    stored = Stored(
        path,
        [_our_axis(letter, key) for letter in series.axes],
        shape,
        key.dtype,
        load,
        block_ndim=spanned[-1] if spanned else len(shape),
        icc_profile=None if photometric.is_cmyk(key) else key.iccprofile,
        acquired=series.acquired(),
        files=files,
        **metadata_of(tiff, series, ome),
    )
    return _converted(stored, series)


def _converted(stored: Stored, series: PageSeries) -> Stored:
    """Apply each page's palette or colour model."""
    key = series.key
    pages = series.pages if series.kind == "generic" else [key]
    conversions = photometric.conversions_for(stored.path, series.kind, pages)
    if not conversions:
        return stored
    load = photometric.Converted(stored.load, key.shape, conversions)
    one_pixel = [size if axis == "S" else 1 for axis, size in zip(key.axes, key.shape, strict=True)]
    sample = conversions[0](np.zeros(one_pixel, key.dtype))
    stored = replace(stored, load=load, dtype=sample.dtype)
    if sample.ndim > key.ndim:  # a palette adds the colour axis
        axes, shape = [*stored.axes, "S"], (*stored.shape, 3)
        return replace(stored, axes=axes, shape=shape, block_ndim=stored.block_ndim + 1)
    if photometric.is_cmyk(key):
        shape = tuple(3 if a == "S" else n for a, n in zip(stored.axes, stored.shape, strict=True))
        return replace(stored, shape=shape)
    return stored


def _our_axis(letter: str, page: Any) -> str:
    if letter == "S" and not photometric.is_colour(page):
        return "C"
    if letter in "TZCYXS":
        return letter
    return _OUR_AXES.get(letter) or tifffile.TIFF.AXES_NAMES.get(letter, UNLABELLED)
