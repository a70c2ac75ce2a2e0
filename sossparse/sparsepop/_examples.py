"""The example functions that SparsePOP's manual calls by name, such as 'Rosenbrock(60,-1)'. No text is evaluated."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from sossparse._algebra.numbers import ONE, ZERO, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._problem.written import WrittenProblem
from sossparse._support import limits
from sossparse._support.errors import ParseError

_CALL = re.compile(r"\s*([A-Za-z]\w*)\s*(?:\((.*)\))?\s*")
_WHOLE_NUMBERS = re.compile(r"(?:\s*[-+]?[0-9]{1,9}\s*(?:,(?!\s*$)|$))*")


def _polynomial(terms: dict[Monomial, int]) -> Polynomial:
    return Polynomial({monomial: rational(value) for monomial, value in terms.items()})


def _least_squares(residuals: list[Polynomial], count: int, side: int, is_expanded: bool) -> WrittenProblem:
    """The problem of minimizing the sum of these squared residuals. `side` is the sign that x1 must have, or 0."""
    squares = tuple((ONE, residual) for residual in residuals)
    problem = WrittenProblem(tuple(f"x{number + 1}" for number in range(count)), sum_of_squares(squares))
    lower = {0: ZERO} if side > 0 else {}
    upper = {0: ZERO} if side < 0 else {}
    return replace(problem, squares=() if is_expanded else squares, lower=lower, upper=upper)


def _rosenbrock(is_expanded: bool, count: int, side: int) -> WrittenProblem:
    residuals = [_polynomial({(i,): 10, (i - 1, i - 1): -10}) for i in range(1, count)]
    residuals += [_polynomial({(): 1, (i,): -1}) for i in range(1, count)]
    return _least_squares([Polynomial.constant(1), *residuals], count, side, is_expanded)


def _broyden_tridiagonal(is_expanded: bool, count: int) -> WrittenProblem:
    rows = ({(): 1, (i,): 3, (i, i): -2, (i - 1,): -1, (i + 1,): -2} for i in range(count))
    residuals = [_polynomial({m: c for m, c in row.items() if m not in ((-1,), (count,))}) for row in rows]
    return _least_squares(residuals, count, 1, is_expanded)


def _example1() -> WrittenProblem:
    curved = {(): 19, (0,): -17, (1,): 8, (2,): -14, (0, 0): 6, (1, 1): 3, (1, 2): -2, (2, 2): 3}
    return WrittenProblem(
        ("x1", "x2", "x3"),
        _polynomial({(0,): -2, (1,): 3, (2,): -2}),
        (_polynomial(curved), _polynomial({(): 5, (0,): -1, (1,): -2, (2,): -1})),
        (_polynomial({(): 7, (1,): -5, (2,): -2}),),
        {0: ZERO, 1: ZERO},
        {0: rational(2), 1: ONE},
    )


# Each with the number of its arguments.
_EXAMPLES: dict[str, tuple[Callable[..., WrittenProblem], int]] = {
    "example1": (_example1, 0),
    "Rosenbrock": (partial(_rosenbrock, True), 2),
    "RosenbrockLS": (partial(_rosenbrock, False), 2),
    "BroydenTri": (partial(_broyden_tridiagonal, True), 1),
    "BroydenTriLS": (partial(_broyden_tridiagonal, False), 1),
}


def called_example(text: str) -> WrittenProblem | None:
    """The built-in example that the text calls, or None if it names a file."""
    if not (call := _CALL.fullmatch(text)) or Path(text).exists():
        return None
    name, arguments = call[1], call[2] or ""
    if name not in _EXAMPLES or Path(f"{name}.m").exists():
        raise ParseError(
            f"{text}: there is no such file, and MATLAB functions are never run; in MATLAB, save objPoly, ineqPolySys, "
            f"lbd and ubd to a .mat file, and give its name. Built in are only {', '.join(_EXAMPLES)}"
        )
    make, wanted = _EXAMPLES[name]
    numbers = (
        [int(word) for word in re.findall(r"[-+]?[0-9]+", arguments)] if _WHOLE_NUMBERS.fullmatch(arguments) else None
    )
    if (
        numbers is None
        or len(numbers) != wanted
        or not all(2 <= count <= limits.EXPANDED_TERMS for count in numbers[:1])
    ):
        raise ParseError(f"{text}: {name} takes {wanted} whole numbers, of which a dimension is at least 2")
    return make(*numbers)
