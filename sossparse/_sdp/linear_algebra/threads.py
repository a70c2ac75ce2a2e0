"""Threads where they pay.

NumPy and SciPy each bring a pool of BLAS threads that spin after every call, so on small matrices the two only hinder
each other. BLAS therefore runs on one thread during a solve, and gets the user's number back for large products.
Its threads wait for each other by spinning, so one that shares a core with another program holds up all of them. Such
cores are left out.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from sossparse._support.load import Load

# Operations below which waking threads costs more than they save.
_WORTH_THREADS = 3e8


class _Pools:
    """The limit on BLAS threads.

    It is the process's, so solves that overlap in threads share it, and the last one lifts it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.controller: Any = None
        self.limiter: Any = None
        self.users = 0
        self.allowed = 1
        self.load = Load()

    def threads_for(self, operations: float) -> int:
        """How many threads a piece of work should have."""
        is_worth_threads = self.users == 1 and self.allowed > 1 and operations > _WORTH_THREADS
        return min(self.allowed, self.load.free_cores()) if is_worth_threads else 1


_pools = _Pools()


@contextmanager
def one_thread() -> Iterator[None]:
    """A context in which BLAS uses one thread."""
    with _pools.lock:
        if not _pools.users:
            _pools.controller = _pools.controller or ThreadpoolController().select(user_api="blas")
            _pools.allowed = max((pool["num_threads"] for pool in _pools.controller.info()), default=1)
            _pools.limiter = _pools.controller.limit(limits=1)
        _pools.users += 1
    try:
        yield
    finally:
        with _pools.lock:
            _pools.users -= 1
            if not _pools.users:
                _pools.limiter.restore_original_limits()


@contextmanager
def blas_threads(operations: float) -> Iterator[None]:
    """Lifts the limit of `one_thread` for one BLAS call, if so many floating-point operations are worth threads."""
    if (threads := _pools.threads_for(operations)) > 1:
        # CVXOPT's own BLAS is built for one thread and ignores this.
        with _pools.controller.limit(limits=threads):
            yield
    else:
        yield


def in_parallel(task: Callable[[Any], None], items: Sequence[Any], operations: float) -> None:
    """Runs the task on each item, in threads if that pays.

    Tasks must release the interpreter lock and write to separate places.
    """
    if (threads := _pools.threads_for(operations)) > 1:
        with ThreadPoolExecutor(min(threads, 8)) as executor:
            list(executor.map(task, items))
    else:
        for item in items:
            task(item)
