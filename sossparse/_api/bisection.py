"""`bisect`: a level that multiplies unknowns, and so cannot be one."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from sossparse._api.sos_program import SOSProgram
from sossparse._api.sos_result import SOSResult
from sossparse._search.status import StopReason
from sossparse._support.errors import ModelError


def bisect(
    make_program: Callable[[float], SOSProgram], low: float, high: float, *, tol: float = 1e-4, **options: Any
) -> tuple[float, SOSResult]:
    """The greatest level in [low, high], to `tol`, at which `make_program(level)` has a solution; and that result.

    Each lower level is taken to have one too. A level that the solver cannot decide counts as too high. `options` are
    those of each solve.

    The last call of `make_program` is at the level that is returned, and the result takes the unknowns that it made.
    """
    numbers = [
        float(x) if isinstance(x, Real) or getattr(x, "is_comparable", False) else math.nan for x in (low, high, tol)
    ]
    low, high, tol = numbers
    if not (all(map(math.isfinite, numbers)) and low <= high and tol > 0):
        raise ModelError("bisect needs finite numbers low <= high, and a positive tol")

    levels = []

    def made(level: float) -> SOSProgram:
        levels.append(level)
        if not isinstance(program := make_program(level), SOSProgram):
            raise ModelError(f"make_program must return an SOSProgram, not {type(program).__name__}")
        return program

    def solved(level: float) -> SOSResult | None:
        if (result := made(level).solve(**options)).stop_reason is StopReason.INTERRUPTED:
            raise KeyboardInterrupt
        return result if result._outcome.solution else None

    best = solved(high)
    low = high if best else low
    while high - low > tol:
        # A short decimal keeps certificates short.
        middle = round((low + high) / 2, 2 - math.floor(math.log10(high - low)))
        if not low < middle < high:
            break
        result = solved(middle)
        low, high, best = (middle, high, result) if result else (low, middle, best)
    if (best := best or solved(low)) is None:
        raise ModelError(f"the program has no solution even at the level {low:g}; lower it, or raise the degrees")
    if levels[-1] != low and len(twins := made(low)._unknowns) == len(best._unknowns):
        best._twins = dict(zip(twins, best._unknowns))
    return low, best
