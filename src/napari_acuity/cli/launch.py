"""The console script: settings for the whole process, which a library must not make."""

from __future__ import annotations

import codecs
import gc
import io
import os
import sys
import unicodedata

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_KEPT_FREE, _LARGEST_FROM_HEAP = 2**27, 2**25  # bytes
_MOST_CORES_PER_HEAP = 4  # one heap for all threads wastes least, but many would wait for it
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000  # imports make some 100,000 objects and no garbage


def launch() -> None:
    """Run the command line."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    _reuse_memory()
    _allow_any_character(is_help=not {"-h", "--help"}.isdisjoint(sys.argv))
    if sys.argv[1:2] == ["stack"]:  # its tiles fill the cores, and further threads only contend
        for variable in ("OPENCV_FOR_THREADS_NUM", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")

    from napari_acuity.cli.main import main

    try:
        main()
    finally:
        gc.freeze()  # spares the interpreter a last search of every object


def _allow_any_character(*, is_help: bool) -> None:
    """Print characters that the output's encoding lacks, as cp1252 lacks σ, rather than fail.

    Help spells them out. Names in results get an escape, from which they can be restored.
    """
    codecs.register_error("spell_out", _spell_out)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.encoding.startswith("utf"):
        sys.stdout.reconfigure(errors="spell_out" if is_help else "backslashreplace")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    name = unicodedata.name(error.object[error.start], "?")
    return name.removeprefix("GREEK SMALL LETTER ").removesuffix(" SIGN").lower(), error.start + 1


def _reuse_memory() -> None:
    """Have glibc keep a tile's memory for the next, rather than get fresh pages each time."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)
            mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE)
            if (os.cpu_count() or 1) <= _MOST_CORES_PER_HEAP:
                mallopt(_M_ARENA_MAX, 1)
