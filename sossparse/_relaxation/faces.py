"""Faces of the Gram matrices that can be read from the data: real zeros at which every square must vanish.

An identity says that a sum of weighted squares equals the target, less multiples of free polynomials and equalities.
At a point where all of those vanish and no weight is negative, each square with a positive weight vanishes too,
whatever the unknowns are.

The same holds for the terms of highest degree on both sides, which gives the zeros at infinity, and for those of lowest
degree. There, the other weights must vanish too.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sossparse._algebra.elimination import Row, eliminate
from sossparse._algebra.flint_polynomials import from_flint, poly_in, ring_of
from sossparse._algebra.monomial_arrays import PAD, degrees, to_monomials
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.real_zeros import Component, zeros_of_squares
from sossparse._relaxation.ansatz import Ansatz, Block

# The variables and the terms of one identity up to which zeros are sought. Beyond, they are rare and costly to find.
_MOST_VARIABLES, _MOST_TERMS = 12, 50_000
# Denominators up to this are cleared. Larger ones would spoil the scale of the Gram matrix.
_SMALL_DENOMINATOR = 12


class _Part(NamedTuple):
    """A polynomial of an identity, and the highest degree of the monomials by which it may be multiplied."""

    polynomial: Polynomial
    degree: int = 0


class _Identity(NamedTuple):
    """The numbers of an identity's blocks, their weights, its equalities, and its target with its free polynomials."""

    numbers: list[int]
    weights: list[Polynomial]
    multiples: list[_Part]
    side: list[_Part]


class _Zero(NamedTuple):
    """A component on which the base of each square vanishes; or, given a `degree`, its terms of that degree."""

    component: Component
    degree: int | None = None


def on_forced_faces(ansatz: Ansatz) -> list[Block]:
    """The blocks, with each basis cut down to the polynomials that have the forced zeros.

    If that changes nothing, the result is the ansatz's own list.
    """
    # In a program of several identities, each monomial ends in the tag of its own. Moment blocks have that as weight.
    is_tagged = any(block.weight.degree for block in ansatz.blocks if not block.times)
    identities: dict[Monomial, _Identity] = defaultdict(lambda: _Identity([], [], [], []))
    for number, block in enumerate(ansatz.blocks):
        for tag, weight in _by_tag(block.weight, is_tagged) if len(block.basis) else ():
            identities[tag].numbers.append(number)
            identities[tag].weights.append(weight)
    for part in ansatz.multipliers:
        for tag, equality in _by_tag(part.weight, is_tagged):
            identities[tag].multiples.append(_Part(equality, int(degrees(part.basis).max(initial=0))))
    for polynomial in (ansatz.target, *ansatz.free):
        for tag, own in _by_tag(polynomial, is_tagged):
            identities[tag].side.append(_Part(own))
    blocks = list(ansatz.blocks)
    for identity in identities.values():
        for number, block in zip(identity.numbers, _on_face(ansatz, identity)):
            blocks[number] = block
    return ansatz.blocks if all(new is old for new, old in zip(blocks, ansatz.blocks)) else blocks


def _by_tag(polynomial: Polynomial, is_tagged: bool) -> Iterable[tuple[Monomial, Polynomial]]:
    """Each tag that occurs in the polynomial, with what it multiplies."""
    if not is_tagged:
        return [((), polynomial)]
    parts: dict[Monomial, Polynomial] = defaultdict(Polynomial)
    for monomial, value in polynomial.items():
        parts[monomial[-1:]][monomial[:-1]] = value
    return parts.items()


def _on_face(ansatz: Ansatz, identity: _Identity) -> list[Block]:
    """The blocks of one identity on its face."""
    blocks = [ansatz.blocks[number] for number in identity.numbers]
    if not any(len(block.basis) > 1 and not block.times for block in blocks):
        return blocks
    variables = set(np.unique(np.concatenate([block.basis.ravel() for block in blocks])).tolist()) - {PAD}
    if len(variables) > _MOST_VARIABLES:
        return blocks
    weights = [_Part(weight, 2 * int(degrees(block.basis).max())) for weight, block in zip(identity.weights, blocks)]
    multiples, sides = identity.multiples, [identity.side]
    sides += [list(map(_Part, ansatz.family))] if ansatz.family else []
    polynomials = [part.polynomial for parts in (weights, multiples, *sides) for part in parts]
    order = sorted(variables.union(*(polynomial.variables() for polynomial in polynomials)))
    if len(order) > _MOST_VARIABLES or sum(map(len, polynomials)) > _MOST_TERMS:
        return blocks
    zeros: list[list[_Zero]] = [[] for _ in blocks]
    for side in sides:
        for number, zero in _forced_zeros([*side, *multiples], blocks, weights, order):
            zeros[number].append(zero)
    return [_vanishing(block, own, order) for block, own in zip(blocks, zeros)]


def _forced_zeros(
    parts: list[_Part], blocks: list[Block], weights: list[_Part], variables: list[int]
) -> Iterator[tuple[int, _Zero]]:
    """The number of a block with a zero that its squares must have, for each such pair."""
    ring = ring_of(variables)

    def zeros_of(polynomials: Sequence[Polynomial]) -> list[Component]:
        if not polynomials or not all(polynomial.degree for polynomial in polynomials):
            return []
        return zeros_of_squares([poly_in(ring, polynomial, variables) for polynomial in polynomials])

    for component in zeros_of([part.polynomial for part in parts if part.polynomial]):
        positive = component.positive([poly_in(ring, weight.polynomial, variables) for weight in weights])
        yield from ((number, _Zero(component)) for number, flag in enumerate(positive or ()) if flag)
    plain = [number for number, block in enumerate(blocks) if not block.times]
    others = parts + [weight for weight, block in zip(weights, blocks) if block.times]
    ends = np.concatenate([degrees(blocks[number].basis) for number in plain])
    for degree in {int(ends.min()), int(ends.max())} - {0}:
        for component in zeros_of(list(_forms_reaching(others, 2 * degree))):
            yield from ((number, _Zero(component, degree)) for number in plain)


def _forms_reaching(parts: Sequence[_Part], degree: int) -> Iterator[Polynomial]:
    """The homogeneous components of the parts that can add to the identity's terms of this degree."""
    for polynomial, shift in parts:
        for own in {len(monomial) for monomial in polynomial if 0 <= degree - len(monomial) <= shift}:
            yield Polynomial({monomial: value for monomial, value in polynomial.items() if len(monomial) == own})


def _vanishing(block: Block, zeros: list[_Zero], variables: list[int]) -> Block:
    """The block with a basis of those combinations of its monomials that have these zeros."""
    if not zeros:
        return block
    monomials, ring = to_monomials(block.basis), ring_of(variables)
    equations: dict[tuple[int, Monomial], Row] = defaultdict(dict)
    for column, monomial in enumerate(monomials):
        poly = poly_in(ring, Polynomial.monomial(monomial), variables)
        for number, (component, degree) in enumerate(zeros):
            for powers, value in component.remainder(poly).terms() if degree in (None, len(monomial)) else ():
                equations[number, powers][column] = from_flint(value)
    if not (solved := eliminate(list(equations.values())).solved):
        return block
    combinations: dict[Monomial, Polynomial] = {}
    for pivot, row in solved.items():
        for column, value in row.items():
            combinations.setdefault(monomials[column], Polynomial({monomials[column]: ONE}))[monomials[pivot]] = value
    combinations = {monomial: _readable(combination) for monomial, combination in combinations.items()}
    return block._replace(basis=np.delete(block.basis, list(solved), axis=0), combinations=combinations)


def _readable(polynomial: Polynomial) -> Polynomial:
    """A multiple with a positive leading coefficient, and with whole coefficients if those are small."""
    leading = min(polynomial, key=lambda monomial: (-len(monomial), monomial))
    denominator = math.lcm(*(int(value.denominator) for value in polynomial.values()))
    factor = ONE * denominator if denominator <= _SMALL_DENOMINATOR else ONE
    return polynomial.scaled(factor if polynomial[leading] > 0 else -factor)
