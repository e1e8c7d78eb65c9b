"""Zeiss CZI, read with pylibCZIrw, which puts the tiles of a mosaic together."""

from __future__ import annotations

import struct
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.colours import colour_from_text
from napari_acuity.core.errors import FileError
from napari_acuity.core.optics import Optics
from napari_acuity.io.failures import MOST_PLANES, decoding, import_extra
from napari_acuity.io.formats.microscopes.optics import optics_from, says_deconvolved
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from, usual_step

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
_PIXEL_TYPES = {  # the dtype, and the samples per pixel
    "Gray8": (np.uint8, 1),
    "Gray16": (np.uint16, 1),
    "Gray32Float": (np.float32, 1),
    "Bgr24": (np.uint8, 3),
    "Bgr48": (np.uint16, 3),
    "Bgr96Float": (np.float32, 3),
}
_INFORMATION = "Metadata/Information"
_DIMENSIONS = f"{_INFORMATION}/Image/Dimensions"
_ATTACHMENTS_AT = 104  # where the file's header has the offset of the list of attachments
_SEGMENT_START = 288  # the bytes before the entries of that list, or before an attachment's data
_ATTACHMENT = struct.Struct("<12xq20x8s80x")  # its offset and its type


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
        with decoding(self.path, RuntimeError), _open(self.path) as file:
            pixels = file.read(roi=self.area, plane=index, scene=self.number)
            return np.array(pixels[..., ::-1])  # colour is stored as BGR


def list_series(path: Path) -> list[Series]:
    """List the scenes. Where channels differ in type, each type is a series of its own."""
    with decoding(path, RuntimeError), _open(path) as file:
        notes = ElementTree.fromstring(file.raw_metadata or "<none/>")
        areas = file.scenes_bounding_rectangle_no_pyramid
        whole = file.total_bounding_rectangle_no_pyramid
        planes = _planes(file)
    several_types = len({pixel_type for _, pixel_type in planes}) > 1
    times, found = _time_stamps(path), []
    for (scene, pixel_type), places in sorted(planes.items()):
        described = notes.find(f"{_DIMENSIONS}/S/Scenes/Scene[@Index='{scene}']")
        name = ("" if described is None else described.get("Name")) or f"scene {scene}"
        ticks = tuple(sorted({*steps}) for steps in zip(*places, strict=True))
        acquired = np.zeros([*map(len, ticks)], bool)
        acquired[tuple(map(np.searchsorted, ticks, zip(*places, strict=True)))] = True
        reader = _Scene(path, scene if areas else None, tuple(areas.get(scene, whole)), ticks)
        name += f" {pixel_type}" * several_types
        stored = _stored(reader, name, pixel_type, notes)
        spacing = {**stored.spacing, **spacing_from(T=(usual_step(times), "s"))}
        found += replace(stored, spacing=spacing, acquired=acquired).series()
    return found


def _open(path: Path) -> Any:
    return import_extra("pylibCZIrw.czi", "czi", path).open_czi(str(path))


def _time_stamps(path: Path) -> Array:
    """Read the times of the time points in seconds. pylibCZIrw gives no access to them."""
    with path.open("rb") as file:

        def integer(offset: int, size: int) -> int:
            file.seek(offset)
            return int.from_bytes(file.read(size), "little")

        if directory := integer(_ATTACHMENTS_AT, 8):
            count = min(integer(directory + 32, 4), path.stat().st_size // _ATTACHMENT.size)
            file.seek(directory + _SEGMENT_START)
            for offset, kind in _ATTACHMENT.iter_unpack(file.read(count * _ATTACHMENT.size)):
                if kind.startswith(b"CZTIMS"):
                    count = min(integer(offset + _SEGMENT_START + 4, 4), MOST_PLANES)
                    return np.fromfile(file, "<f8", count)
    return np.empty(0)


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
    described = notes.findall(f"{_DIMENSIONS}/Channels/Channel")
    channels = [described[c] for c in scene.ticks[-1] if c < len(described)]
    steps_done = [step.tag for step in notes.iterfind(f"{_INFORMATION}/Processing/*")]
    steps = {
        axis: (notes.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "ZYX"
    }
    offsets = notes.findtext(f"{_DIMENSIONS}/T/Positions/List/Offsets", "").split()
    interval = usual_step(offsets) or notes.findtext(
        f"{_DIMENSIONS}/T/Positions/Interval/Increment"
    )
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
        channels=[channel.get("Name", "") for channel in channels],
        colours=[_colour(channel, notes) for channel in channels],
        optics=[_optics(channel, notes) for channel in channels],
        deconvolved=any("deconvol" in step.lower() for step in steps_done)
        or says_deconvolved(notes.findtext(f"{_INFORMATION}/Document/Name")),
    )


def _colour(channel: ElementTree.Element, notes: ElementTree.Element) -> str:
    """Prefer the colour that the channel was last shown in to the one it was acquired with."""
    shown = notes.iterfind("Metadata/DisplaySetting/Channels/Channel")
    colours = [one.findtext("Color") for one in shown if one.get("Id") == channel.get("Id")]
    return colour_from_text(next(filter(None, colours), channel.findtext("Color")))


def _optics(channel: ElementTree.Element, notes: ElementTree.Element) -> Optics:
    settings = f"{_INFORMATION}/Image/ObjectiveSettings"
    used = [one.get("Id") for one in notes.iterfind(f"{settings}/ObjectiveRef")]
    objectives = notes.iterfind(f"{_INFORMATION}/Instrument/Objectives/Objective")
    objective = next((one for one in objectives if not used or one.get("Id") in used), notes)
    modes = ("AcquisitionMode", "ContrastMethod", "IlluminationType")
    return optics_from(
        aperture=objective.findtext("LensNA"),
        emission=channel.findtext("EmissionWavelength"),
        excitation=channel.findtext("ExcitationWavelength"),
        index=notes.findtext(f"{settings}/RefractiveIndex")
        or objective.findtext("ImmersionRefractiveIndex"),
        medium=objective.findtext("Immersion"),
        mode=" ".join(channel.findtext(tag, "") for tag in modes),
        pinhole=channel.findtext("PinholeSizeAiry"),
    )
