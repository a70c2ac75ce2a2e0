"""What the solution of an SOS program says of one condition: its dual functional, and its multipliers."""

from collections.abc import Iterator, Sequence

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_rows
from sossparse._algebra.numbers import ONE, Rational, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._programs.certificates import Proof
from sossparse._programs.joint import JointProgram, Piece
from sossparse._proof.numerical.identity import Identity

# A weight, the polynomial whose square it multiplies, and the hypotheses by which that is multiplied in turn.
WeightedSquare = tuple[Rational, Polynomial, Sequence[Polynomial]]


def moment_of(joint: JointProgram, piece: Piece, y: Array, polynomial: Polynomial) -> float | Monomial:
    """The dual functional of a condition at a polynomial; or else a monomial whose moment the SDP does not have.

    The functional is scaled so that adding q to the condition's polynomial raises the maximum by L(q), to first order.
    """
    scaled = piece.scaling.inward(polynomial)
    moments = joint.moments_of(piece, y, to_rows(list(scaled)))
    if np.isnan(moments).any():
        return list(scaled)[int(np.isnan(moments).argmax())]
    coefficients = np.array([to_float(value * joint.size / piece.size) for value in scaled.values()])
    return float(coefficients @ moments)


def numeric_squares(identity: Identity) -> list[WeightedSquare]:
    return [
        (ONE, Polynomial({m: rational(value) for m, value in zip(basis, column) if value}), constraints)
        for constraints, basis, factor in identity.terms
        for column in factor.T.tolist()
    ]


def exact_squares(proof: Proof) -> list[WeightedSquare]:
    facts = proof.ledger.facts
    return [(weight, base, [facts[fact] for fact in times]) for weight, base, times in proof.derivation.squares]


def squares_times(hypothesis: Polynomial, squares: Sequence[WeightedSquare]) -> Iterator[tuple[Rational, Polynomial]]:
    """The weights and bases of the sum of squares that multiplies a hypothesis. That of 1 is the plain one.

    The two ends g and h of an interval may occur as a product. Their sum is the width w, so g h = (h^2 g + g^2 h) / w.
    """
    for weight, base, factors in squares:
        terms = [(weight, base, Polynomial.product(factors))]
        if len(factors) == 2 and factors[0].degree == factors[1].degree == 1:
            g, h = (factor.scaled(1 / factor.plus(-factor.offset).largest) for factor in factors)
            if not (width := g + h).degree and width.offset > 0:
                share = weight * (factors[0].largest / g.largest) * (factors[1].largest / h.largest) / width.offset
                terms = [(share, base * h, g), (share, base * g, h)]
        for own, root, product in terms:
            if own and root and (ratio := ratio_of(product, hypothesis)) is not None and ratio > 0:
                yield own * ratio, root


def ratio_of(polynomial: Polynomial, other: Polynomial) -> Rational | None:
    """The number c with polynomial = c * other, if there is one and neither is zero."""
    if not polynomial or polynomial.keys() != other.keys():
        return None
    ratio = next(polynomial[monomial] / value for monomial, value in other.items())
    return ratio if polynomial == other.scaled(ratio) else None
