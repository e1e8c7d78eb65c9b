"""Reading the pixels of a lazy array, in a way that is safe inside a task on a cluster."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array


def to_numpy(data: Any, *, in_this_thread: bool = False) -> Array:
    """Work like `numpy.asarray`, but compute a dask array without disturbing other threads.

    On a worker it is always computed `in_this_thread`. Sent back to the cluster, it could wait for
    ever for the thread that is waiting for it. Dask's global callbacks are left alone, because they
    include napari's cache, which fails when two computations use it at once.
    """
    if not hasattr(data, "dask"):
        return np.asarray(data)
    scheduler = "synchronous" if in_this_thread or _is_on_worker() else None
    return np.asarray(data.compute(scheduler=scheduler, callbacks=()))


def _is_on_worker() -> bool:
    if "distributed" in sys.modules:
        # Unlike a look into sys.modules, this waits for a thread that is halfway through importing.
        from distributed import get_worker

        with suppress(ValueError):
            return get_worker() is not None
    return False
