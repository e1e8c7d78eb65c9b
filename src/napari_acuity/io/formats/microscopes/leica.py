"""Leica LIF, read with liffile."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.colours import colour_from_text
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import check_limits, decoding, import_extra
from napari_acuity.io.formats.microscopes.leica_optics import channel_optics
from napari_acuity.io.formats.microscopes.optics import says_deconvolved
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot
from napari_acuity.io.series import Series, Stored, unreadable
from napari_acuity.io.units import spacing_from

_WORDS = {"M": "tile", "A": "rotation", "L": "loop", "λ": "emission", "Λ": "excitation"}


def list_series(path: Path) -> list[Series]:
    """List the images of a project, and each tile of a tile scan."""
    found = []
    liffile = import_extra("liffile", "lif", path)
    with path.open("rb") as start:  # the header gives the length of the XML that follows it
        Snapshot.of(path).check_reaches(8 + int.from_bytes(start.read(8)[4:], "little"))
    with liffile.LifFile(path) as file:
        for number, image in enumerate(file.images):
            try:
                with decoding(path):
                    found += _stored(path, number, image).series()
            except FileError as problem:
                found.append(unreadable(image.path, problem))
    return found


def _stored(path: Path, number: int, image: Any) -> Stored:
    if image.is_flim:
        raise FileError(f"{image.path} in {path} is raw lifetime data; choose another series.")
    check_limits(path, image.sizes)
    dims, coords = image.dims, image.coords
    spectral = None if "C" in dims else next((axis for axis in dims if axis in "λΛ"), None)
    if spectral in coords:
        wavelengths = coords[spectral] * 1e9
        channels, colours = [f"{nanometres:.4g} nm" for nanometres in wavelengths], []
        optics = channel_optics(
            image.xml_element, len(channels), wavelengths if spectral == "λ" else None
        )
    else:
        described = image.xml_element.findall("Data/Image//Channels/ChannelDescription")
        described.sort(key=lambda channel: int(channel.get("BytesInc", 0)))
        channels = _channel_names(described)
        colours = [colour_from_text(channel.get("LUTName")) for channel in described]
        optics = channel_optics(image.xml_element, image.sizes.get("C", 1))
    steps = {
        axis: (coords[axis][1] - coords[axis][0], _unit(image, axis))
        for axis in "TZYX"
        if axis in coords
    }
    load, block_ndim, acquired = _frame_reader(path, number, image)
    return Stored(
        path,
        ["C" if axis == spectral else _WORDS.get(axis, axis) for axis in dims],
        image.shape,
        image.dtype,
        load,
        block_ndim,
        name=image.path,
        spacing=spacing_from(**steps),
        channels=channels,
        colours=colours,
        optics=optics,
        deconvolved=says_deconvolved(image.name),
        acquired=acquired,
    )


def _unit(image: Any, axis: str) -> str:
    number = "XYZT".index(axis) + 1
    description = image.xml_element.find(f"Data/Image//DimensionDescription[@DimID='{number}']")
    return str(description.get("Unit", ""))


def _channel_names(described: list[Any]) -> list[str]:
    """Name channels after their dyes, or else after the colours that they were shown in."""
    names = [
        channel.findtext("ChannelProperty[Key='DyeName']/Value", "").removeprefix("Leica/")
        or channel.get("LUTName", "") * (len(described) > 1)
        for channel in described
    ]
    return names if len({*names}) == len(names) else []


def _frame_reader(
    path: Path, number: int, image: Any
) -> tuple[Callable[[int], Array], int, Array | None]:
    """Return `load`, `block_ndim` and `acquired` for `Stored`.

    Plain frames are read directly, which spares parsing the project's whole XML for each.
    """
    memory, file = image.memory_block, Snapshot.of(path)
    file.check_reaches(memory.offset + memory.size)
    spanned = image.dims.index("Y") if "Y" in image.dims else 0
    count = math.prod(image.shape[spanned:])
    load: Callable[[int], Array] = RawBlocks(file, memory.offset, image.dtype, count)
    block_ndim = image.ndim - spanned
    if "S" in image.dims or memory.size > image.nbytes:  # BGR, or padded rows
        load, block_ndim = partial(_frame, path, number), len(image.frames.frame_dims)
    if memory.size >= image.nbytes:
        return load, block_ndim, None
    # The header of a scan that was stopped early still has the sizes that were planned.
    frames = math.prod(image.shape[:-block_ndim])
    acquired = np.arange(frames) < memory.size * frames // image.nbytes
    if not acquired.any():
        raise FileError(f"{image.path} in {path} holds no pixels; choose another series.")
    return load, block_ndim, acquired


def _frame(path: Path, series: int, number: int) -> Array:
    with import_extra("liffile", "lif", path).LifFile(path) as file:
        image = file.images[series]
        outer = {a: n for a, n in image.sizes.items() if a not in image.frames.frame_dims}
        place = map(int, np.unravel_index(number, tuple(outer.values())))
        return np.asarray(image.frame(**dict(zip(outer, place, strict=True))))
