"""The least value of a convex quadratic on a box, as an exact identity, by one factorization.

Around a centre c the quadratic is its value, plus a slope times u = x - c, plus u'Qu. Q less a small diagonal is
factored in floating point as L D L'. Taken as exact, that gives squares; each error off the diagonal becomes the square
of two terms, which the small diagonal pays for. What is left has no products of different variables, and is minimized
variable by variable. With c near the minimizer, the slope is small or points into the box, and little is lost.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import completed_squares, sum_of_squares
from sossparse._proof import costs
from sossparse._reductions.ledger import UNIT, Square
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# The small diagonal, as a share of Q's, for variables without a box and with one. A box can pay for a negative share.
_RESERVES = ((1e-10, 1e-10), (1e-13, 1e-13), (1e-10, -1e-12), (1e-13, -1e-13), (1e-10, -1e-9), (1e-10, -1e-7))
# Variables up to which squares are completed in rational arithmetic, where Q is singular or nearly so.
_MOST_FOR_EXACT = 50
# Q counts as indefinite if this share of its diagonal does not make it definite: with a box, and without one.
_CLEARLY_INDEFINITE = (1e-7, 1e-9)


def least_value(
    quadratic: Polynomial, system: System, point: Sequence[float], run: Run
) -> tuple[Rational, list[Square]]:
    """A number, and squares that add up to the quadratic less that number. Raises `CertificationError`."""
    form = _Form(quadratic, system, point)
    run.work += costs.quadratic_form(len(quadratic))
    if not form.variables:
        return _finished(quadratic, [], system)
    if form.factored(np.where(form.is_boxed, *_CLEARLY_INDEFINITE)) is None:
        raise CertificationError("the quadratic is not convex")
    for free, boxed in _RESERVES:
        if (factor := form.factored(-np.where(form.is_boxed, boxed, free))) is not None:
            run.check()
            run.work += costs.squares_of_factor(factor.L.nnz)
            with suppress(CertificationError):
                return _finished(quadratic, form.squares(factor), system)
    if len(form.variables) > _MOST_FOR_EXACT:
        raise CertificationError("the quadratic is too near to singular")
    run.work += costs.exact_factorization(len(form.variables))
    return _finished(quadratic, form.completed_squares(), system)


def definite_factors(matrix: Any) -> Any:
    """L D L' as SuperLU's L and U = D L', with its permutation; or None unless the matrix is positive definite."""
    try:
        factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    return factor if (factor.U.diagonal() > 0).all() and (factor.perm_r == factor.perm_c).all() else None


class _Form:
    """Q on the variables that have a square, each in a unit, a power of two, that makes its diagonal entry about 1."""

    def __init__(self, quadratic: Polynomial, system: System, point: Sequence[float]) -> None:
        self._quadratic = quadratic
        products = [monomial for monomial in quadratic if len(monomial) == 2]
        self.variables = sorted({variable for monomial in products for variable in monomial})
        self.centre = dict(zip(self.variables, (rational(point[variable]) for variable in self.variables)))
        self.is_boxed = np.array([system.is_boxed(variable) for variable in self.variables], bool)
        self._ends = np.array([list(map(to_float, system.interval(v))) for v in self.variables]).reshape(-1, 2).T
        rows, columns = np.searchsorted(self.variables, np.array(products, int).reshape(-1, 2)).T
        halves = np.array([to_float(quadratic[monomial]) / 2 for monomial in products])
        upper = sparse.csc_array((halves, (rows, columns)), shape=(len(self.variables),) * 2)
        diagonal = 2 * upper.diagonal()
        self._units = np.ldexp(1.0, -np.frexp(np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))[1])
        self._matrix = sparse.csc_array((upper + upper.T) * self._units * self._units[:, None])

    def factored(self, shift: Array | float, among: Array | None = None) -> Any:
        """The factors of Q plus the diagonal `shift`, on the variables `among`, if that matrix is definite."""
        matrix = sparse.csc_array(self._matrix + sparse.diags_array(np.zeros(len(self.variables)) + shift))
        matrix = matrix if among is None else matrix[among][:, among]
        return definite_factors(matrix)

    def squares(self, factor: Any) -> list[Square]:
        """Exact squares from the floating-point factorization L D L' of Q, each vanishing at the centre.

        An error e x y of the rounding is met by the square |e| (x +- y)^2 / 2, in the units of x and y.
        """
        self._recentre()
        order = np.argsort(factor.perm_c)
        lower = sparse.csc_array(factor.L)
        squares = []
        variables = np.array(self.variables)[order][lower.indices].tolist()
        values = (np.round(np.ldexp(lower.data, 52)) / 2.0**52 / self._units[order][lower.indices]).tolist()
        ends = lower.indptr.tolist()
        for start, end, pivot in zip(ends, ends[1:], factor.U.diagonal().tolist()):
            base = Polynomial(
                {(v,): rational(value) for v, value in zip(variables[start:end], values[start:end]) if value}
            )
            squares.append(Square(rational(pivot), base.plus(-base.at(self.centre))))
        errors = self._quadratic - sum_of_squares([square[:2] for square in squares])
        units = dict(zip(self.variables, map(rational, self._units.tolist())))
        for (x, y), error in ((m, value) for m, value in errors.items() if len(m) == 2 and m[0] != m[1]):
            base = Polynomial({(x,): 1 / units[x], (y,): (1 if error > 0 else -1) / units[y]})
            squares.append(Square(abs(error) * units[x] * units[y] / 2, base.plus(-base.at(self.centre))))
        return squares

    def completed_squares(self) -> list[Square]:
        """Lagrange's method, with the largest pivot first. Slopes that a bound takes care of are left out."""
        slopes, rest = self._slopes(), Polynomial(self._quadratic)
        for variable, slope, is_held in zip(self.variables, slopes, self._is_held(slopes)):
            if is_held:
                rest.add_term((variable,), -slope)
        return [Square(weight, base) for weight, base in completed_squares(rest)[0]]

    def _slopes(self) -> list[Rational]:
        slopes = dict.fromkeys(self.variables, ZERO)
        for monomial, value in self._quadratic.items():
            if len(monomial) == 2:
                slopes[monomial[0]] += value * self.centre[monomial[1]]
                slopes[monomial[1]] += value * self.centre[monomial[0]]
            elif monomial and monomial[0] in slopes:
                slopes[monomial[0]] += value
        return list(slopes.values())

    def _is_held(self, slopes: list[Rational]) -> Array:
        """Whether a step down its own slope would take each variable past a bound."""
        target = np.array(list(self.centre.values()), float) - np.array(slopes, float) * self._units**2
        return np.asarray((target < self._ends[0]) | (target > self._ends[1]))

    def _recentre(self) -> None:
        """Newton's method, with exact slopes, on the variables that no bound holds. The centre need not be feasible."""
        free = np.flatnonzero(~self._is_held(slopes := self._slopes()))
        if not len(free) or (factor := self.factored(np.where(self.is_boxed, 1e-9, 0.0), free)) is None:
            return
        for _ in range(2):
            step = factor.solve(np.array(slopes, float)[free] * self._units[free]) * self._units[free] / 2
            for number, change in zip(free.tolist(), np.nan_to_num(step).tolist()):
                self.centre[self.variables[number]] -= rational(change)
            slopes = self._slopes()


def _finished(quadratic: Polynomial, squares: list[Square], system: System) -> tuple[Rational, list[Square]]:
    """Adds the squares that minimize what is left, one variable at a time."""
    rest = quadratic - sum_of_squares([square[:2] for square in squares])
    if any(len(set(monomial)) > 1 for monomial in rest):
        raise CertificationError("the quadratic is not convex")
    least = rest.offset
    for variable in sorted(rest.variables()):
        least += _least_of_parabola(
            rest.get((variable,) * 2, ZERO), rest.get((variable,), ZERO), variable, system, squares
        )
    return least, squares


def _least_of_parabola(
    curvature: Rational, slope: Rational, variable: int, system: System, squares: list[Square]
) -> Rational:
    """A lower bound of curvature x^2 + slope x on the variable's interval. Its proof is appended to `squares`."""

    def end(side: int) -> tuple[Rational, int, Rational]:
        """The value of the bound on this side, its fact, and that fact's slope."""
        if (bound := system.box.get((variable, side))) is None:
            raise CertificationError("what is left falls along a variable without a bound")
        return bound.value, bound.fact, abs(system.ledger.facts[bound.fact][(variable,)])

    value = ZERO
    if curvature < 0:
        # It is its chord, plus a multiple of (x - low)(high - x).
        (low, below, first), (high, above, second) = end(LOWER), end(UPPER)
        squares.append(Square(-curvature / (first * second), UNIT, (below, above)))
        slope, value = slope + curvature * (low + high), -curvature * low * high
    elif curvature > 0:
        low, high = system.interval(variable)
        lowest = min(max(-slope / (2 * curvature), low), high)
        if low < lowest < high:
            # Thousands of different denominators would add up to an enormous one. A power of two keeps the bound short.
            kept, lowest = power_of_two(curvature) / 2, rational(to_float(lowest))
            squares.append(Square(curvature - kept, Polynomial.affine(variable, ONE, -lowest)))
            slope = slope + 2 * (curvature - kept) * lowest
            value = (kept - curvature) * lowest**2
            curvature, lowest = kept, min(max(-slope / (2 * kept), low), high)
        squares.append(Square(curvature, Polynomial.affine(variable, ONE, -lowest)))
        slope, value = slope + 2 * curvature * lowest, value - curvature * lowest**2
    if slope:
        place, fact, size = end(LOWER if slope > 0 else UPPER)
        squares.append(Square(abs(slope) / size, UNIT, (fact,)))
        value += slope * place
    return value
