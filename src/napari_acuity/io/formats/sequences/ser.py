"""SER, the raw video of planetary cameras: a header, the frames, and perhaps their times."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import check_limits
from napari_acuity.io.formats.sequences.bayer import PATTERNS, demosaic
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

_HEADER = struct.Struct("<18x6i136x")  # colour, byte-order flag, width, height, bits, frames
_MONO, _RGB, _BGR = 0, 100, 101
_BAYER = dict(enumerate(PATTERNS, 8))
_CMY_MOSAICS = (16, 17, 18, 19)
_TICK_NS = 100
_SAMPLED_VALUES = 2**20  # from the middle of a frame, where the planet is
_CLEARLY_SMOOTHER = 0.8


def list_series(path: Path) -> list[Series]:
    """Describe the one video in a file."""
    with path.open("rb") as file:
        header = file.read(_HEADER.size).ljust(_HEADER.size, b"\0")
    colour, flag, width, height, bits, frames = _HEADER.unpack(header)
    if colour not in (_MONO, _RGB, _BGR, *_BAYER, *_CMY_MOSAICS) or not 1 <= bits <= 16:
        raise FileError(f"{path} is not SER despite its suffix; export it again.")
    check_limits(path, {"T": frames, "Y": height, "X": width})
    shape = (height, width, 3 if colour in (_RGB, _BGR) else 1)
    dtype = np.dtype("<u2" if bits > 8 else "u1")
    blocks = RawBlocks(Snapshot.of(path), _HEADER.size, dtype, height * width * shape[2])
    blocks.check_holds(frames)
    if bits > 8 and _is_big_endian(blocks, frames, bits, flag):
        blocks = replace(blocks, dtype=dtype.newbyteorder())
    if colour in _CMY_MOSAICS:
        warn(f"{path} has a cyan, yellow and magenta mosaic, which was read as grey.")
    return Stored(
        path,
        "TYXS",
        (frames, height, width, 3 if colour in _BAYER else shape[2]),
        dtype,
        partial(_frame, blocks, shape, colour),
        block_ndim=3,
        spacing=spacing_from(T=(_interval(blocks, frames), "ns")),
    ).series()


def _is_big_endian(blocks: RawBlocks, frames: int, bits: int, flag: int) -> bool:
    """Tell the byte order from the pixels, since programs disagree on what the flag means.

    The more significant byte is the one that changes less between neighbours.
    """
    start = max(blocks.count - _SAMPLED_VALUES, 0) // 2
    sample = [blocks(n)[start : start + _SAMPLED_VALUES] for n in {0, frames // 2, frames - 1}]
    pairs = np.concatenate(sample).view(np.uint8).reshape(-1, 2).astype(np.int16)
    fits = pairs.max(axis=0) < 2 ** (bits - 8)
    if fits[0] != fits[1]:
        return bool(fits[0])
    # Values that are six apart have the same colour, both in RGB and in a Bayer mosaic.
    first, second = np.abs(pairs[6:] - pairs[:-6]).sum(axis=0)
    smoother, rougher = sorted((first, second))
    if 0 < smoother < _CLEARLY_SMOOTHER * rougher:  # a constant byte may be either
        return bool(first < second)
    if flag and (pairs[:, 0] != pairs[:, 1]).any():
        warn(f"The byte order of {blocks.file.path} is unclear; it was read as little-endian.")
    return False


def _interval(blocks: RawBlocks, frames: int) -> float | None:
    """Return the usual time between frames in ns, if their times follow the last one."""
    times = RawBlocks(blocks.file, blocks.start_of(frames), np.dtype("<i8"), frames)
    if frames < 2 or times.start_of(1) > blocks.file.size:
        return None
    return float(np.median(np.diff(times(0)))) * _TICK_NS


def _frame(
    blocks: Callable[[int], Array], shape: tuple[int, ...], colour: int, number: int
) -> Array:
    frame = blocks(number).reshape(shape)
    if colour in _BAYER:
        return demosaic(frame, _BAYER[colour])
    return frame[..., ::-1] if colour == _BGR else frame
