"""Nikon ND2, read with nd2."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.colours import colour_from_rgb
from napari_acuity.core.errors import warn
from napari_acuity.core.optics import Optics
from napari_acuity.io.failures import check_limits, damaged, import_extra
from napari_acuity.io.formats.microscopes.optics import optics_from, says_deconvolved
from napari_acuity.io.series import UNLABELLED, Series, Stored
from napari_acuity.io.units import spacing_from

_OUR_AXES = {"P": "position", "U": UNLABELLED}
_FRAME_AXES = "CYXS"
_START, _END = b"\xda\xce\xbe\x0a", b"ND2 CHUNK MAP SIGNATURE 0000001!"  # 8 more bytes end the file


def list_series(path: Path) -> list[Series]:
    """List the stage positions of a file."""
    nd2 = import_extra("nd2", "nd2", path)
    _check_end(path)
    with nd2.ND2File(path) as file:
        sizes = _acquired_sizes(path, file)
        channels = file.metadata.channels or []
        loops = {loop.type: loop.parameters for loop in file.experiment}
        found = Stored(
            path,
            [_OUR_AXES.get(axis, axis) for axis in sizes],
            tuple(sizes.values()),
            file.dtype,
            partial(_frame, path),
            block_ndim=sum(axis in _FRAME_AXES for axis in sizes),
            spacing=_spacing(file, sizes, channels),
            channels=[channel.channel.name for channel in channels],
            colours=[colour_from_rgb(channel.channel.color[:3]) for channel in channels],
            optics=[_optics(channel) for channel in channels],
            deconvolved=says_deconvolved(path.stem, file.text_info.get("description")),
        ).series()
    points = getattr(loops.get("XYPosLoop"), "points", [])
    if len(points) != len(found):
        return found
    return [replace(one, name=p.name or one.name) for one, p in zip(found, points, strict=True)]


def _check_end(path: Path) -> None:
    """Refuse a file that lacks the index at its end. Files of the oldest kind have another."""
    with path.open("rb") as file:
        if file.read(len(_START)) == _START:
            file.seek(max(path.stat().st_size - len(_END) - 8, 0))
            if not file.read().startswith(_END):
                raise damaged(path, "its end is missing")


def _optics(channel: Any) -> Optics:
    microscope = channel.microscope
    return optics_from(
        aperture=microscope.objectiveNumericalAperture,
        emission=channel.channel.emissionLambdaNm,
        excitation=channel.channel.excitationLambdaNm,
        index=microscope.immersionRefractiveIndex,
        mode=" ".join(microscope.modalityFlags),
    )


def _acquired_sizes(path: Path, file: Any) -> dict[str, int]:
    """Return the sizes without the frames that a stopped experiment never acquired."""
    sizes = dict(file.sizes)
    check_limits(path, sizes)
    loops = [axis for axis in sizes if axis not in _FRAME_AXES]
    planned, taken = math.prod(sizes[axis] for axis in loops), file.attributes.sequenceCount
    if not loops or taken >= planned:
        return sizes
    whole = taken * sizes[loops[0]] // planned
    if not whole:
        raise damaged(path, f"it holds {taken} of its {planned} frames")
    warn(
        f"{path} holds {taken} of the {planned} frames planned, so only the first {whole} "
        f"complete steps of {loops[0]} were read."
    )
    return sizes | {loops[0]: whole}


def _spacing(file: Any, sizes: dict[str, int], channels: list[Any]) -> dict[str, float]:
    """Leave out the 1 µm that nd2 reports for an axis that was not calibrated."""
    known = channels[0].volume.axesCalibrated if channels else (False,) * 3
    steps = zip("XYZ", file.voxel_size(), known, strict=True)
    spacing = spacing_from(**{axis: (step, "um") for axis, step, is_known in steps if is_known})
    return spacing | spacing_from(T=(_interval(file, sizes), "ms"))


def _interval(file: Any, sizes: dict[str, int]) -> float | None:
    """Return the mean of the real time steps, since the setting may have been "no delay"."""
    if sizes.get("T", 1) < 2 or file.is_legacy:
        return None
    loops = {axis: size for axis, size in sizes.items() if axis not in _FRAME_AXES}
    place = [size - 1 if axis == "T" else 0 for axis, size in loops.items()]
    last = int(np.ravel_multi_index(place, tuple(loops.values())))
    start, end = (file.frame_metadata(n).channels[0].time.relativeTimeMs for n in (0, last))
    return float(end - start) / (sizes["T"] - 1)


def _frame(path: Path, number: int) -> Array:
    with import_extra("nd2", "nd2", path).ND2File(path) as file:
        frame = np.array(file.read_frame(number))  # a copy, since closing unmaps the file
        return frame[..., ::-1] if "S" in file.sizes else frame  # colour is stored as BGR
