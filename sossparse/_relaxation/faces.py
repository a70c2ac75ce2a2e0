"""Faces of the Gram matrices that can be read from the data: factors that every square must have.

Write an identity as sum(s_i^2) = p, where p is the target less all other parts. Let f divide each of those parts m
times, whatever their unknowns. If f changes sign on the real zeros of each of its factors, then every s_i vanishes
there too, and is a multiple of f^ceil(m/2) (the sign-changing criterion; Bochnak, Coste and Roy, theorem 4.5.1).

The same holds for the terms of highest degree on both sides, which gives the zeros at infinity, and for those of lowest
degree. The arithmetic is exact, so the coefficients of f may have any number of digits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from flint import fmpq_poly

from sossparse._algebra.elimination import Row, eliminate
from sossparse._algebra.flint_polynomials import Poly, plain_polynomial, poly_in, ring_of
from sossparse._algebra.monomial_arrays import degrees, stack, to_monomials
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._relaxation.ansatz import Ansatz, Block

# Variables of one identity up to which factors are sought. Beyond, a common factor is rare and costly to find.
_MOST_VARIABLES = 12
# Lines along which a factor is tested for real roots.
_LINES = 8

# A polynomial of the identity, and the degrees of the monomials by which it may be multiplied.
_Part = tuple[Polynomial, range]


def on_forced_faces(ansatz: Ansatz) -> list[Block]:
    """The blocks, with each basis cut down to the polynomials that have the forced factors.

    If there are none, the result is the ansatz's own list.
    """
    # The moment blocks of one identity share their weight, which is 1 or the identity's tag.
    identities: dict[Monomial, list[int]] = defaultdict(list)
    for number, block in enumerate(ansatz.blocks):
        if not block.times and len(block.basis) > 1:
            identities[next(iter(block.weight))].append(number)
    blocks = ansatz.blocks
    for tag, numbers in identities.items():
        rows = stack([block.basis for block in ansatz.blocks if not block.times and tag in block.weight])
        variables = np.unique(rows[rows >= 0]).tolist()
        if len(variables) <= _MOST_VARIABLES and (factors := _forced_factors(ansatz, tag, degrees(rows))):
            blocks = [_divisible(block, factors) if k in numbers else block for k, block in enumerate(blocks)]
    return blocks


def _forced_factors(ansatz: Ansatz, tag: Monomial, basis_degrees: np.ndarray) -> dict[int | None, Polynomial]:
    """For a degree, the factor of the terms of that degree in each square's base; for None, that of the whole base."""
    parts = list(_other_parts(ansatz, tag))
    sides: dict[int | None, Iterator[Polynomial]] = {None: (polynomial for polynomial, _ in parts)}
    for degree in {int(basis_degrees.min()), int(basis_degrees.max())} - {0}:
        sides[degree] = _forms_reaching(parts, 2 * degree)
    factors = {degree: _factor_of_squares(list(polynomials)) for degree, polynomials in sides.items()}
    return {degree: factor for degree, factor in factors.items() if factor.degree}


def _other_parts(ansatz: Ansatz, tag: Monomial) -> Iterator[_Part]:
    """The parts of the identity with this tag, but for its moment blocks. The tag is divided out."""
    parts = chain(
        ((polynomial, 0) for polynomial in (ansatz.target, *ansatz.free)),
        ((part.weight, int(degrees(part.basis).max())) for part in ansatz.multipliers if len(part.basis)),
        ((part.weight, 2 * int(degrees(part.basis).max())) for part in ansatz.blocks if part.times and len(part.basis)),
    )
    for polynomial, degree in parts:
        own = Polynomial({m[:-1]: c for m, c in polynomial.items() if m[-1:] == tag}) if tag else polynomial
        if own:
            yield own, range(degree + 1)


def _forms_reaching(parts: Sequence[_Part], degree: int) -> Iterator[Polynomial]:
    """The homogeneous components of the parts that can add to the identity's terms of this degree."""
    for polynomial, shifts in parts:
        for own in {len(monomial) for monomial in polynomial if degree - len(monomial) in shifts}:
            yield Polynomial({monomial: value for monomial, value in polynomial.items() if len(monomial) == own})


def _factor_of_squares(polynomials: Sequence[Polynomial]) -> Polynomial:
    """A factor of each s_i, if sum(s_i^2) is a combination of the polynomials.

    Factors that are single variables are left out, since the pruning of monomials has dealt with them.
    """
    variables = sorted(set[int]().union(*(polynomial.variables() for polynomial in polynomials)))
    if not 0 < len(variables) <= _MOST_VARIABLES or min(map(len, polynomials)) == 1:
        return Polynomial.constant(1)
    ring = ring_of(variables)
    common, result = ring.constant(0), ring.constant(1)
    for polynomial in sorted(polynomials, key=len):
        if len(common := common.gcd(poly_in(ring, polynomial, variables))) == 1:
            break
    for factor, power in common.factor()[1]:
        if len(factor) > 1 and _has_only_real_factors(factor):
            result *= factor ** -(-power // 2)
    return plain_polynomial(result, variables)


def _has_only_real_factors(factor: Poly) -> bool:
    """Whether each real factor of a polynomial that is irreducible over the rationals is shown to change sign.

    That is so if it has degree 1 in some variable, or if it has as many distinct real roots on some line as its degree.
    """
    if 1 in factor.degrees():
        return True
    for line in np.random.default_rng(0).integers(-9, 10, (_LINES, factor.context().nvars(), 2)).tolist():
        restricted = fmpq_poly(0)
        for powers, value in factor.terms():
            term = fmpq_poly([value])
            for (start, slope), power in zip(line, powers):
                term *= fmpq_poly([start, 10 * slope], 10) ** int(power)
            restricted += term
        if sum(root.imag.is_zero() for root, _ in restricted.complex_roots()) == factor.total_degree():
            return True
    return False


def _divisible(block: Block, factors: dict[int | None, Polynomial]) -> Block:
    """The block with a basis of those combinations of its monomials that leave no remainder on division."""
    monomials = to_monomials(block.basis)
    variables = sorted(set[int]().union(*monomials, *(factor.variables() for factor in factors.values())))
    ring = ring_of(variables)
    equations: dict[tuple[int | None, Monomial], Row] = defaultdict(dict)
    for degree, factor in factors.items():
        divisor = poly_in(ring, factor, variables)
        for column, monomial in enumerate(monomials):
            if degree in (None, len(monomial)):
                remainder = poly_in(ring, Polynomial.monomial(monomial), variables) % divisor
                for term, value in plain_polynomial(remainder, variables).items():
                    equations[degree, term][column] = value
    solved = eliminate(list(equations.values())).solved
    combinations: dict[Monomial, Polynomial] = {}
    for pivot, row in solved.items():
        for column, value in row.items():
            combinations.setdefault(monomials[column], Polynomial({monomials[column]: ONE}))[monomials[pivot]] = value
    return block._replace(basis=np.delete(block.basis, list(solved), axis=0), combinations=combinations)
