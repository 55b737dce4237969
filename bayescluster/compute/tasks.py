"""Many independent tasks that share one input: on local cores, or on a Dask cluster."""

import itertools
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, as_completed
from typing import Any, TypeAlias, TypeVar

from bayescluster.compute.threads import Item, Value, as_finished

Client: TypeAlias = Any
"""A `dask.distributed` client, which has no types unless Dask is installed."""
Shared = TypeVar("Shared")
Work = Callable[[Shared, Item], Value]
Results = Iterator[tuple[int, Value]]

_WORTH_PROCESSES = 8.0
"""Seconds of work for which starting processes pays."""
_shared: object = None


def spread(
    work: Work[Shared, Item, Value],
    shared: Shared,
    items: list[Item],
    workers: int,
    client: Client | None,
) -> Results[Value]:
    """Yield (position, `work(shared, item)`) as each finishes, on threads or on the client."""
    if client is None:
        return as_finished(lambda item: work(shared, item), items, workers)
    return _on_dask(work, shared, items, client)


def spread_small(
    work: Work[Shared, Item, Value],
    shared: Shared,
    items: list[Item],
    workers: int,
    client: Client | None,
) -> Results[Value]:
    """The same for tasks that spend much of their time in Python, where threads gain little.

    They start here, and move to worker processes once it is clear that enough remains.
    """
    if client is not None:
        yield from _on_dask(work, shared, items, client)
        return
    can_start = workers > 1 and not multiprocessing.current_process().daemon
    times: list[float] = []
    for position, item in enumerate(items):
        later = times[1:]  # the first task also loads the kernels
        if (
            can_start
            and later
            and sum(later) / len(later) * (len(items) - position) > _WORTH_PROCESSES
        ):
            yield from _on_processes(work, shared, list(enumerate(items))[position:], workers)
            return
        began = time.perf_counter()
        result = work(shared, item)
        times.append(time.perf_counter() - began)
        yield position, result


def _on_processes(
    work: Work[Shared, Item, Value], shared: Shared, items: list[tuple[int, Item]], workers: int
) -> Results[Value]:
    """This process is one of the workers, and so keeps going while the others start."""
    import loky  # unlike multiprocessing, it does not run the user's script again in each worker

    others = min(workers - 1, len(items))
    pool = loky.ProcessPoolExecutor(others, initializer=_adopt, initargs=(shared,))
    waiting = iter(items)
    futures: dict[Future[Value], int] = {}
    try:
        for position, item in waiting:
            for later, queued in itertools.islice(waiting, 2 * others - len(futures)):
                futures[pool.submit(_run, work, queued)] = later
            yield position, work(shared, item)
            for future in [future for future in futures if future.done()]:
                yield futures.pop(future), future.result()
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _adopt(shared: object) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C


def _run(work: Work[object, Item, Value], item: Item) -> Value:
    return work(_shared, item)


def _on_dask(
    work: Work[Shared, Item, Value], shared: Shared, items: list[Item], client: Client
) -> Results[Value]:
    import distributed

    # A task, unlike scattered data, is sent again when the worker that held it dies.
    held = client.submit(_Parcel(shared).open, pure=False)
    futures = {
        client.submit(_Parcel((work, item)).run, held, pure=False): position
        for position, item in enumerate(items)
    }
    try:
        for future in distributed.as_completed(list(futures)):
            yield futures[future], future.result()
    finally:
        client.cancel([held, *futures])


class _Parcel:
    """Hides its content from Dask, which would take lists and tuples apart."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def open(self) -> object:
        return self.content

    def run(self, shared: object) -> object:
        work, item = self.content
        return work(shared, item)
