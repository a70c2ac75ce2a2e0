"""The form of the identity that is sought, in scaled variables:

target = sum(unknown * free) + sum(weight * basis' Gram basis) + sum(multiplier * equality)
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sossparse._algebra.elimination import eliminate
from sossparse._algebra.matrices import Matrix, contracted, mapped, support
from sossparse._algebra.monomial_arrays import (
    Array,
    Terms,
    basis_of,
    degrees,
    distinct,
    find,
    multiply,
    stack,
    to_monomials,
)
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import FIRST_MATRIX
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._relaxation.formulation import Forms, Formulation
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.term import classes_of, sign_characters, split_by_sign, split_by_terms
from sossparse._support.run import Run


class Block(NamedTuple):
    """One term of an identity: `weight` times a sum of squares over `basis`.

    `weight` is `factor` times the product of the facts in `times`.

    In the block of a matrix inequality, `matrix` is `factor` times that matrix and `weight` is 1. Each monomial of the
    basis then ends in a marker, from `first_marker` on, which says the row that it multiplies.

    On a face of the cone, some elements of the basis are polynomials. Each is listed in `basis` by one monomial of its
    own, and `combinations` has the whole element for that monomial.
    """

    weight: Polynomial
    times: tuple[int, ...]
    factor: Rational
    basis: Array
    matrix: Matrix = ()
    first_marker: int = 0
    combinations: Mapping[Monomial, Polynomial] = {}

    def element(self, monomial: Monomial) -> Polynomial:
        """The element of the basis that is listed by this monomial."""
        return self.combinations.get(monomial) or Polynomial.monomial(monomial)

    def expanded(self, coefficients: Polynomial) -> Polynomial:
        """The combination of the basis that has these coefficients on the listed monomials."""
        if not self.combinations:
            return coefficients
        result = Polynomial()
        for monomial, value in coefficients.items():
            result.add_multiple(self.element(monomial), value)
        return result

    def entry(self, left: Monomial, right: Monomial) -> Polynomial:
        """What the Gram matrix's entry in this row and column adds to the identity."""
        return self.weighted(self.element(left) * self.element(right))

    def weighted(self, product: Polynomial) -> Polynomial:
        """What a product of two combinations of the basis adds to the identity."""
        return contracted(product, self.matrix, self.first_marker) if self.matrix else product * self.weight


class Multiplier(NamedTuple):
    """One term of an identity: `weight` times any combination of `basis`. `weight` is `factor` times the equality."""

    weight: Polynomial
    equality: int
    factor: Rational
    basis: Array


@dataclass(frozen=True)
class Ansatz:
    """The form of the identity that is sought. The sum of `gains` times the unknowns is maximized."""

    target: Polynomial
    blocks: list[Block]
    multipliers: list[Multiplier]
    free: list[Polynomial] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)
    rewriting: Rewriting = field(default_factory=Rewriting)
    # Polynomials of which the target is a combination. Their common zeros may be easier to see than its own.
    family: list[Polynomial] = field(default_factory=list)

    def shifts(self) -> list[tuple[int, Monomial]]:
        """The terms of all multipliers: the number of each one's multiplier, and its monomial."""
        return [(number, m) for number, part in enumerate(self.multipliers) for m in to_monomials(part.basis)]


def ansatz_for(formulation: Formulation, scaling: Scaling, target: Polynomial, run: Run) -> Ansatz:
    """The scaled weight and the monomial basis of each Gram block and each multiplier of a formulation."""
    ledger, rewriting = formulation.system.ledger, formulation.rewriting
    multipliers = []
    hosted: dict[Clique, list[Polynomial]] = {}
    for equality, parts in formulation.multiplier_slots.items():
        weight, factor = normalized(scaling.inward(ledger.equalities[equality]))
        bases = [_times(_normal_basis(variables, degree, rewriting), forms) for variables, degree, forms in parts]
        multipliers.append(Multiplier(weight, equality, factor, distinct(stack(bases))[0] if bases[1:] else bases[0]))
        for part in parts:
            hosted.setdefault(part.variables, []).append(weight)
    # Leaving out one monomial of several would break a symmetry or a pattern.
    is_patterned = formulation.splits_by_terms or formulation.group or formulation.is_homogeneous
    if not formulation.options.reduce_basis or is_patterned:
        hosted = {}
    facts: dict[int, Polynomial] = {}
    weights: dict[tuple[int, ...], tuple[Polynomial, Rational]] = {(): (Polynomial.constant(1), ONE)}
    known: dict[tuple[Clique, int], Array] = {}
    blocks = []
    for times, variables, degree, _, _, forms in formulation.slots:
        if (variables, degree) not in known:
            known[variables, degree] = _quotient_basis(variables, degree, hosted.get(variables, []), rewriting)
        if times and times[0] <= FIRST_MATRIX:
            blocks.append(_matrix_block(formulation, scaling, times, known[variables, degree]))
            continue
        if times not in weights:
            run.check()
            facts.update((fact, scaling.inward(ledger.facts[fact])) for fact in times if fact not in facts)
            weights[times] = normalized(Polynomial.product(facts[fact] for fact in times))
        weight, factor = weights[times]
        if rewriting.divide(weight)[0]:
            blocks.append(Block(weight, times, factor, _times(known[variables, degree], forms)))
    return Ansatz(target, blocks, multipliers, rewriting=rewriting)


def _matrix_block(formulation: Formulation, scaling: Scaling, times: tuple[int, ...], basis: Array) -> Block:
    """The localizing block of a matrix inequality, after Henrion and Lasserre (2006), and Scherer and Hol (2006)."""
    statement = formulation.system.statement
    matrix = mapped(statement.matrices[FIRST_MATRIX - times[0]], scaling.inward)
    first = len(statement.names)
    factor = normalized(support(matrix))[1]
    markers = np.arange(first, first + len(matrix), dtype=np.int32).repeat(len(basis))
    marked = np.column_stack([np.tile(basis, (len(matrix), 1)), markers]).astype(np.int32)
    return Block(Polynomial.constant(1), times, factor, marked, mapped(matrix, lambda p: p.scaled(factor)), first)


def _normal_basis(variables: Clique, degree: int, rewriting: Rewriting) -> Array:
    if not rewriting.rules or degree < 2:
        return basis_of(variables, degree)
    basis = linear = basis_of(variables, 1)
    for _ in range(degree - 1):
        rows, alive = rewriting.rewrite(multiply(basis.repeat(len(linear), 0), np.tile(linear, (len(basis), 1))))
        basis = distinct(rows[alive])[0]
    return basis


def _times(basis: Array, forms: Forms) -> Array:
    if not forms.variables:
        return basis
    factors = basis_of(forms.variables, max(forms.degrees))
    factors = factors[np.isin(degrees(factors), forms.degrees)]
    return multiply(basis.repeat(len(factors), 0), np.tile(factors, (len(basis), 1)))


def _quotient_basis(variables: Clique, degree: int, equalities: list[Polynomial], rewriting: Rewriting) -> Array:
    """The monomials up to this degree, modulo the equalities.

    One monomial is left out for each multiple of an equality in their span, since those would make the block singular.
    """
    basis = _normal_basis(variables, degree, rewriting)
    kernel = []
    for equality in (equality for equality in equalities if equality.degree <= degree):
        terms = Terms.of([equality])
        shifts = _normal_basis(variables, degree - equality.degree, rewriting)
        shift, term = terms.select(np.zeros(len(shifts), int))
        rows, alive = rewriting.rewrite(multiply(shifts[shift], terms.rows[term]))
        vectors: list[dict[int, float]] = [{} for _ in shifts]
        for number, place, value in zip(shift[alive], find(rows[alive], basis).tolist(), terms.values[term[alive]]):
            vectors[number][place] = vectors[number].get(place, 0.0) + float(value)
        kernel += [{place: value for place, value in vector.items() if value} for vector in vectors]
    if not kernel:
        return basis
    preference = np.where(degrees(basis) > 0, 30.0 ** degrees(basis), 1e-12).tolist()
    return np.delete(basis, list(eliminate(kernel, weight=preference.__getitem__, noise=1e-10).solved), axis=0)


def with_term_sparsity(ansatz: Ansatz, closure: str, steps: int) -> Ansatz:
    """The ansatz with its blocks split by term sparsity.

    Blocks of matrix inequalities stay whole, and their monomials count as the problem's own.
    """
    whole = [block for block in ansatz.blocks if block.matrix]
    if whole:
        shapes = [Polynomial(dict.fromkeys(support(block.matrix), ONE)) for block in whole]
        scalar = [block for block in ansatz.blocks if not block.matrix]
        split = with_term_sparsity(replace(ansatz, blocks=scalar, free=ansatz.free + shapes), closure, steps)
        return replace(split, blocks=split.blocks + whole, free=ansatz.free)
    weights = Terms.of([block.weight for block in ansatz.blocks])
    equalities = Terms.of([multiplier.weight for multiplier in ansatz.multipliers])
    bases = [block.basis for block in ansatz.blocks]
    if closure == "sign":
        characters = characters_of(ansatz)
        pieces = [split_by_sign(basis, characters) for basis in bases]
        kept = [classes_of(multiplier.basis, characters) == 0 for multiplier in ansatz.multipliers]
    else:
        terms = _support(ansatz, ansatz.free)
        plain = [block for block in ansatz.blocks if not block.times]
        squares = stack([block.basis for block in plain])
        units = Terms.of([block.weight for block in plain]).rows
        squares = multiply(squares, squares, units.repeat([len(block.basis) for block in plain], axis=0))
        pieces, reached = split_by_terms(bases, weights, stack([terms, squares]), closure, steps)
        kept = _within(ansatz.multipliers, equalities, stack([reached, terms]))
    return replace(
        ansatz,
        blocks=[block._replace(basis=basis) for block, bases in zip(ansatz.blocks, pieces) for basis in bases],
        multipliers=[m._replace(basis=m.basis[mask]) for m, mask in zip(ansatz.multipliers, kept)],
    )


def characters_of(ansatz: Ansatz) -> Array:
    """The `sign_characters` of the changes of sign that leave the ansatz as it is."""
    terms = _support(ansatz, _up_to_sign(ansatz))
    count = max(int(rows.max(initial=0)) for rows in (terms, *(block.basis for block in ansatz.blocks))) + 1
    return sign_characters(terms, count)


def _support(ansatz: Ansatz, free: list[Polynomial]) -> Array:
    """The monomials of the ansatz's data, with these for its free polynomials."""
    rules = [Polynomial({lead: ONE, image or (): ONE}) for lead, (image, _, _) in ansatz.rewriting.rules.items()]
    weights = [block.weight for block in ansatz.blocks] + [multiplier.weight for multiplier in ansatz.multipliers]
    return Terms.of([ansatz.target, *free, *rules, *weights]).rows


def _up_to_sign(ansatz: Ansatz) -> list[Polynomial]:
    """For each free polynomial, one that a change of signs must keep for it to be a symmetry.

    An unknown without a gain may change its sign too. Its polynomial need then only be even or odd, which it is if its
    product with one of its own monomials is even.
    """
    polynomials = list(ansatz.free)
    for number, (free, gain) in enumerate(zip(ansatz.free, ansatz.gains)):
        if free and not gain:
            polynomials[number] = free * Polynomial.monomial(next(iter(free)))
    return polynomials


def _within(multipliers: list[Multiplier], equalities: Terms, reached: Array) -> list[Array]:
    """For each multiplier, which of its monomials take a term of the equality to a monomial that is reached."""
    if not multipliers:
        return []
    sizes = [len(multiplier.basis) for multiplier in multipliers]
    shifts = stack([multiplier.basis for multiplier in multipliers])
    shift, term = equalities.select(np.repeat(np.arange(len(sizes)), sizes))
    hits = np.bincount(shift, find(multiply(shifts[shift], equalities.rows[term]), reached) >= 0, len(shifts))
    return np.split(hits > 0, np.cumsum(sizes)[:-1])
