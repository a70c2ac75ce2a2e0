"""The clock, the progress line and the solver log of one call."""

import io
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import IO, Any

from sossparse._support.files import PathLike, writing

logger = logging.getLogger("sossparse")
# A quick solve shows no progress line.
_QUIET_SECONDS = 2.0
# Seconds past the limit in which what was found can still be checked.
_GRACE = 0.75
_current: ContextVar["Run | None"] = ContextVar("run", default=None)


class Stopped(Exception):
    """The time is up, or the user pressed Ctrl-C. It never leaves the package."""


class Run:
    """Long loops call `check` and `report`; stages are timed in `seconds`."""

    def __init__(
        self, time_limit: float | None = None, progress: bool | None = False, log: bool | PathLike = False
    ) -> None:
        """Starts the clock. If `progress` is None, it is shown only to an interactive user, after a few seconds."""
        self._start = time.monotonic()
        self._deadline = self._start + (float("inf") if time_limit is None else time_limit)
        self._shown = _interactive() if progress is None else progress
        self._delay = 0.0 if progress else _QUIET_SECONDS
        self._log_target = log
        self._log: IO[str] = io.StringIO()
        self._resources = ExitStack()
        self._bar: Any = None
        # For the progress line: where the search stands, and what it is doing.
        self.standing = self.topic = ""
        self.interrupted = False
        # Work done so far in nominal seconds, counted from sizes alone; a solver stops where it would pass the limit.
        self.work, self.work_limit = 0.0, float("inf")
        self.seconds: dict[str, float] = {}
        self.local_iterations = 0
        # The points that met the constraints in floating point, and could not be made to meet them exactly.
        self.near_misses = 0

    def __enter__(self) -> "Run":
        if outer := _current.get():
            # A search that another has started ends with it, and its work counts there too.
            self._deadline = min(self._deadline, outer._deadline)
            self._resources.callback(lambda: outer.count(self.work))
        if self._log_target is True:
            self._log = sys.stdout
        elif self._log_target:
            self._log = self._resources.enter_context(writing(self._log_target))
        self._resources.callback(_current.reset, _current.set(self))
        return self

    def __exit__(self, *exception: Any) -> None:
        self._resources.__exit__(*exception)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def is_overdue(self) -> bool:
        return self.remaining < -_GRACE

    @property
    def is_spent(self) -> bool:
        """Whether the time is up, or the work that `limited_to` has allowed."""
        return self.work >= self.work_limit or self.remaining <= 0

    def count(self, work: float) -> None:
        self.work += work

    def interrupt(self) -> None:
        """Moves the deadline to now, so that after Ctrl-C what is left of the work gets the usual short grace."""
        self.interrupted, self._deadline = True, min(self._deadline, time.monotonic())

    def check(self) -> None:
        if self.remaining <= 0:
            raise Stopped

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.report(name)
        start = time.monotonic()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.monotonic() - start

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        """A context in which solvers stop once so much more work is done."""
        before = self.work_limit
        self.work_limit = min(self.work_limit, self.work + work)
        try:
            yield
        finally:
            self.work_limit = before

    def log(self, line: str) -> None:
        logger.debug("%s", line)
        if self._log_target:
            print(line, file=self._log)

    def report(self, detail: str = "") -> None:
        """Updates the progress line, which appears only after a delay."""
        if not self._shown or self.elapsed < self._delay:
            return
        if self._bar is None:
            from tqdm import tqdm

            bar = tqdm(file=sys.stderr, leave=False, dynamic_ncols=True, bar_format="{desc}")
            self._bar = self._resources.enter_context(bar)
        self._bar.set_description_str(
            f"[{self.elapsed:.0f} s] " + " | ".join(filter(None, [self.standing, self.topic, detail]))
        )


def check_clock() -> None:
    """Raises `Stopped` if this thread's run is overdue. It serves long loops that have no `Run` at hand."""
    if (run := _current.get()) and run.is_overdue:
        raise Stopped


def seconds_left() -> float:
    """The time that is left of the run that this thread is in."""
    run = _current.get()
    return run.remaining if run else float("inf")


def _interactive() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))
