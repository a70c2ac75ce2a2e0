"""How many of this process's cores other programs leave free."""

import math
import time
from typing import NamedTuple

from sossparse._support.machine import cores

# The system counts time in ticks of about 10 ms, so a measurement needs this many seconds.
_LEAST_INTERVAL = 0.25
# A core counts as free if others use less than this share of it.
_NEGLIGIBLE = 0.25


class _Reading(NamedTuple):
    """Seconds so far: on the clock, and the CPU time of other programs on this process's cores."""

    clock: float
    others: float


def _read() -> _Reading:
    import psutil

    process, times = psutil.Process(), psutil.cpu_times(percpu=True)
    usable = process.cpu_affinity() if hasattr(process, "cpu_affinity") else range(len(times))
    busy = sum(own.user + own.system + getattr(own, "nice", 0.0) for core, own in enumerate(times) if core in usable)
    return _Reading(time.monotonic(), busy - time.process_time())


class Load:
    """The load from other programs, measured between calls. Before the first measurement all cores count as free."""

    def __init__(self) -> None:
        self._last: _Reading | None = None
        self._taken = 0

    def free_cores(self) -> int:
        """The cores that others did not use in the last interval, and at least 1."""
        if self._last is None:
            self._last = _read()
        elif time.monotonic() - self._last.clock >= _LEAST_INTERVAL:
            before, self._last = self._last, _read()
            used = (self._last.others - before.others) / (self._last.clock - before.clock)
            self._taken = max(0, math.ceil(used - _NEGLIGIBLE))
        return max(1, cores() - self._taken)
