"""The few parts of dask.distributed that we need. It is imported only if it is used."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias, TypeVar

from napari_acuity.core.errors import AcuityError, InputError, collect_warnings, warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import single_threaded

Result = TypeVar("Result")

Client: TypeAlias = Any
"""A ``distributed.Client``. None means this process."""

_POLL_SECONDS = 0.1


@contextmanager
def connected(scheduler: str | Client = None) -> Iterator[Client]:
    """Give a client for an address, the client given, or else the active one, which may be None."""
    if not isinstance(scheduler, str):
        yield scheduler or _active_client()
        return
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            'A cluster needs distributed; install it with: pip install "napari-acuity[cluster]"'
        ) from error
    try:
        if not scheduler.strip():  # with no address, distributed would start a cluster
            raise ValueError("the address is empty")
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No scheduler answers at {scheduler!r} ({error}); start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from error
    with client:
        yield client


def submit(client: Client, function: Callable[..., Any], *arguments: object) -> Any:
    """Start a call on a worker, and return its future for `result_of`."""
    return client.submit(_Task(function, arguments), pure=False)


def result_of(future: Any) -> Any:
    """Return what a call from `submit` returned, and pass on its warnings."""
    result, messages = unwrap(future)
    for message in messages:
        warn(message)
    return result


def unwrap(future: Any) -> Any:
    """Return a future's result, with the cluster's own failures as clear errors."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker as error:
        raise AcuityError(
            "Each worker that tried this died, probably because it ran out of memory; give the "
            "workers more memory, or fewer threads."
        ) from error
    except CancelledError as error:
        raise AcuityError("The scheduler dropped the work, or was lost; run it again.") from error


def run_on(
    client: Client, progress: Progress, function: Callable[..., Result], *arguments: object
) -> Result:
    """Make a call on a worker, and wait for it."""
    (future,) = completed(client, [submit(client, function, *arguments)], progress)
    result: Result = result_of(future)
    return result


def completed(client: Client, futures: Iterable[Any], progress: Progress) -> Iterator[Any]:
    """Yield futures as they end, and report progress. Leaving early cancels the rest.

    No future is kept, so finished work is not computed again when its worker dies.
    """
    from distributed import as_completed

    pending = set(futures)
    del futures
    total, ended = len(pending), as_completed(pending, loop=client.loop)
    try:
        while pending:
            progress(1 - len(pending) / total, "Working on the cluster")
            if not ended.has_ready():
                time.sleep(_POLL_SECONDS)
            for future in ended.next_batch(block=False):
                pending.remove(future)
                yield future
    finally:
        if pending:
            with suppress(OSError):  # the scheduler is gone, and so is its work
                client.cancel(list(pending))


class _Task:
    """A call whose arguments dask does not search for arrays and keys."""

    __name__ = "napari-acuity"  # on the dashboard

    def __init__(self, function: Callable[..., Any], arguments: tuple[object, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> tuple[Any, list[str]]:
        from distributed import get_worker

        # With several threads, a worker fills its cores with tasks; with one, our loops may.
        with collect_warnings() as messages, single_threaded(get_worker().state.nthreads > 1):
            return self._function(*self._arguments), messages


def _active_client() -> Client:
    if "distributed" in sys.modules:
        from distributed import default_client  # waits for a thread that is still importing it

        with suppress(ValueError):
            return default_client()
    return None
