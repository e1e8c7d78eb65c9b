"""MP4, MOV and AVI, written with PyAV a frame at a time."""

from __future__ import annotations

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from napari_acuity.core.axes import PLANE_AXES
from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import import_extra
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.record import Record

_USUAL_RATE = 25  # frames a second, where the data does not say
_RATE_LIMITS = (1 / 3600, 1000)  # what all the containers can hold
_QUALITY = "14"  # H.264's constant rate factor; losses begin to show near 18
# For each dtype and number of samples: how PyAV takes the pixels, and how FFV1 stores them.
_PIXEL_FORMATS = {
    ("uint8", 1): ("gray", "gray"),
    ("uint8", 3): ("rgb24", "bgr0"),
    ("uint16", 1): ("gray16le", "gray16le"),
    ("uint16", 3): ("rgb48le", "gbrp16le"),
}


def write_video(draft: Path, outgoing: Outgoing) -> None:
    """Write AVI as lossless FFV1 in 8 or 16 bits, and the others as H.264, which plays anywhere."""
    av = import_extra("av", "video", outgoing.path)
    image, container_format = outgoing.image, outgoing.path.suffix.lower().removeprefix(".")
    lossless = container_format == "avi"
    given, stored = _pixel_formats(outgoing, lossless)
    step = image.spacing.get("T", 1 / _USUAL_RATE)
    rate = frame_rate(step)
    if not math.isclose(rate * step, 1, rel_tol=0.01):
        warn(
            f"{outgoing.path} cannot have a frame every {step:g} s, so other programs will see one "
            f"every {float(1 / rate):g} s. The true step is in the file's comment."
        )
    # H.264 halves the colours' resolution, so an odd side gets its last line twice.
    padding = [(0, 0 if lossless else image.sizes[axis] % 2) for axis in "YX"]
    try:
        with av.open(str(draft), "w", format=container_format) as container:
            container.metadata["comment"] = Record(spacing={"T": step}).to_json()
            stream = container.add_stream(
                "ffv1" if lossless else "h264",
                rate,
                {} if lossless else {"crf": _QUALITY},
            )
            stream.height = image.sizes["Y"] + padding[0][1]
            stream.width = image.sizes["X"] + padding[1][1]
            stream.pix_fmt = stored
            for plane in outgoing.planes():
                pixels = np.pad(plane, [*padding, (0, 0)][: plane.ndim], "edge")
                container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, given)))
            container.mux(stream.encode())
    except av.FFmpegError as error:
        raise FileError(
            f"{outgoing.path} could not be written ({error.strerror}); check the free space, or "
            "write OME-TIFF (.tif)."
        ) from error


def frame_rate(step: float) -> Fraction:
    """Return the frame rate that is written for a time step in seconds."""
    rate = float(np.clip(1 / step, *_RATE_LIMITS))
    if rate < 1:
        return 1 / Fraction(1 / rate).limit_denominator(1000)
    return Fraction(rate).limit_denominator(1001)


def _pixel_formats(outgoing: Outgoing, lossless: bool) -> tuple[str, str]:
    sizes, dtype = outgoing.image.sizes, outgoing.dtype.name
    series = [axis for axis, size in sizes.items() if size > 1 and axis not in PLANE_AXES]
    if len(series) > 1 or "C" in series:
        raise outgoing.refusal(f"channels or several series, and the axes are {sizes}")
    if sizes.get("S") == 4:
        raise outgoing.refusal("transparency")
    if dtype == "uint16" and not lossless:
        raise outgoing.refusal(dtype, "write AVI (.avi) or OME-TIFF (.tif)")
    if dtype not in ("uint8", "uint16"):
        raise outgoing.refusal(dtype, "convert it to uint8, or write OME-TIFF (.tif)")
    given, stored = _PIXEL_FORMATS[dtype, sizes.get("S", 1)]
    return given, stored if lossless else "yuv420p"
