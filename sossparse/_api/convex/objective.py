"""The objective of an SOS program: the affine one that is maximized in its place, and the way back."""

import math
from dataclasses import dataclass
from typing import Any

from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.convex.epigraphs import Epigraphs
from sossparse._api.convex.logarithms import below_root_of_determinant
from sossparse._api.sos_reading import Claim, Part, term_text, unknowns_in
from sossparse._formats.symbolic.logdet import logdet
from sossparse._problem.formulas import Relation
from sossparse._support.errors import ModelError

# A determinant's root is maximized times this. It is then above 1, where the tolerance is relative, as its log needs.
_MAGNIFICATION = rational(2**30)
# A bound is moved outwards by this share of its terms, for the rounding of a logarithm in floating point.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class ConvexObjective:
    """An objective that is not linear: the user's `expression`, and how a bound on its stand-in bounds it.

    If there is a `weight`, the gain is `offset` + `weight` * log(t), where the stand-in is a multiple of t.
    """

    expression: Any
    weight: float = 0.0
    offset: float = 0.0

    def gain_below(self, bound: float) -> float:
        """An upper bound on the gain, where the stand-in is at most `bound`."""
        if not self.weight:
            return bound
        logarithm = self.weight * math.log(bound / to_float(_MAGNIFICATION)) if bound > 0 else -math.inf
        return self.offset + logarithm + (_ROUNDING * (abs(self.offset) + abs(logarithm)) if bound > 0 else 0.0)


def linear_objective(part: Part, expression: Any, sign: Rational) -> tuple[list[Part], ConvexObjective | None]:
    """The affine gain as a part, followed by the constraints on its new unknowns; and the objective if it is convex.

    One logdet alone is greatest where the determinant's root is, which needs no approximation of the logarithm.
    """
    epigraphs, gain = Epigraphs(part, logarithms_above=True), part.claims[0].relation.polynomial.scaled(sign)
    reader, convex = epigraphs.reader, ConvexObjective(expression)
    [(monomial, weight), *others] = gain.plus(-gain.offset).items() or [((), 0)]
    is_symbol = len(monomial) == 1 and monomial[0] not in reader.table.terms
    if is_symbol and weight > 0 and not others and isinstance(term := reader.variables[monomial[0]], logdet):
        matrix = epigraphs.matrix_of(term)
        convex = ConvexObjective(expression, to_float(weight) * len(matrix), to_float(gain.offset))
        linear: Polynomial = below_root_of_determinant(epigraphs, matrix).scaled(_MAGNIFICATION)
    else:
        linear = epigraphs.below(gain)
    if products := [monomial for monomial in linear if len(unknowns_in(reader, monomial)) > 1]:
        raise ModelError(
            f"the term {term_text(reader, products[0])} is not linear in the unknowns, nor convex; bound a product of "
            "two by a new unknown in a constraint, make that unknown the objective, and solve from a start"
        )
    own = part._replace(reader=reader, claims=[Claim(Relation(linear, ">="))])
    return [own, *epigraphs.parts], convex if epigraphs.parts else None
