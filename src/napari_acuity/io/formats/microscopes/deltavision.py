"""DeltaVision, whose header and table of objectives are read with mrc."""

from __future__ import annotations

import math
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.optics import Optics
from napari_acuity.io.failures import check_limits, decoding, import_extra, unsupported
from napari_acuity.io.formats.microscopes.optics import optics_from, says_deconvolved
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from, usual_step

_HEADER_BYTES = 1024
_ORDER_AT = 96  # the file's mark, which shows its byte order
_TIME, _EXCITATION = 1, 10  # among the numbers that the extended header has for each plane
_TITLES_AT = 224  # each program that processes the file adds a line there


def list_series(path: Path) -> list[Series]:
    """Describe the one acquisition in a file."""
    mrc = import_extra("mrc", "deltavision", path)
    # mrc maps the pixels into memory, which fails with a ValueError if the file is too short.
    with decoding(path, ValueError), mrc.DVFile(path) as file:
        header, dtype = file.hdr, file.dtype
        sizes = {axis: max(size, int(axis in "TC")) for axis, size in file.sizes.items()}
    if dtype.kind == "c":
        raise unsupported(path, "complex pixels")
    check_limits(path, sizes)
    start = _HEADER_BYTES + header.ext_hdr_len
    blocks = RawBlocks(Snapshot.of(path), start, dtype, sizes["Y"] * sizes["X"])
    blocks.check_holds(header.n_sections)
    with path.open("rb") as content:
        raw = content.read(_HEADER_BYTES)
    order, titles = "<" if raw[_ORDER_AT] == 0xA0 else ">", raw[_TITLES_AT:].decode("latin-1")
    emissions = [getattr(header, f"wave{c + 1}", 0) for c in range(sizes["C"])]
    notes = _plane_notes(path, header, order, sizes)
    excitations = notes[0, 0, :, _EXCITATION]
    interval = usual_step(notes[:, 0, 0, _TIME])
    steps = {axis: (f"{getattr(header, f'd{axis.lower()}'):.7g}", "um") for axis in "ZYX"}
    return Stored(
        path,
        [*sizes],
        tuple(sizes.values()),
        dtype,
        blocks,
        block_ndim=2,
        spacing=spacing_from(T=(interval, "s"), **steps),
        channels=[f"{emission} nm" if emission > 0 else "" for emission in emissions],
        optics=[_optics(header, *pair) for pair in zip(emissions, excitations, strict=True)],
        deconvolved="DECON" in titles.upper() or says_deconvolved(path.stem),
    ).series()


def _plane_notes(path: Path, header: Any, order: str, sizes: dict[str, int]) -> Array:
    """Read the extended header's numbers, as (T, Z, C, number). They are 0 if there are none."""
    leading, length = [*sizes][:-2], header.n_ints + header.n_floats
    shape = [sizes[axis] for axis in leading]
    if header.n_floats <= _EXCITATION or header.ext_hdr_len < 4 * length * math.prod(shape):
        return np.zeros((1, 1, sizes["C"], _EXCITATION + 1))
    numbers = np.fromfile(path, f"{order}f4", length * math.prod(shape), offset=_HEADER_BYTES)
    return numbers.reshape(*shape, length).transpose(*map(leading.index, "TZC"), 3)[
        ..., header.n_ints :
    ]


def _optics(header: Any, emission: float, excitation: float) -> Optics:
    objective = import_module("mrc.lenses").D.get(header.lens_num, {})
    return optics_from(
        aperture=objective.get("lensNA"),
        medium=objective.get("immersion"),
        emission=emission,
        excitation=excitation,
        mode="transmitted light" if emission < 0 else "widefield",
    )
