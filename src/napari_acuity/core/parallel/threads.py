"""Parallel loops whose results do not depend on the number of threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from napari_acuity.core.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS_VARIABLE = "NAPARI_ACUITY_THREADS"

_in_pool: ContextVar[bool] = ContextVar("in pool", default=False)


def thread_count() -> int:
    """Return how many threads a loop may use: one inside another loop, else one for each core."""
    if _in_pool.get():
        return 1
    if setting := os.environ.get(THREADS_VARIABLE):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"{THREADS_VARIABLE} is {setting!r}; set it to 1 or more.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def single_threaded(wanted: bool = True) -> Iterator[None]:
    """Keep loops serial in a task that is one of many that already fill the cores."""
    token = _in_pool.set(wanted or _in_pool.get())
    try:
        yield
    finally:
        _in_pool.reset(token)


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    most: int | None = None,
    ahead: bool = False,
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, working only a few items ahead so that memory is flat.

    `most` caps the threads, for results so large that one for each core would fill the memory.
    With `ahead`, even a single thread works beside the caller, if there is a core for it.
    """
    workers = min(thread_count(), most or thread_count())
    is_serial = (thread_count() if ahead else workers) == 1
    if is_serial or (isinstance(items, Sized) and len(items) == 1):
        yield from map(function, items)
        return

    def work(item: Item) -> Result:
        _in_pool.set(True)
        return function(item)

    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="napari-acuity")
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, work, item))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def parallel_for(function: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Call a function on every item, for its effect on memory that no other item touches."""
    waiting = deque(items)

    def drain() -> None:
        try:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                function(item)
        finally:
            waiting.clear()  # after a failure, the other threads stop too

    # This thread works as well, and none is woken between items.
    helpers = min(thread_count(), len(waiting)) - 1
    with single_threaded(helpers > 0), ThreadPoolExecutor(max(helpers, 1)) as pool:
        others = [pool.submit(copy_context().run, drain) for _ in range(helpers)]
        drain()
    for other in others:
        other.result()
