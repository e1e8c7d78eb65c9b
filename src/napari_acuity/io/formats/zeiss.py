"""Zeiss CZI, read with pylibCZIrw, which puts the tiles of a mosaic together."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import import_extra
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

Place: TypeAlias = tuple[int, ...]
"""A plane's index along each of `_AXES`."""

_AXES = {
    "B": "block",
    "V": "view",
    "I": "illumination",
    "R": "rotation",
    "H": "phase",
    **{axis: axis for axis in "TZC"},
}
_PIXEL_TYPES = {  # the dtype, and the samples a pixel
    "Gray8": (np.uint8, 1),
    "Gray16": (np.uint16, 1),
    "Gray32Float": (np.float32, 1),
    "Bgr24": (np.uint8, 3),
    "Bgr48": (np.uint16, 3),
    "Bgr96Float": (np.float32, 3),
}
_DIMENSIONS = "Metadata/Information/Image/Dimensions"


@dataclass(frozen=True)
class _Scene:
    """Reads the planes of one scene."""

    path: Path
    number: int | None  # None in a file without scenes
    area: tuple[int, ...]  # left, top, width, height
    ticks: tuple[list[int], ...]  # the indices in use along each of _AXES

    def plane(self, number: int) -> Array:
        steps = np.unravel_index(number, [len(values) for values in self.ticks])
        index = {a: values[n] for a, values, n in zip(_AXES, self.ticks, steps, strict=True)}
        with _open(self.path) as file:
            pixels = file.read(roi=self.area, plane=index, scene=self.number)
            return np.array(pixels[..., ::-1])  # colour is stored as BGR


def list_series(path: Path) -> list[Series]:
    """List the scenes. Where channels differ in type, each type is a series of its own."""
    with _open(path) as file:
        notes = ElementTree.fromstring(file.raw_metadata or "<none/>")
        areas = file.scenes_bounding_rectangle_no_pyramid
        whole = file.total_bounding_rectangle_no_pyramid
        planes = _planes(file)
    several_types = len({pixel_type for _, pixel_type in planes}) > 1
    found = []
    for (scene, pixel_type), places in sorted(planes.items()):
        described = notes.find(f"{_DIMENSIONS}/S/Scenes/Scene[@Index='{scene}']")
        name = ("" if described is None else described.get("Name")) or f"scene {scene}"
        ticks = tuple(sorted({*steps}) for steps in zip(*places, strict=True))
        if missing := math.prod(map(len, ticks)) - len(places):
            warn(f"In {path}, {missing} planes of {name} were never acquired, and are black.")
        reader = _Scene(path, scene if areas else None, tuple(areas.get(scene, whole)), ticks)
        name += f" {pixel_type}" * several_types
        found += _stored(reader, name, pixel_type, notes).series()
    return found


def _open(path: Path) -> Any:
    return import_extra("pylibCZIrw.czi", "czi", path).open_czi(str(path))


def _planes(file: Any) -> dict[tuple[int, str], set[Place]]:
    """Find the planes that are stored, by scene and pixel type."""
    planes = defaultdict(set)

    def note(_: int, block: Any) -> bool:
        index = block.coordinate.to_dict()
        planes[index.get("S", 0), block.pixelType.name].add(tuple(index.get(a, 0) for a in _AXES))
        return True

    file.enumerate_subblocks(note)
    return planes


def _stored(scene: _Scene, name: str, pixel_type: str, notes: ElementTree.Element) -> Stored:
    if pixel_type not in _PIXEL_TYPES:
        raise FileError(f"The pixels of {scene.path} are {pixel_type}; export it as OME-TIFF.")
    dtype, samples = _PIXEL_TYPES[pixel_type]
    names = [c.get("Name", "") for c in notes.iterfind(f"{_DIMENSIONS}/Channels/Channel")]
    steps = {
        axis: (notes.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "ZYX"
    }
    interval = notes.findtext(f"{_DIMENSIONS}/T/Positions/Interval/Increment")
    width, height = scene.area[2:]
    return Stored(
        scene.path,
        [*_AXES.values(), *"YXS"],
        (*map(len, scene.ticks), height, width, samples),
        np.dtype(dtype),
        scene.plane,
        block_ndim=3,
        name=name,
        spacing=spacing_from(T=(interval, "s"), **steps),
        channels=[names[c] for c in scene.ticks[-1] if c < len(names)],
    )
