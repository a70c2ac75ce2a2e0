"""`bisect`: a level that multiplies unknowns, and so cannot be one."""

import math
from collections.abc import Callable
from inspect import signature
from numbers import Real
from typing import Any

from sossparse._api.sos_program import SOSProgram
from sossparse._api.sos_result import SOSResult
from sossparse._search.status import StopReason
from sossparse._support.errors import ModelError

_Solver = Callable[[float], SOSResult]


def bisect(*arguments: Any, tol: float = 1e-4, **options: Any) -> tuple[float, SOSResult]:
    """The last level in an interval, to `tol`, at which a program has a solution; and that result.

    `bisect(program, parameter, low, high)` varies a parameter. If the program has a solution at only one end, it goes
    from there towards the other, so it finds a least level as well as a greatest. If both have one, it gives `high`.

    `bisect(make_program, low, high)` calls a function that makes the program for a level, and finds the greatest. Its
    last call is at the level that is returned, and the result takes the unknowns that this call made.

    A level that the solver cannot decide counts as one without a solution. `options` are those of each solve.
    """
    first = arguments[0] if arguments else options.get("program")
    search: Callable[..., tuple[float, SOSResult]] = _over_programs
    if isinstance(first, SOSProgram):
        search = _over_parameter
        if arguments and "parameter" in options:
            arguments = (first, options.pop("parameter"), *arguments[1:])
    try:
        signature(search).bind(*arguments, tol=tol, **options)
    except TypeError as error:
        forms = "(program, parameter, low, high) or (make_program, low, high)"
        raise ModelError(f"bisect takes {forms}: {error}") from None
    return search(*arguments, tol=tol, **options)


def _over_parameter(
    program: SOSProgram, parameter: Any, low: float, high: float, *, tol: float, parameters: Any = None, **options: Any
) -> tuple[float, SOSResult]:
    """Bisects over a parameter. The program's other `parameters` keep their values."""
    low, high, tol = _checked(low, high, tol)

    def solve_at(level: float) -> SOSResult:
        return _uninterrupted(program.solve(parameters={**(parameters or {}), parameter: level}, **options))

    at_low, at_high = solve_at(low), solve_at(high)
    if not at_high._outcome.found:
        return _narrowed(solve_at, low, at_low, high, tol)
    if at_low._outcome.found or not at_low._outcome.seems_infeasible:
        return high, at_high
    return _narrowed(solve_at, high, at_high, low, tol)


def _over_programs(
    make_program: Callable[[float], SOSProgram], low: float, high: float, *, tol: float, **options: Any
) -> tuple[float, SOSResult]:
    """Bisects over the programs that a function makes. Each level below one with a solution is taken to have one."""
    low, high, tol = _checked(low, high, tol)
    if low > high:
        raise ModelError("bisect needs finite numbers low <= high, and a positive tol")
    levels = []

    def made(level: float) -> SOSProgram:
        levels.append(level)
        if not isinstance(program := make_program(level), SOSProgram):
            raise ModelError(f"make_program must return an SOSProgram, not {type(program).__name__}")
        return program

    def solve_at(level: float) -> SOSResult:
        return _uninterrupted(made(level).solve(**options))

    at_high = solve_at(high)
    level, best = (high, at_high) if at_high._outcome.found else _narrowed(solve_at, low, None, high, tol)
    if levels[-1] != level and len(twins := made(level)._unknowns) == len(best._unknowns):
        best._twins = dict(zip(twins, best._unknowns))
    return level, best


def _checked(*given: Any) -> list[float]:
    """The two ends and the tolerance as floats."""
    numbers = [float(x) if isinstance(x, Real) or getattr(x, "is_comparable", False) else math.nan for x in given]
    if not (all(map(math.isfinite, numbers)) and numbers[-1] > 0):
        raise ModelError("bisect needs finite numbers low <= high, and a positive tol")
    return numbers


def _uninterrupted(result: SOSResult) -> SOSResult:
    if result.stop_reason is StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _narrowed(
    solve_at: _Solver, good: float, best: SOSResult | None, bad: float, tol: float
) -> tuple[float, SOSResult]:
    """The level with a solution that is nearest to `bad`, which has none. `best` is the result at `good`, if known."""
    while (width := abs(bad - good)) > tol:
        # A short decimal keeps certificates short.
        middle = round((good + bad) / 2, 2 - math.floor(math.log10(width)))
        if not min(good, bad) < middle < max(good, bad):
            break
        result = solve_at(middle)
        good, best, bad = (middle, result, bad) if result._outcome.found else (good, best, middle)
    if not (best := best or solve_at(good))._outcome.found:
        raise ModelError(f"the program has no solution even at the level {good:g}; move it, or raise the degrees")
    return good, best
