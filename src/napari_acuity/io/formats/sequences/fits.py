"""FITS, the format of astronomers. astropy reads and writes the headers.

Rows keep the order in which they are stored, on reading and on writing. A result then lies the
same way up as its input in every astronomical program.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.errors import warn
from napari_acuity.io.failures import check_limits, decoding, import_extra
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.formats.sequences.bayer import PATTERNS, demosaic
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot
from napari_acuity.io.record import Record
from napari_acuity.io.series import UNLABELLED, Series, Stored

_RECORD_KEY, _AXES_KEY = "ACUITY", "ACUAXES"
_BLOCK_BYTES = 2880  # the header and the pixels are each padded to a multiple of this
_SUBSTITUTES = {"bool": "uint8", "int8": "int16", "float16": "float32"}


@dataclass(frozen=True)
class _Pixels:
    """Reads the planes of one header unit, and applies its scale and its zero point."""

    blocks: RawBlocks
    scale: float
    zero: float

    @property
    def dtype(self) -> np.dtype[Any]:
        stored = self.blocks.dtype
        if (self.scale, self.zero) == (1, 0):
            return stored
        if self.scale == 1 and stored.kind == "i" and self.zero == -np.iinfo(stored).min:
            return np.dtype(f"u{stored.itemsize}")  # the way in which FITS stores unsigned values
        return np.result_type(stored, np.float32)

    def __call__(self, number: int) -> Array:
        values = self.blocks(number).astype(self.dtype)
        values *= self.dtype.type(self.scale)
        values += self.dtype.type(self.zero)  # unsigned values wrap around, as they must
        return values


def list_series(path: Path) -> list[Series]:
    """List the images in a file. Unnamed images of one shape and type are frames of a sequence."""
    fits = import_extra("astropy.io.fits", "fits", path)
    with (
        decoding(path, OSError),
        warnings.catch_warnings(action="ignore"),  # capture programs seldom follow all the rules
        path.open("rb") as file,
        fits.open(file, memmap=False) as units,
    ):
        images = [n for n, unit in enumerate(units) if unit.is_image and len(unit.shape) > 1]
        arrays = [
            _stored(path, n, units[n], isinstance(units[n], fits.CompImageHDU)) for n in images
        ]
    if len(arrays) > 1 and len({(one.name, one.shape, one.dtype) for one in arrays}) == 1:
        first = arrays[0]
        load = partial(
            _in_turn, [one.load for one in arrays], math.prod(first.shape[: -first.block_ndim])
        )
        arrays = [
            replace(first, axes=["T", *first.axes], shape=(len(arrays), *first.shape), load=load)
        ]
    return [series for array in arrays for series in array.series()]


def _stored(path: Path, number: int, unit: Any, is_compressed: bool) -> Stored:
    header, shape = unit.header, tuple(unit.shape)
    check_limits(path, {"Y": shape[-2], "X": shape[-1], "Z": math.prod(shape[:-2])})
    record = Record.parse(header.get(_RECORD_KEY))
    axes = [*header.get(_AXES_KEY, "")]
    if len(axes) != len(shape):  # three planes are red, green and blue by convention
        axes = [*[UNLABELLED] * (len(shape) - 2), "Y", "X"]
        axes = ["S", "Y", "X"] if shape[:-2] == (3,) else axes
    block_ndim = 3 if "S" in axes else 2
    load: Callable[[int], Array]
    if is_compressed:
        load = partial(_decompressed, Snapshot.of(path), number, shape[:-block_ndim])
        dtype = unit.section[(slice(1),) * len(shape)].dtype
    else:
        bits = header["BITPIX"]
        stored = np.dtype("u1" if bits == 8 else f">{'i' if bits > 0 else 'f'}{abs(bits) // 8}")
        count = math.prod(shape[-block_ndim:])
        blocks = RawBlocks(Snapshot.of(path), unit.fileinfo()["datLoc"], stored, count)
        blocks.check_holds(math.prod(shape[:-block_ndim]))
        load = _Pixels(blocks, header.get("BSCALE", 1), header.get("BZERO", 0))
        dtype = load.dtype
    if "S" not in axes and (pattern := _bayer_pattern(path, header, dtype)):
        load = partial(_coloured, load, shape[-2:], pattern)
        axes, shape, block_ndim = [*axes, "S"], (*shape, 3), 3
    name, metadata = str(header.get("EXTNAME", "")), record.metadata() if record else {}
    return Stored(path, axes, shape, dtype, load, block_ndim, name, **metadata)


def _bayer_pattern(path: Path, header: Any, dtype: np.dtype[Any]) -> str:
    """Return the colours of the first two pixels in the first two stored rows, if they have any."""
    pattern = str(header.get("BAYERPAT", "")).strip().upper()
    if pattern in ("", "NONE"):
        return ""
    if pattern not in PATTERNS or dtype.name not in ("uint8", "uint16"):
        warn(f"{path} has a {pattern} colour mosaic of {dtype.name}, which was read as grey.")
        return ""
    down, across = int(header.get("YBAYROFF", 0)), int(header.get("XBAYROFF", 0))
    if header.get("ROWORDER") == "BOTTOM-UP":  # the pattern is that of the sensor's top rows
        down += header["NAXIS2"] - 1
    return "".join(np.roll(np.reshape([*pattern], (2, 2)), (down, across), (0, 1)).flat)


def _coloured(load: Callable[[int], Array], shape: tuple[int, ...], pattern: str, n: int) -> Array:
    return demosaic(load(n).reshape(shape), pattern)


def _in_turn(loads: list[Callable[[int], Array]], count: int, number: int) -> Array:
    return loads[number // count](number % count)


def _decompressed(file: Snapshot, unit: int, leading: tuple[int, ...], number: int) -> Array:
    file.check_unchanged()
    with import_extra("astropy.io.fits", "fits", file.path).open(file.path, memmap=False) as units:
        return np.asarray(units[unit].section[(*map(int, np.unravel_index(number, leading)), ...)])


def write_fits(draft: Path, outgoing: Outgoing) -> None:
    """Write one image, a plane at a time. Red, green and blue are planes of their own."""
    fits = import_extra("astropy.io.fits", "fits", outgoing.path)
    outgoing = outgoing.held_as(_SUBSTITUTES)
    image, dtype = outgoing.image, outgoing.dtype
    axes = without(image.axes, PLANE_AXES) + "S" * ("S" in image.axes) + "YX"
    bits = 8 * dtype.itemsize
    zero = 2 ** (bits - 1) if dtype.kind == "u" and bits > 8 else 0
    cards = {"SIMPLE": True, "BITPIX": -bits if dtype.kind == "f" else bits, "NAXIS": len(axes)}
    cards |= {f"NAXIS{number}": image.sizes[axis] for number, axis in enumerate(axes[::-1], 1)}
    header = fits.Header([*cards.items(), *[("BSCALE", 1), ("BZERO", zero)] * bool(zero)])
    header["LONGSTRN"] = "OGIP 1.0"  # announces that text may continue over several cards
    header[_AXES_KEY], header[_RECORD_KEY] = axes, Record.of(image).to_json()
    with draft.open("wb") as file:
        file.write(header.tostring().encode("ascii"))
        for plane in outgoing.planes():
            shifted = np.moveaxis(np.atleast_3d(plane - dtype.type(zero)), 2, 0)
            file.write(shifted.astype(dtype.newbyteorder(">")).tobytes())
        file.write(bytes(-file.tell() % _BLOCK_BYTES))
