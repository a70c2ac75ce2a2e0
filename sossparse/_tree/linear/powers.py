"""The rows for a power x^k of a nonnegative variable, which is a convex function of any lower power x^j.

Let the chord between x = a and x = b have the slope s and the intercept c. Then

    x^k - s x^j - c = (x - a)(x - b) S(x),

where S is a Schur polynomial in x, a and b, divided by another, and so has no negative coefficient. The rows of a
square are the case S = 1. Here j is 1, or the degree of the root that x stands for: with t^2 = y, t^5 is convex in y.
"""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Square
from sossparse._tree.linear.family import Region, Step, Touching
from sossparse._tree.linear.squares import Squares
from sossparse._tree.linear.unknowns import Unknowns


class Powers(Squares):
    """The family of tangents and chords for such powers. It extends that of the squares, which are the case x^2."""

    def _table_of(self, unknowns: Unknowns) -> Array:
        """For each curve, the unknowns x^k, x^j and x, and then k and j. Even powers of x itself are squares."""
        model, curves = unknowns.model, set[tuple[int, int, int]]()
        for monomial in model.monomials[model.count :]:
            variable, power = monomial[0], len(monomial)
            if monomial[-1] != variable or model.box.lower[variable] < 0:
                continue
            if power % 2:
                curves.add((variable, power, 1))
            term = model.system.statement.terms.get(model.variables[variable])
            if term and (radical := term.as_radical()) and (variable,) * radical[0] in model.index:
                lower, higher = sorted((power, radical[0]))
                if higher not in (lower, 2 * lower):
                    curves.add((variable, higher, lower))
        table = [(model.index[(x,) * k], model.index[(x,) * j], x, k, j) for x, k, j in sorted(curves)]
        return np.array(table, int).reshape(-1, 5)

    def _chords(self, a: Array, b: Array) -> tuple[Array, Array]:
        k, j = self._table[:, 3:].T
        divisor = _difference_quotients(a, b, j)
        return _difference_quotients(a, b, k) / divisor, -((a * b) ** j) * _difference_quotients(a, b, k - j) / divisor

    def touching(self, values: Array, region: Region) -> Touching:
        higher, lower, _, k, j = self._convex.T
        roots = np.maximum(values[lower], 0) ** (1 / j)
        return Touching(roots, np.maximum(roots**k - values[higher], 0), roots**k)

    def _row_from(
        self, product: Square, row: int, root: Polynomial, ends: tuple[Rational, Rational], step: Step
    ) -> list[Square]:
        squares, (k, j) = [], self._table[row, 3:].tolist()
        for degree, value in enumerate(schur_coefficients(k, j, *ends)):
            base = Polynomial.product([product.base, *[root] * (degree // 2)])
            times = (*product.times, step.by_box(root)) if degree % 2 else product.times
            squares.append(Square(product.weight * value, base, times))
        return squares


def schur_coefficients(k: int, j: int, a: Rational, b: Rational) -> list[Rational]:
    """The coefficients of S, from the constant up.

    With h(n) = (a^n - b^n) / (a - b), it is the quotient of x^k - s x^j.
    """

    def h(n: int) -> Rational:
        return sum((a**i * b ** (n - 1 - i) * ONE for i in range(n)), ZERO)

    return [h(k - 1 - degree) - h(k) / h(j) * h(j - 1 - degree) for degree in range(k - 1)]


def _difference_quotients(a: Array, b: Array, powers: Array) -> Array:
    """(a^n - b^n) / (a - b), as a sum of positive terms, so that nothing cancels."""
    total = np.zeros(len(a))
    for i in range(powers.max(initial=0)):
        total += np.where(i < powers, a**i * b ** np.maximum(powers - 1 - i, 0), 0.0)
    return total
