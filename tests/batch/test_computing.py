import threading
import time
from types import SimpleNamespace

import dask.array
import numpy as np
import psutil
import pytest

import napari_acuity as na
from napari_acuity.batch.computing import compute_together, spill
from napari_acuity.core.errors import collect_warnings, warn
from napari_acuity.core.parallel.progress import SILENT, Progress

VALUES = np.arange(35, dtype=np.int16).reshape(5, 7)


def mapped(function):
    return dask.array.from_array(VALUES, (2, 3)).map_blocks(function, meta=VALUES[:0, :0])


def test_spilled_arrays_equal_their_sources_and_warnings_reach_the_caller(tmp_path):
    shared = mapped(lambda chunk: warn("Mind this.") or chunk)
    with collect_warnings() as messages:
        first, second = spill([shared, shared.T / 2], tmp_path, None, SILENT)
    np.testing.assert_array_equal(first, VALUES, strict=True)
    np.testing.assert_array_equal(second, VALUES.T / 2, strict=True)
    assert messages == ["Mind this."]


def test_cancelling_leaves_the_other_chunks_alone(monkeypatch):
    monkeypatch.setenv("NAPARI_ACUITY_THREADS", "2")
    made = []
    with pytest.raises(na.CancelledError):
        compute_together([mapped(made.append)], Progress(lambda *_: not made))
    assert 0 < len(made) < 9


@pytest.mark.parametrize(("free_bytes", "is_serial"), [(10, True), (10**9, False)])
def test_short_memory_means_fewer_chunks_at_once(monkeypatch, free_bytes, is_serial):
    monkeypatch.setenv("NAPARI_ACUITY_THREADS", "4")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free_bytes))
    threads = set()

    def noted(chunk):
        threads.add(threading.get_ident())
        time.sleep(0.02)
        return chunk

    np.testing.assert_array_equal(compute_together([mapped(noted)], SILENT)[0], VALUES)
    assert (len(threads) == 1) == is_serial
