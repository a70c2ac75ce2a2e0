"""The form of the identity of one degree, and its equations in the entries of the Gram matrices.

A variable has the degree 1, and a k-th root that of its argument over k; all are scaled to be whole. The identity is
the sum over the group of symmetries of sum(weight * basis' Gram basis), with a weight for each orbit of products of
hypotheses. It must have the remainder 0 on division by the equations.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from flint import fmpq

from sossparse._algebra.flint_polynomials import Poly, plain_polynomial
from sossparse._algebra.monomial_arrays import Array, to_rows
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.symmetry import Permutation, SymmetryGraph, subgroup
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import by_power, variables_of
from sossparse._provers.positivstellensatz.hypotheses import Equation, Hypothesis
from sossparse._relaxation.ansatz import Ansatz
from sossparse._relaxation.ansatz import Block as GramBlock
from sossparse._relaxation.layout import assemble
from sossparse._sdp.program import Sparse
from sossparse._support.run import check_clock

# Each symmetry repeats all squares in the certificate.
_MOST_SYMMETRIES = 24
# Products of hypotheses, those of fewest factors first.
_MOST_PRODUCTS = 600
# A basis of this size is far past what can be rounded and checked in seconds.
_MOST_MONOMIALS = 500
Powers = tuple[int, ...]


class Block(NamedTuple):
    """One term of the identity: `weight` times a sum of squares over `basis`.

    `weight` is `scale` times the product of the hypotheses with these numbers.
    """

    factors: tuple[int, ...]
    weight: Poly
    scale: fmpq
    basis: list[Powers]


class Algebra:
    """The graded ring modulo the equations, and the symmetries of the hypotheses. The last is the claim's denial."""

    def __init__(self, hypotheses: list[Hypothesis], definitions: dict[int, Equation], others: list[Equation]) -> None:
        self.hypotheses, self.definitions, self.others = hypotheses, definitions, others
        self.ring = hypotheses[-1].poly.context()
        self.equations = [*(definitions[variable] for variable in sorted(definitions)), *others]
        polys = [g.poly for g in hypotheses] + [h.poly for h in self.equations]
        self.free = sorted(set[int]().union(*map(variables_of, polys)) - definitions.keys())
        self.degrees = self._degrees()
        self.is_homogeneous = all(len(self._degrees_in(p)) == 1 for p in polys) and self.degree(hypotheses[-1].poly) > 0
        self._bases: dict[int, list[Powers]] = {}

    def _degrees(self) -> list[int]:
        degrees = [Fraction(1 if variable in self.free else 0) for variable in range(self.ring.nvars())]
        for variable in sorted(self.definitions, reverse=True):
            argument, *higher = by_power(self.definitions[variable].poly, variable)
            inner = max((sum(int(k) * d for k, d in zip(powers, degrees)) for powers in argument.monoms()), default=0)
            degrees[variable] = Fraction(inner) / len(higher)
        common = math.lcm(*(degree.denominator for degree in degrees))
        return [int(degree * common) for degree in degrees]

    def _degrees_in(self, poly: Poly) -> set[int]:
        return set((exponents(poly) @ self.degrees).tolist())

    def degree(self, poly: Poly) -> int:
        return max(self._degrees_in(poly))

    @cached_property
    def group(self) -> list[Permutation]:
        equations = [_plain(sign * equation.poly) for equation in self.equations for sign in (1, -1)]
        families = [[_plain(g.poly) for g in self.hypotheses[:-1]], [_plain(self.hypotheses[-1].poly)], equations]
        count = self.ring.nvars()
        return subgroup(count, SymmetryGraph(count, families).generators(), _MOST_SYMMETRIES)

    def moved(self, poly: Poly, permutation: Permutation) -> Poly:
        return poly.compose(*map(self.ring.gen, permutation))

    @cached_property
    def moved_hypotheses(self) -> list[list[int]]:
        """For each symmetry, the number of the hypothesis that each one becomes, up to a positive factor."""
        polys = [normalized(hypothesis.poly) for hypothesis in self.hypotheses]
        return [[polys.index(self.moved(poly, permutation)) for poly in polys] for permutation in self.group]

    def divided(self, poly: Poly) -> tuple[Poly, list[Poly]]:
        """The remainder on division by the equations, and the quotient for each. Both are linear in the polynomial."""
        quotients = []
        for equation in self.equations:
            quotient, poly = divmod(poly, equation.poly)
            quotients.append(quotient)
        return poly, quotients

    def symmetrized(self, poly: Poly) -> Poly:
        """The remainder of its sum over the group."""
        return self.divided(sum((self.moved(poly, permutation) for permutation in self.group[1:]), poly))[0]

    def basis(self, degree: int) -> list[Powers]:
        """Monomials of this degree, or up to it, that are independent modulo the equations. Low ones are preferred."""
        if degree not in self._bases:
            monomials = sorted(islice(self._monomials(degree), _MOST_MONOMIALS), key=lambda m: np.dot(m, self.degrees))
            if len(monomials) == _MOST_MONOMIALS:
                raise Stuck
            if self.others:
                monomials = [m for m, is_new in zip(monomials, self._independent(monomials)) if is_new]
            self._bases[degree] = monomials
        return self._bases[degree]

    def _monomials(self, degree: int, variable: int = 0) -> Iterator[Powers]:
        """The exponents of the monomials of this degree modulo the definitions, from this variable on."""
        if variable == len(self.degrees):
            if not degree or not self.is_homogeneous:
                yield ()
            return
        check_clock()
        own, most = self.degrees[variable], 0
        if variable in self.definitions:
            most = int(self.definitions[variable].poly.degrees()[variable]) - 1
        elif variable in self.free:
            most = degree
        for power in range(1 + (min(most, degree // own) if own else most)):
            yield from ((power, *rest) for rest in self._monomials(degree - power * own, variable + 1))

    def _independent(self, monomials: list[Powers]) -> Iterator[bool]:
        """Whether the remainder of each is outside the span of those before it, by Gaussian elimination."""
        pivots: dict[Powers, Poly] = {}
        for powers in monomials:
            rest = self.divided(self.ring.from_dict({powers: 1}))[0]
            while not rest.is_zero() and (pivot := pivots.get(rest.monomial(0))) is not None:
                rest -= pivot * rest.leading_coefficient()
            if not rest.is_zero():
                pivots[rest.monomial(0)] = rest / rest.leading_coefficient()
            yield not rest.is_zero()

    def blocks(self, degree: int) -> list[Block]:
        """A block for each product of hypotheses that fits this degree, one from each orbit of the symmetries."""
        blocks = []
        degrees = [self.degree(hypothesis.poly) for hypothesis in self.hypotheses]
        numbers = range(len(degrees))
        subsets = (subset for size in range(len(degrees) + 1) for subset in combinations(numbers, size))
        for factors in islice(subsets, _MOST_PRODUCTS):
            half, odd = divmod(degree - sum(degrees[number] for number in factors), 2)
            if half < 0 or (odd and self.is_homogeneous) or not self.basis(half):
                continue
            if all(factors <= tuple(sorted(images[n] for n in factors)) for images in self.moved_hypotheses):
                product = math.prod((self.hypotheses[n].poly for n in factors), start=self.ring.constant(1))
                blocks.append(block_of(factors, product, self.basis(half)))
        return blocks


def block_of(factors: tuple[int, ...], product: Poly, basis: list[Powers]) -> Block:
    scale = fmpq(2) ** -round(math.log2(max(abs(float(value)) for value in product.coeffs())))
    return Block(factors, product * scale, scale, basis)


def coefficients(algebra: Algebra, blocks: Sequence[Block]) -> tuple[Sparse, list[Powers]]:
    """What each entry of each block, row by row, adds to each monomial of the remainder; and those monomials.

    The blocks are in order of size. They are laid out as in any relaxation, and each monomial is then reduced.
    """
    count = algebra.ring.nvars()
    parts = [
        GramBlock(plain_polynomial(algebra.divided(block.weight)[0], range(count)), (), ONE, _rows(block.basis))
        for block in blocks
    ]
    layout = assemble(Ansatz(Polynomial(), parts, []), None)
    monomials = np.count_nonzero(layout.monomials[:, :, None] == np.arange(count), axis=1)
    # The least image of a monomial stands for its orbit.
    images, image_places = _distinct(np.concatenate([monomials[:, permutation] for permutation in algebra.group]))
    least, orbits = np.unique(image_places.reshape(len(algebra.group), -1).min(axis=0), return_inverse=True)
    to_orbits = layout.program.F @ sparse.csr_array((np.ones(len(orbits)), (np.arange(len(orbits)), orbits)))
    columns: dict[Powers, int] = {}
    starts, indices, data = [0], list[int](), list[float]()
    for powers in images[least].tolist():
        check_clock()
        remainder = algebra.symmetrized(algebra.ring.from_dict({tuple(powers): 1}))
        indices += [columns.setdefault(monomial, len(columns)) for monomial in remainder.monoms()]
        data += map(float, remainder.coeffs())
        starts.append(len(data))
    to_remainders = sparse.csc_array((data, indices, starts), (len(columns), len(least)))
    # Symmetry makes many monomials repeat the equation of another.
    kept = np.unique(to_remainders @ np.random.default_rng(0).random(len(least)), return_index=True)[1]
    return sparse.csr_array(to_orbits @ sparse.csr_array(to_remainders)[kept].T), [list(columns)[k] for k in kept]


def _rows(basis: list[Powers]) -> Array:
    return to_rows([tuple(v for v, power in enumerate(powers) for _ in range(power)) for powers in basis])


def exponents(poly: Poly) -> Array:
    return np.array([list(map(int, powers)) for powers in poly.monoms()], int).reshape(-1, poly.context().nvars())


def normalized(poly: Poly) -> Poly:
    return poly / max(map(abs, poly.coeffs()))


def _distinct(rows: Array) -> tuple[Array, Array]:
    keys = np.ravel_multi_index(rows.T, rows.max(axis=0) + 1)
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places


def _plain(poly: Poly) -> Polynomial:
    return plain_polynomial(normalized(poly), range(poly.context().nvars()))
