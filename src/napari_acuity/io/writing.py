"""Save an image in the format that its file's suffix names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from napari_acuity.core.arrays import ImageLike
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Source
from napari_acuity.io.destinations import replacing
from napari_acuity.io.failures import import_extra
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.reading import PathLike

_VIDEOS = ("MP4", "MOV", "AVI")
_FORMAT_OF_SUFFIX = {
    **dict.fromkeys((".tif", ".tiff"), "OME-TIFF"),
    ".zarr": "OME-Zarr",
    **dict.fromkeys((".fits", ".fit", ".fts"), "FITS"),
    ".png": "PNG",
    **dict.fromkeys((".jpg", ".jpeg"), "JPEG"),
    **{f".{kind.lower()}": kind for kind in _VIDEOS},
}
_WRITERS = {  # a module of this package, and its function of (temporary path, Outgoing)
    "OME-TIFF": ("tiff.writing", "write_ome_tiff"),
    "ImageJ TIFF": ("tiff.writing", "write_imagej_tiff"),
    "OME-Zarr": ("ome_zarr.writing", "write_ome_zarr"),
    "FITS": ("sequences.fits", "write_fits"),
    "PNG": ("photographs.picture_writing", "write_png"),
    "JPEG": ("photographs.picture_writing", "write_jpeg"),
    **dict.fromkeys(_VIDEOS, ("sequences.video_writing", "write_video")),
}


def write(
    path: PathLike,
    data: ImageLike,
    *,
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    imagej: bool = False,
    progress: ProgressCallback | None = None,
) -> None:
    """Save an image with its calibration, its other metadata and the call that made it.

    Lazy data is computed a plane or a chunk at a time. The file appears only when it is
    complete, and replaces any file of that name.

    Parameters
    ----------
    path : path
        Its suffix picks the format: ``.tif`` OME-TIFF, ``.zarr`` OME-Zarr, ``.fits``, ``.png``,
        ``.jpg``, or for a sequence ``.mp4``, ``.mov`` or ``.avi``.
    data : array or Acquisition
        The image.
    axes : str, optional
        One letter for each axis, such as ``"ZCYX"``.
    spacing : mapping of str to float, optional
        The step along some axes in µm (T in seconds), in place of the image's own.
    imagej : bool
        Write a ``.tif`` as an ImageJ hyperstack.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Raises
    ------
    InputError
        If the format cannot hold the image's values or axes.
    FileError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile, numpy as np, napari_acuity as na
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     na.write(f"{folder}/stack.tif", np.zeros((5, 8, 8), np.uint16), spacing={"Z": 0.5})
    ...     na.read(f"{folder}/stack.tif").spacing
    {'Z': 0.5}
    """
    kind = output_format(path, imagej=imagej)
    source = Source.of(data, axes)
    steps = {str(axis).upper(): step for axis, step in (spacing or {}).items()}
    if unknown := set(steps) - (set(source.axes) - set("CS")):
        raise InputError(
            f"spacing has a step for {', '.join(sorted(unknown))}, but the axes are "
            f"{source.axes}; give steps for those of T, Z, Y and X that are there."
        )
    image = replace(source.acquisition, spacing={**source.acquisition.spacing, **steps})
    if source.dtype.itemsize > 8:
        raise InputError(f"{path}: no format can hold {source.dtype}; convert it to float64.")
    module, function = _WRITERS[kind]
    writer = getattr(import_module(f"napari_acuity.io.formats.{module}"), function)
    with replacing(path) as draft:
        writer(draft, Outgoing(image, Path(path), kind, source.dtype, Progress(progress)))


def output_format(path: PathLike, *, imagej: bool = False) -> str:
    """Name the format that `write` would use, or refuse the path. Call it before long work."""
    kind = _FORMAT_OF_SUFFIX.get(Path(path).suffix.lower())
    if kind is None:
        raise InputError(
            f"The suffix of {path} names no format that can be written; "
            "end it in .tif, .zarr, .fits, .png or .jpg, or for a video in .mp4, .mov or .avi."
        )
    if kind == "OME-Zarr":
        import_extra("ngff_zarr", "zarr", Path(path))
    if kind == "FITS":
        import_extra("astropy.io.fits", "fits", Path(path))
    if kind in _VIDEOS:
        import_extra("av", "video", Path(path))
    return "ImageJ TIFF" if imagej and kind == "OME-TIFF" else kind
