"""`Alignment`: the motion of a stack's planes, to be saved and used on another stack."""

from __future__ import annotations

import base64
import json
import math
import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, InputError

_FORMAT = "napari-acuity transforms"
# Version 2 adds local shifts. A file without them is written as version 1, which all releases read.
_RIGID_VERSION, _VERSION = 1, 2
_LEAST_DETERMINANT = 1e-6
_LARGEST_ENTRY = 1e9  # pixels; this also refuses NaN and infinity


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """How the planes of a stack lie on one another. Give it as ``align=`` to use it again.

    Attributes
    ----------
    transforms : ([T,] Z, 3, 3) array
        From each plane's (y, x, 1) to the common frame's, before any cropping.
    plane_shape : (int, int)
        The height and width of the planes.
    local_shifts : ([T,] Z, rows, columns, 2) array or None
        What ``align="local"`` adds. The common frame is divided evenly into cells. What belongs at
        the centre of a cell lies this many pixels further (down, across) in the transformed plane.

    Examples
    --------
    >>> import tempfile
    >>> still = Alignment(np.tile(np.eye(3), (5, 1, 1)), (480, 640))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     still.save(f"{folder}/motion.json")
    ...     Alignment.load(f"{folder}/motion.json").transforms.shape
    (5, 3, 3)
    """

    transforms: Array
    plane_shape: tuple[int, ...]
    local_shifts: Array | None = field(default=None, kw_only=True)
    _call: str = field(default="alignment", kw_only=True)

    def __repr__(self) -> str:
        return self._call

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, whole or not at all."""
        from napari_acuity.io.destinations import replacing

        content: dict[str, Any] = {
            "format": _FORMAT,
            "version": _RIGID_VERSION,
            "plane_shape": [int(length) for length in self.plane_shape],
            "transforms": np.asarray(self.transforms, float).tolist(),
        }
        if self.local_shifts is not None:
            content |= {"version": _VERSION, "local_shifts": _packed(self.local_shifts)}
        with replacing(path) as draft:
            draft.write_text(json.dumps(content) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Alignment:
        """Read a file that `save` wrote."""
        try:
            content = json.loads(Path(path).expanduser().read_bytes())
            newer = content["format"] == _FORMAT and int(content["version"]) > _VERSION
            if not newer:
                shape = _checked_shape(content["plane_shape"])
                transforms = _checked(content["transforms"])
                packed = content.get("local_shifts")
                shifts = None if packed is None else _unpacked(packed)
                shifts = _checked_shifts(shifts, transforms, shape)
        except OSError as error:
            raise FileError(f"{path} cannot be read ({error.strerror}); check its name.") from error
        except (
            ValueError,
            TypeError,
            KeyError,
            OverflowError,
            RecursionError,
            zlib.error,
        ) as error:
            raise FileError(
                f"{path} is not a transforms file, or it is damaged; save the transforms again."
            ) from error
        if newer:
            raise FileError(f"{path} is of version {content['version']}; upgrade napari-acuity.")
        call = f"na.Alignment.load({str(path)!r})"
        return cls(transforms, shape, local_shifts=shifts, _call=call)


def fitted(alignment: Alignment, counts: tuple[int, ...], shape: tuple[int, ...]) -> Alignment:
    """Return the alignment for a stack of ([T,] Z) planes. One set serves every time point."""
    transforms = _checked(alignment.transforms)
    has = transforms.shape[:-2]
    if has not in (counts, counts[-1:]) or tuple(alignment.plane_shape) != shape[:2]:
        raise InputError(
            f"The transforms are for {_size(has, alignment.plane_shape)}, but the stack has "
            f"{_size(counts, shape)}; use them on a stack of the same size."
        )
    shifts = _checked_shifts(alignment.local_shifts, transforms, shape)
    return replace(
        alignment,
        transforms=np.broadcast_to(transforms, (*counts, 3, 3)),
        local_shifts=None
        if shifts is None
        else np.broadcast_to(shifts, counts + shifts.shape[-3:]),
    )


def _packed(shifts: Array) -> dict[str, Any]:
    data = zlib.compress(np.asarray(shifts, "<f4").tobytes())
    return {"shape": [int(n) for n in shifts.shape], "data": base64.b64encode(data).decode()}


def _unpacked(packed: dict[str, Any]) -> Array:
    shape = [int(length) for length in packed["shape"]]
    data = zlib.decompressobj().decompress(
        base64.b64decode(packed["data"]), 4 * math.prod(shape) + 1
    )
    return np.frombuffer(data, "<f4").reshape(shape)


def _checked_shifts(
    shifts: Array | None, transforms: Array, shape: tuple[int, ...]
) -> Array | None:
    if shifts is None:
        return None
    values = np.asarray(shifts, np.float32)
    fits = values.shape[:-3] == transforms.shape[:-2] and values.shape[-1] == 2 and values.size
    if not (fits and (np.abs(values) <= max(shape)).all()):
        raise InputError(
            "The local shifts cannot be used; give one (rows, columns, 2) array for each plane, "
            "with shifts that are smaller than the plane."
        )
    return values


def _size(counts: tuple[int, ...], shape: tuple[int, ...]) -> str:
    return f"{' x '.join(map(str, counts))} planes of {shape[0]} x {shape[1]} pixels"


def _checked_shape(lengths: Iterable[float]) -> tuple[int, int]:
    height, width = map(int, lengths)
    if min(height, width) < 1:
        raise InputError("The planes of an alignment must be at least 1 pixel high and wide.")
    return height, width


def _checked(transforms: object) -> Array:
    matrices = np.asarray(transforms, float)
    if not (
        matrices.ndim in (3, 4)
        and matrices.shape[-2:] == (3, 3)
        and (np.abs(matrices) < _LARGEST_ENTRY).all()
        and np.allclose(matrices[..., 2, :], (0, 0, 1))
        and (np.abs(np.linalg.det(matrices)) > _LEAST_DETERMINANT).all()
    ):
        raise InputError(
            "The transforms cannot be used; give one invertible 3 x 3 affine matrix for each plane."
        )
    return matrices
