"""Values and gradients of the written problem's polynomials at a point, with the chain rule through its terms."""

from collections.abc import Sequence

from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasibility import linearized
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.written import WrittenProblem
from sossparse._support.errors import CertificationError

# The derivative by each of the user's variables.
Gradient = dict[int, Rational]


class Tangents:
    """A term without a derivative here, such as the root of zero, counts as constant. Its variables are `stuck`."""

    def __init__(self, written: WrittenProblem, point: Sequence[Rational]) -> None:
        """Evaluates the problem at the point, and finds the gradient of each term by the chain rule."""
        self.point = WrittenPoint(written, point)
        if self.point.values is None:
            raise CertificationError("a term is not finite at the point")
        self.values = self.point.values
        self.stuck: set[int] = set()
        self._of_terms: dict[int, Gradient] = {}
        for number, term in written.terms.items():
            if (piece := term.piece(self.point.valuation.holds)) is not None:
                self._of_terms[number] = self.gradient(piece)
            elif number in written.constants or number in self.point.valuation.undefined:
                self._of_terms[number] = {}
            else:
                slopes = term.derivatives([p.at(self.values) for p in term.arguments], self.values[number])
                inner = list(map(self.gradient, term.arguments))
                self._of_terms[number] = {} if slopes is None else _combination(slopes, inner)
                self.stuck.update(*(inner if slopes is None else ()))

    def gradient(self, polynomial: Polynomial) -> Gradient:
        """The polynomial's gradient through all terms.

        It has an entry, if only a zero, for each variable on which the polynomial depends.
        """
        direct = linearized(polynomial, "=", self.values).gradient
        if self._of_terms.keys().isdisjoint(direct):
            return direct
        return _combination(list(direct.values()), [self._of_terms.get(v, {v: ONE}) for v in direct])


def _combination(factors: Sequence[Rational], gradients: Sequence[Gradient]) -> Gradient:
    total: Gradient = {}
    for factor, gradient in zip(factors, gradients):
        for variable, slope in gradient.items():
            total[variable] = total.get(variable, ZERO) + factor * slope
    return total
