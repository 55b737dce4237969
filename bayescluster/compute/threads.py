"""Running work on threads, in slices short enough for Ctrl-C."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from bayescluster.compute.arrays import Floats

Item = TypeVar("Item")
Value = TypeVar("Value")

_SLICE_SECONDS = 0.1
_PIECE = 250_000
_worker = threading.local()


class _Abandoned(BaseException):
    """Unwinds a worker whose caller was interrupted or has failed."""


def checkpoint() -> None:
    """Stop this worker here if its result is no longer wanted."""
    if any(flag.is_set() for flag in getattr(_worker, "flags", ())):
        raise _Abandoned


def slices(total: int) -> Iterator[tuple[int, int]]:
    """Cut `range(total)` into (start, stop) pieces that each take about a tenth of a second.

    The cuts depend on the clock, so the work must not depend on the cuts.
    """
    start, size = 0, 1
    while start < total:
        checkpoint()
        stop, began = min(start + size, total), time.perf_counter()
        yield start, stop
        spent = max(time.perf_counter() - began, 1e-6)
        start, size = stop, max(1, min(32 * size, int(size * _SLICE_SECONDS / spent)))


def in_pieces(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    """An elementwise function of long arrays, without one call so long that Ctrl-C must wait."""
    starts = range(0, len(arrays[0]), _PIECE)
    return np.concatenate(
        [function(*(array[at : at + _PIECE] for array in arrays)) for at in starts]
    )


def as_finished(
    work: Callable[[Item], Value], items: Iterable[Item], workers: int
) -> Iterator[tuple[int, Value]]:
    """Yield (position, result) for each item as it finishes on a pool of threads."""
    numbered = enumerate(items)
    if workers == 1:
        yield from ((position, work(item)) for position, item in numbered)
        return
    abandoned = threading.Event()
    flags = (*getattr(_worker, "flags", ()), abandoned)

    def run(position: int, item: Item) -> tuple[int, Value]:
        _worker.flags = flags
        checkpoint()
        return position, work(item)

    pool = ThreadPoolExecutor(workers)
    try:
        running: set[Future[tuple[int, Value]]] = set()
        while True:
            room = 8 * workers - len(running)
            running |= {pool.submit(run, *pair) for pair in itertools.islice(numbered, room)}
            if not running:
                break
            done, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
        pool.shutdown()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def in_order(work: Callable[[Item], Value], items: Iterable[Item], workers: int) -> list[Value]:
    """`[work(item) for item in items]`, on threads."""
    results = dict(as_finished(work, items, workers))
    return [results[position] for position in range(len(results))]
