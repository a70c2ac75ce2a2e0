"""A floating-point identity in the user's own variables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sossparse._algebra.matrices import contracted, mapped
from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import INFINITY, Rational, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._proof.evidence import Evidence
from sossparse._reductions.ledger import Ledger
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.ansatz import Block, Multiplier


class GramTerm(NamedTuple):
    """product(constraints) * |factor' basis|^2"""

    constraints: list[Polynomial]
    basis: list[Monomial]
    factor: Array


@dataclass
class Identity:
    """An identity in floating point: `claim` is about the sum of the terms, plus each multiplier times its equality."""

    claim: Polynomial
    terms: list[GramTerm] = field(default_factory=list)
    multiples: list[tuple[Polynomial, Polynomial]] = field(default_factory=list)

    def add_constant_times(self, constraints: list[Polynomial], weight: float) -> None:
        if weight > 0:
            self.terms.append(GramTerm(constraints, [()], np.sqrt([[weight]])))

    def add_blocks(
        self, ledger: Ledger, scaling: Scaling, blocks: Sequence[Block], grams: Sequence[Array], size: Rational
    ) -> None:
        """Adds the term of each Gram matrix, factored by its eigenvalues and moved to the user's variables."""
        for block, gram in zip(blocks, grams):
            scale = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
            values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
            factor = (
                scale[:, None] * vectors[:, values > 0] * np.sqrt(values[values > 0] * to_float(size * block.factor))
            )
            basis, change = expansion([scaling.outward(block.element(m)) for m in to_monomials(block.basis)])
            if not block.matrix:
                self.terms.append(
                    GramTerm([ledger.facts[fact] for fact in block.times], basis, change.T @ factor[:, ::-1])
                )
                continue
            matrix = mapped(block.matrix, scaling.outward)
            for column in (change.T @ factor).T.tolist():
                vector = Polynomial({monomial: rational(value) for monomial, value in zip(basis, column) if value})
                self.add_constant_times(
                    [contracted(vector * vector, matrix, block.first_marker)], to_float(1 / block.factor)
                )

    def add_multipliers(
        self, ledger: Ledger, scaling: Scaling, parts: Sequence[Multiplier], values: Sequence[Array], size: Rational
    ) -> None:
        for part, coefficients in zip(parts, values):
            terms = {m: rational(value) for m, value in zip(to_monomials(part.basis), coefficients.tolist()) if value}
            factor = scaling.outward(Polynomial(terms)).scaled(size * part.factor)
            self.multiples.append((factor, ledger.equalities[part.equality]))

    def remainder(self) -> Polynomial:
        """The claim less its squares and multiples: what the identity leaves over."""
        remainder = Polynomial(self.claim)
        for constraints, basis, factor in self.terms:
            form = Polynomial()
            for i, row in enumerate((factor @ factor.T).tolist()):
                for j in range(i + 1):
                    form.add_term(tuple(sorted(basis[i] + basis[j])), rational(row[j]) * (1 if i == j else 2))
            remainder.add_multiple(Polynomial.product([form, *constraints]), -1)
        for multiplier, equality in self.multiples:
            remainder.add_multiple(multiplier * equality, -1)
        return remainder


def expansion(images: Sequence[Polynomial]) -> tuple[list[Monomial], Array]:
    """The monomials of some polynomials, and the matrix whose rows are their coefficients."""
    basis = sorted(set().union(*images), key=lambda monomial: (len(monomial), monomial))
    return basis, np.array([[to_float(image.get(monomial, 0)) for monomial in basis] for image in images])


def identity_of(evidence: Evidence, bound: float) -> Identity:
    """The identity behind a bound, in floating point.

    Its claim is the objective to minimize less `bound`, or -1 if `bound` is infinite.
    """
    system, ledger = evidence.system, evidence.system.ledger
    identity = Identity(Polynomial.constant(-1))
    if bound < INFINITY:
        identity.claim = system.statement.objective.scaled(rational(system.statement.sign)).plus(-rational(bound))
        identity.multiples += [(factor, ledger.equalities[number]) for factor, number in system.objective_multiples()]
    if evidence.grams and bound < INFINITY:
        _add_solution(identity, evidence)
    else:
        derivation = evidence.exact()[1]
        for weight, base, times in derivation.squares:
            factor = np.sqrt(to_float(weight)) * np.array([[to_float(value)] for value in base.values()])
            if base:
                identity.terms.append(GramTerm([ledger.facts[fact] for fact in times], list(base), factor))
        identity.multiples += [(factor, ledger.equalities[number]) for factor, number in derivation.multiples]
        if derivation.uses or not (derivation.squares or derivation.multiples):
            # Interval arithmetic shows that the rest is nonnegative on the box.
            identity.add_constant_times([identity.remainder()], 1.0)
    identity.add_constant_times([], to_float(identity.remainder().offset))
    return identity


def _add_solution(identity: Identity, evidence: Evidence) -> None:
    """Adds the solver's Gram matrices and multipliers.

    The residual is placed as the bound accounted for it: in the Gram matrices, or on the box.
    """
    grams = evidence.grams[0]
    instance = grams.instance
    ledger = evidence.system.ledger
    account = grams.account()
    layout, scaling, cone = instance.layout, instance.scaling, instance.layout.gram_cone
    absorbed = np.flatnonzero(account.absorbed[1:]) + 1
    change = np.zeros(cone.dimension)
    change[grams.absorbing_entries[absorbed]] = account.remainder[absorbed]
    blocks = cone.blocks(grams.z + cone.symmetric(change))
    identity.add_blocks(ledger, scaling, layout.ansatz.blocks[::-1], blocks[::-1], instance.size)
    identity.add_multipliers(
        ledger, scaling, layout.ansatz.multipliers, layout.multiplier_parts(grams.w), instance.size
    )
    bounded = np.flatnonzero((~account.absorbed & ~account.loose & (account.remainder != 0))[1:]) + 1
    if len(bounded):
        rest = Polynomial(
            zip(to_monomials(layout.monomials[bounded]), map(rational, account.remainder[bounded].tolist()))
        )
        rest = rest.plus(rational(account.remainder[0] - account.bound))
        identity.add_constant_times([scaling.outward(rest).scaled(instance.size)], 1.0)
    if layout.ansatz.rewriting.rules:
        multiples = layout.ansatz.rewriting.divide(identity.remainder())[1]
        identity.multiples += [(factor, ledger.equalities[number]) for factor, number in multiples]
