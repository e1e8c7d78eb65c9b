"""Axis letters: T time, Z focus, C channel, Y, X, and S colour samples."""

from __future__ import annotations

from napari_acuity.core.errors import InputError

LETTERS = "TZCYXS"
PLANE_AXES = "YXS"
COLOUR_SAMPLES = (3, 4)  # RGB and RGBA


def checked_axes(axes: str, shape: tuple[int, ...]) -> str:
    """Return `axes` in upper case, once it is known to describe `shape`."""
    letters = str(axes).strip().upper()
    if set(letters) - set(LETTERS) or len(set(letters)) < len(letters):
        raise InputError(
            f"axes={axes!r} is not valid; use each of T (time), Z (focus), C (channel), Y, X "
            "and S (colour) at most once, as in 'ZYX'."
        )
    if len(letters) != len(shape):
        raise InputError(
            f"axes={axes!r} names {len(letters)} axes, but the data has shape {shape}; "
            "give one letter for each axis."
        )
    if not {"Y", "X"} <= set(letters):
        raise InputError(f"axes={axes!r} lacks Y or X; an image needs both.")
    if "S" in letters and shape[letters.index("S")] not in COLOUR_SAMPLES:
        raise InputError(
            f"The S axis of shape {shape} is not RGB or RGBA; name it C to treat it as channels."
        )
    return letters


def infer_axes(shape: tuple[int, ...], stack_axis: str = "Z") -> str:
    """Name the axes of a bare array: a last axis of 3 or 4 is S, one leading axis the stack."""
    if len(shape) < 2:
        raise InputError(f"An image needs at least two axes, but the data has shape {shape}.")
    plane = "YXS" if len(shape) > 2 and shape[-1] in COLOUR_SAMPLES else "YX"
    leading = len(shape) - len(plane)
    if leading > 1:
        example = ("TZ" if leading == 2 else "TZC") + plane
        raise InputError(
            f"It is unclear what the axes of shape {shape} are; name them with axes, "
            f"such as {example!r} (T time, Z focus, C channel, S colour)."
        )
    return stack_axis * leading + plane


def without(axes: str, dropped: str) -> str:
    """Return `axes` without the letters of `dropped`."""
    return "".join(axis for axis in axes if axis not in dropped)
