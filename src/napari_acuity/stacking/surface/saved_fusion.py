"""A fusion rebuilt from its saved image and depth, so that work on it can go on later."""

from __future__ import annotations

import ast
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import without
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import ProgressCallback
from napari_acuity.core.parallel.tiles import whole_window
from napari_acuity.stacking.alignment.transforms import Alignment
from napari_acuity.stacking.focus_stack import FocusStack, focus_stack


def fusion_without_stack(
    image: Acquisition, depth: Acquisition, confidence: Acquisition | None = None
) -> FocusStack:
    """Rebuild enough of a fusion for `height_map`. With no confidence, every pixel is trusted."""
    order = without(image.axes, "S" if "C" in depth.axes else "SC")
    sizes = {axis: image.sizes[axis] for axis in order}
    depth = _fitted(depth, sizes, "depth")
    if confidence is None:
        confidence = replace(depth, data=np.ones(depth.shape, np.float32))
    count, shape = int(np.ceil(np.nanmax(depth.data))) + 1, (sizes["Y"], sizes["X"])
    return FocusStack(
        image,
        depth,
        _fitted(confidence, sizes, "confidence"),
        Alignment(np.tile(np.eye(3), (count, 1, 1)), shape),
        np.ones(count),
        np.ones(count, bool),
        whole_window(shape),
        image.axes,
        None,
        _verdicts=np.empty(0),
        _method="",
        _call=f"saved_fusion({image.call}, {depth.call})",
    )


def fusion_with_stack(
    stack: Acquisition,
    image: Acquisition | None,
    depth: Acquisition,
    recorded_call: str = "",
    progress: ProgressCallback | None = None,
) -> FocusStack:
    """Rebuild a fusion for `retouch` or `project`, which read the aligned planes.

    The alignment is not in the saved files. It is found by fusing the stack again, with the
    settings of the call that the files recorded. The saved image and depth then replace the new.
    """
    settings = recorded_settings(recorded_call)
    if "C" not in stack.axes:
        settings.pop("reference_channel", None)
    elif image is not None and "C" not in depth.axes:
        settings.setdefault("reference_channel", 0)
    fused = focus_stack(stack, progress=progress, **settings)
    return replace(
        fused,
        image=fused.image if image is None else _fitted(image, fused.image.sizes, "image"),
        depth=_fitted(depth, fused.depth.sizes, "depth"),
        _call=f"saved_fusion({stack.call}, {depth.call})",
    )


def recorded_settings(call: str) -> dict[str, Any]:
    """Return the keywords of the `focus_stack` in a recorded call. Nothing in it is executed.

    Examples
    --------
    >>> recorded_settings("na.focus_stack(na.read('a.tif'), crop=True).depth")
    {'crop': True}
    """
    try:
        calls = [node for node in ast.walk(ast.parse(call)) if isinstance(node, ast.Call)]
    except (SyntaxError, ValueError, RecursionError):
        return {}
    fusions = [node for node in calls if getattr(node.func, "attr", "") == focus_stack.__name__]
    settings = {}
    for keyword in fusions[0].keywords if fusions else ():
        if keyword.arg is not None and keyword.arg != "axes":
            with suppress(ValueError, TypeError):
                settings[keyword.arg] = _value(keyword.value)
            if keyword.arg not in settings:
                warn(f"The saved fusion's {keyword.arg} cannot be restored; the default was used.")
    return settings


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Tuple):
        return tuple(map(_value, node.elts))
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "slice":
        return slice(*map(_value, node.args))
    return ast.literal_eval(node)


def _fitted(saved: Acquisition, sizes: dict[str, int], name: str) -> Acquisition:
    """Load a saved part with these axes. A depth without channels serves all of them."""
    shared = "C" if name == "depth" and "C" not in saved.axes else ""
    if saved.sizes != {axis: length for axis, length in sizes.items() if axis not in shared}:
        raise InputError(
            f"The saved {name} has the axes {saved.sizes}, but {sizes} are needed; "
            "open the stack, the image and the depth of one fusion, with all their channels."
        )
    order = [saved.axes.index(axis) for axis in sizes if axis in saved.axes]
    data = np.asarray(saved.data).transpose(order)
    data = data[tuple(slice(None) if axis in saved.axes else None for axis in sizes)]
    if shared and "C" in sizes:
        saved = replace(saved, channels=(), colours=(), optics=())
    return replace(saved, data=np.broadcast_to(data, tuple(sizes.values())), axes="".join(sizes))
