"""The console script: settings for the whole process, which a library must not make."""

from __future__ import annotations

import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_KEPT_FREE, _LARGEST_FROM_HEAP = 2**27, 2**25  # bytes
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # imports make some 100,000 objects and no garbage


def launch() -> None:
    """Run the command line."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    _reuse_memory()
    if sys.argv[1:2] == ["stack"]:  # its tiles fill the cores, and further threads only contend
        for variable in ("OPENCV_FOR_THREADS_NUM", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")

    from napari_acuity.cli.main import main

    try:
        main()
    finally:
        gc.freeze()  # spares the interpreter a last search of every object


def _reuse_memory() -> None:
    """Have glibc keep a tile's memory for the next, rather than get fresh pages each time."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)
            mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE)
