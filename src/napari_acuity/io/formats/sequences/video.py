"""MP4, MOV, AVI, MKV and WebM, read with PyAV."""

from __future__ import annotations

import bisect
import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.io.failures import check_limits, damaged, import_extra
from napari_acuity.io.formats.sequences import matroska
from napari_acuity.io.formats.sequences.video_writing import frame_rate
from napari_acuity.io.formats.uncompressed import Snapshot
from napari_acuity.io.record import Record
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

_ORIENTATION_OF_ANGLE = {90: 8, 180: 3, 270: 6}  # EXIF's, for a turn counter-clockwise
_PIXEL_FORMATS = {(1, 1): "gray", (1, 2): "gray16le", (3, 1): "rgb24", (3, 2): "rgb48le"}
_RUN_BYTES = 2**27  # of the frames that are decoded together
_decoder_lock = threading.Lock()  # threads that want frames of one run decode it once


@dataclass(frozen=True)
class _KeyFrame:
    """A frame from which decoding can start."""

    number: int  # in the order shown
    decoded_at: int  # time stamps, in the stream's units
    shown_at: int | None


@dataclass(frozen=True, eq=False)
class _Frames:
    """Reads frames by number.

    To decode a frame, all frames since its key frame are needed. So frames are decoded in runs, and
    the last runs are kept.
    """

    file: Snapshot
    keys: tuple[_KeyFrame, ...]
    count: int
    pixel_format: str
    run_length: int

    def __call__(self, number: int) -> Array:
        self.file.check_unchanged()
        following = bisect.bisect_right(self.keys, number, key=lambda key: key.number)
        key = self.keys[following - 1]
        end = self.keys[following].number if following < len(self.keys) else self.count
        start = number - (number - key.number) % self.run_length
        stop = min(start + self.run_length, end)
        with _decoder_lock:
            return _run(self.file, key, start, stop, self.pixel_format)[number - start].copy()


def list_series(path: Path) -> list[Series]:
    """Describe the first video stream of a file."""
    with _open(path) as container:
        if not container.streams.video:
            return []
        stream = container.streams.video[0]
        check_limits(path, {"T": max(stream.frames, 1), "Y": stream.height, "X": stream.width})
        if "matroska" in container.format.name:
            matroska.check_length(path)
        keys, count = _index(path, container, stream)
        rate = stream.average_rate or stream.guessed_rate
        step = _recorded_step(container, rate) or (1 / rate if rate else None)
    file = Snapshot.of(path)
    with _open(path) as container:
        first = next(container.decode(video=0))
    samples = 1 if _is_grey(first) else 3
    dtype = np.dtype("<u2" if first.format.components[0].bits > 8 else "u1")
    shape = (first.height, first.width, samples)
    run_length = max(_RUN_BYTES // (first.height * first.width * samples * dtype.itemsize), 1)
    return Stored(
        path,
        "TYXS",
        (count, *shape),
        dtype,
        _Frames(file, keys, count, _PIXEL_FORMATS[samples, dtype.itemsize], run_length),
        block_ndim=3,
        spacing=spacing_from(T=(step, "s")),
        orientation=_ORIENTATION_OF_ANGLE.get(first.rotation % 360, 1),
    ).series()


def _open(path: Path) -> Any:
    av = import_extra("av", "video", path)
    # Before version 19, PyAV refuses a file whose metadata is not UTF-8 unless it is told not to.
    is_strict = int(av.__version__.partition(".")[0]) < 19
    return av.open(str(path), **({"metadata_errors": "replace"} if is_strict else {}))


def _recorded_step(container: Any, rate: Any) -> float | None:
    """Return the exact time step from our record, unless an editor has changed the frame rate."""
    record = Record.parse(container.metadata.get("comment"))
    step = record.spacing.get("T") if record else None
    return step if step and rate and math.isclose(rate, frame_rate(step), rel_tol=0.01) else None


def _index(path: Path, container: Any, stream: Any) -> tuple[tuple[_KeyFrame, ...], int]:
    """Find the key frames and count all frames, from the packets alone."""
    starts: list[_KeyFrame] = []
    shown: list[Any] = []
    packets = last = 0
    palette_changed = False
    for packet in container.demux(stream):
        if not packet.size:
            continue
        if packet.is_corrupt:
            raise damaged(path, f"it breaks off in frame {packets}")
        # Decoding cannot start after a change of the palette, because it would miss the change.
        palette_changed = palette_changed or (packets > 0 and _brings_palette(packet))
        if (packet.is_keyframe and not palette_changed) or not starts:
            starts.append(_KeyFrame(len(shown), packet.dts or 0, packet.pts))
        if not packet.is_discard:  # trimming a video only hides its first frames
            shown.append(packet.pts)
        packets, last = packets + 1, packet.dts or 0
    # AVI also counts the frames that a camera dropped, and stamps each frame with its count.
    if not shown or (last + 1 if container.format.name == "avi" else packets) < stream.frames:
        raise damaged(path, f"it holds {packets} of its {stream.frames} frames")
    if None not in shown:
        shown.sort()
        starts = [
            replace(key, number=bisect.bisect_left(shown, key.shown_at or 0)) for key in starts
        ]
    unseen = starts[0].number  # frames that refer to what was cut from the start
    keys = tuple(replace(key, number=key.number - unseen) for key in starts)
    return keys, len(shown) - unseen


def _brings_palette(packet: Any) -> bool:
    return hasattr(packet, "has_sidedata") and bool(packet.has_sidedata("palette"))  # PyAV 16 on


def _pixels(frame: Any, pixel_format: str) -> Array:
    if not frame.format.has_palette:
        return np.asarray(frame.to_ndarray(format=pixel_format))
    numbers, palette = frame.to_ndarray()  # FFmpeg's own conversion to grey rounds wrongly
    return np.asarray(palette[:, 1 if pixel_format == "gray" else slice(1, 4)][numbers])


def _is_grey(frame: Any) -> bool:
    if frame.format.has_palette:
        colours = frame.to_ndarray()[1][:, 1:]
        return bool((colours == colours[:, :1]).all())
    return str(frame.format.name).startswith(("gray", "mono"))


@lru_cache(maxsize=2)
def _run(file: Snapshot, key: _KeyFrame, start: int, stop: int, pixel_format: str) -> list[Array]:
    with _open(file.path) as container:
        frames = itertools.islice(
            _frames_from(container, key), start - key.number, stop - key.number
        )
        run = [_pixels(frame, pixel_format) for frame in frames]
    if len(run) < stop - start:
        raise damaged(file.path, f"frame {start + len(run)} cannot be decoded")
    return run


def _frames_from(container: Any, key: _KeyFrame) -> Iterator[Any]:
    stream = container.streams.video[0]
    if key.number:
        if stream.format is None or stream.format.has_palette:
            next(container.decode(stream))  # only the first packet brings the palette
        container.seek(key.decoded_at, stream=stream)  # lands on this key frame or an earlier one
    packets = itertools.dropwhile(
        lambda packet: packet.dts is not None and packet.dts < key.decoded_at,
        container.demux(stream),
    )
    frames = (frame for packet in packets for frame in packet.decode())
    return itertools.dropwhile(
        lambda frame: None not in (frame.pts, key.shown_at) and frame.pts < key.shown_at, frames
    )
