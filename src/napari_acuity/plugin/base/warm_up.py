"""Compiling a method's numba kernels while the user is still choosing its settings."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

import cv2
import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import CancelledError, collect_warnings

NO_SETTINGS: Mapping[str, Any] = {}
"""For a method whose defaults use all of its kernels."""

_SIDE, _SQUARE = 96, 12  # pixels, of the test image and of its squares
_FRAMES = 6
_log = logging.getLogger(__name__)

_threads: dict[Callable[..., Any], threading.Thread] = {}


def warm_up(
    function: Callable[..., Any], settings: Mapping[str, Any], stack_axis: str | None
) -> threading.Thread:
    """Run a method on a small image, once in a process. Returns the thread, which may have ended.

    The thread refers to no widget, so the widget can be closed meanwhile.
    """
    if function not in _threads:
        arguments = function, settings, stack_axis
        _threads[function] = threading.Thread(target=_run, args=arguments, name="warm-up")
        _threads[function].start()
    return _threads[function]


def _run(function: Callable[..., Any], settings: Mapping[str, Any], stack_axis: str | None) -> None:
    def go_on(*_: object) -> bool:
        return threading.main_thread().is_alive()

    try:
        with collect_warnings():  # they are about the test image
            function(_test_image(stack_axis), progress=go_on, **settings)
    except CancelledError:
        pass
    except Exception:  # the first real run then compiles, and reports its own errors
        if go_on():
            _log.exception("Compiling %s in advance failed.", function.__name__)


def _test_image(stack_axis: str | None) -> Acquisition:
    """Return soft, noisy squares. Along `stack_axis` they move by fractions of a pixel."""
    random = np.random.default_rng(0)
    squares = np.kron(random.uniform(30, 220, (_SIDE // _SQUARE,) * 2), np.ones((_SQUARE,) * 2))
    scene, frames = cv2.GaussianBlur(squares, (0, 0), 1), []
    for shift in random.uniform(-1, 1, (_FRAMES, 2)):
        motion = np.column_stack([np.eye(2), shift])
        frames.append(cv2.warpAffine(scene, motion, scene.shape, borderMode=cv2.BORDER_REFLECT))
    data = random.normal(frames, 2).astype(np.uint8)
    return Acquisition(data, f"{stack_axis}YX") if stack_axis else Acquisition(data[0], "YX")
