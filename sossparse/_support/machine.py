"""What this computer offers: cores, memory and worker processes."""

import os
import signal
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

# Where the system does not tell: a small laptop's.
_ASSUMED_MEMORY = 8 * 2**30
# A pool cannot wait on more processes there.
_MOST_WORKERS_ON_WINDOWS = 61
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def memory() -> int:
    """The bytes that this process may have. What others use is left out, so that answers repeat."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_MEMORY)


def process_pool(workers: int, handles_interrupt: bool = False) -> Any:
    """A pool of processes with one BLAS thread each. Unless it `handles_interrupt`, Ctrl-C is left to the parent."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking, where it is safe, lets scripts do without a guard on __main__.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    return ProcessPoolExecutor(workers, context, _start_worker, (handles_interrupt,))


def _start_worker(handles_interrupt: bool) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    if not handles_interrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
