"""Whether the memory and the time that are left allow a piece of work, asked before it is begun."""

import numpy as np

from sossparse._support import machine
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Stopped, seconds_left

# What ends one step of a search, and not the search: it is too large, or it has failed numerically.
FAILED_STEP = (TooLargeError, MemoryError, ArithmeticError, np.linalg.LinAlgError)
# One piece of work may have this share of the memory. The rest is for what the search holds already.
_MEMORY_SHARE = 0.5
# Work this short is begun whatever the clock says, so that what was found in time can still be checked.
_NEGLIGIBLE_SECONDS = 0.25


class OutOfTime(TooLargeError, Stopped):
    """A search skips the step. Where there is nothing else to do, it ends as at the time limit."""


def require_resources(what: str, memory: float, seconds: float = 0.0) -> None:
    """Raises TooLargeError unless so many bytes, and so many nominal seconds, are left for `what`."""
    if memory > _MEMORY_SHARE * machine.memory():
        raise TooLargeError(
            f"{what} would need about {memory / 2**30:.1f} GB, and there are {machine.memory() / 2**30:.1f} GB"
        )
    if seconds > max(seconds_left(), _NEGLIGIBLE_SECONDS):
        raise OutOfTime(f"{what} would take about {seconds:.0f} s, which is more than is left")
