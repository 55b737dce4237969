"""Refusing zones that would pass a limit or fill the memory, with the cap that would not."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bayescluster import limits
from bayescluster.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class NoRoom(InputError):
    """The refusal, with how many zones were asked for and how many would fit."""

    n_zones: float
    most: float


class Need(NamedTuple):
    """What a method takes for each zone, and the limit that it is under."""

    bytes_each: float
    limit: str = "zones"


BUILDING = Need(20)
Needs = Callable[[int], Need]
"""By the number of orders."""


def any_method(n_orders: int) -> Need:
    return BUILDING


def require_room(
    n_zones: float,
    n_orders: int,
    need: Need = BUILDING,
    *,
    cap: str = "max_areas",
    about: bool = False,
    free: float | None = None,
) -> None:
    """`cap` is the option that bounds the length of an order. `free` is by default what is now."""
    bytes_each, limit = need
    if n_zones * bytes_each <= 1e8:
        free = math.inf
    elif free is None:
        free = free_memory()
    most = min(limits.LIMITS[limit], 0.8 * free / bytes_each)
    if n_zones <= most:
        return
    fitting = round_down(most / n_orders * (0.9 if most < limits.LIMITS[limit] else 1))
    remedy = f"Make the zones smaller with {cap} (--{cap.replace('_', '-')} {fitting})."
    refusal = NoRoom(
        f"{'About ' * about}{int(n_zones):,} zones need {n_zones * bytes_each / 0.8e9:.1f} GB of "
        f"memory, and {free / 1e9:.1f} GB are left. {remedy}"
    )
    try:
        limits.enforce(limit, n_zones, remedy, about=about)
    except InputError as error:
        refusal = NoRoom(str(error))
    refusal.n_zones, refusal.most = n_zones, most
    raise refusal


def round_down(value: float) -> int:
    """To two significant digits, and to 1 at the least."""
    step = 10 ** max(0, len(str(int(value))) - 2)
    return max(1, int(value) // step * step)


def free_memory() -> float:
    """Bytes left to this process by the machine, its container and its own address limit."""
    if sys.platform == "win32":  # it refuses an allocation, where others kill the process later
        return math.inf
    import resource

    page, mapped, resident = os.sysconf("SC_PAGE_SIZE"), 0, 0
    with suppress(OSError):
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
    left = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            left.append(int(Path(path).read_text()) - resident)
    if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        left.append(addresses - mapped)
    return max(0, min(left))
