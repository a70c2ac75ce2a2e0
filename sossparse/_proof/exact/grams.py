"""Gram matrices in exact arithmetic, as a rounded Cholesky factor plus a small diagonally dominant part."""

from collections import defaultdict
from operator import mul

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import Square
from sossparse._relaxation.ansatz import Block
from sossparse._relaxation.residual import Grams
from sossparse._support.errors import CertificationError
from sossparse._support.run import check_clock

# Rows from which FLINT multiplies sooner than Python does.
_LARGE_BLOCK = 12
# The share of a block's least scaled eigenvalue that is reserved. The rest keeps it definite for Cholesky's method.
_RESERVED_MARGIN = 0.8


class RoundedFactors:
    """Gram matrices with short binary factors.

    Each block is L L' + diag(reserve), with row i of L a multiple of 2^(exponents[i] - bits).

    The reserve is kept back from the blocks that will have to absorb a remainder.
    """

    def __init__(self, grams: Grams, reserved: Array, bits: int) -> None:
        """Takes the Cholesky factor of each block less its reserve, and rounds it to `bits` bits."""
        cone = grams.instance.layout.gram_cone
        self.bits = bits
        self.groups: list[tuple[Array, Array, Array]] = []
        rounded = []
        shares = np.where(reserved, _RESERVED_MARGIN * grams.margins, 0.0)
        for stack, (size, first, count) in zip(cone.stacks(grams.z), cone.groups):
            diagonal = np.einsum("bii->bi", stack)
            # The reserve is rounded down to four binary digits, so that its squares have short weights.
            mantissa, power = np.frexp(shares[first : first + count, None] * diagonal)
            reserve = np.ldexp(np.floor(16 * mantissa), power - 4)
            exponents = np.round(np.log2(diagonal) / 2).astype(int)
            factor = np.linalg.cholesky(stack - reserve[:, :, None] * np.eye(size))
            integers = np.round(np.ldexp(factor, bits - exponents[:, :, None]))
            factor = np.ldexp(integers, exponents[:, :, None] - bits)
            rounded.append(factor @ factor.transpose(0, 2, 1) + reserve[:, :, None] * np.eye(size))
            self.groups.append((integers.astype(np.int64), exponents, reserve))
        self.z = cone.join(rounded)


class ExactGrams:
    """The Gram matrices of an identity, in rational numbers.

    `adjust` changes an entry by a little, and `squares` then writes all blocks as sums of squares.
    """

    def __init__(self, grams: Grams, factors: RoundedFactors) -> None:
        """Multiplies out the rounded factors in integers, so that each block is known exactly."""
        layout = grams.instance.layout
        self._blocks, self._cone = layout.ansatz.blocks, layout.gram_cone
        self._bases = [to_monomials(block.basis) for block in self._blocks]
        self._coordinates = [part.tolist() for part in self._cone.coordinates]
        self._adjustments: dict[int, Rational] = {}
        self._factors: list[list[list[int]]] = []
        self._products: list[list[list[int]]] = []
        self._units: list[Rational] = []
        self._exponents: list[list[int]] = []
        self._reserves: list[list[Rational]] = []
        for integers, exponents, reserve in factors.groups:
            least = exponents.min(axis=1)
            # In lists: NumPy's products of Python integers can crash if Ctrl-C interrupts them.
            for rows, shifts in zip(integers.tolist(), (exponents - least[:, None]).tolist()):
                factor = [[entry << shift for entry in row] for row, shift in zip(rows, shifts)]
                self._factors.append(list(map(list, zip(*factor))))
                self._products.append(_times_transpose(factor))
            self._units += [rational(4) ** (exponent - factors.bits) for exponent in least.tolist()]
            self._exponents += exponents.tolist()
            self._reserves += [list(map(rational, row)) for row in reserve.tolist()]

    def subtract_from(self, remainder: Polynomial) -> None:
        """Subtracts each block's weighted sum of squares from the remainder, exactly."""
        for block, basis, product, unit, reserve in zip(
            self._blocks, self._bases, self._products, self._units, self._reserves
        ):
            check_clock()
            form = _form_on_face(block, basis, product) if block.combinations else _form(basis, product)
            expanded = form.scaled(unit)
            for element, value in zip(map(block.element, basis), reserve):
                expanded.add_multiple(element * element, value)
            remainder.add_multiple(block.weighted(expanded), -ONE)

    def adjust(self, entry: int, amount: Rational) -> None:
        """Adds so much of the product of this entry's two basis elements, times the block's weight."""
        self._adjustments[entry] = self._adjustments.get(entry, ZERO) + amount

    def squares(self) -> list[Square]:
        """All squares of the identity.

        An adjustment c u v is |c| (r u +- v)^2 / 2r, less multiples of u^2 and v^2, which the reserve pays for.
        """
        result = []
        for entry, amount in self._adjustments.items():
            number, i, j = (part[entry] for part in self._coordinates)
            block, basis, reserve = self._blocks[number], self._bases[number], self._reserves[number]
            if i == j:
                reserve[i] += amount
            elif amount:
                ratio = rational(2) ** (self._exponents[number][i] - self._exponents[number][j])
                weight = abs(amount) / (2 * ratio)
                base = Polynomial({basis[i]: ratio, basis[j]: ONE if amount > 0 else -ONE})
                result.append(Square(weight * block.factor, block.expanded(base), block.times))
                reserve[i] -= weight * ratio**2
                reserve[j] -= weight
        singles: dict[tuple[Monomial, tuple[int, ...]], Rational] = defaultdict(rational)
        for block, basis, factor, unit, reserve in zip(
            self._blocks, self._bases, self._factors, self._units, self._reserves
        ):
            for monomial, value in zip(basis, reserve):
                if monomial in block.combinations:
                    result.append(Square(value * block.factor, block.element(monomial), block.times))
                else:
                    singles[monomial, block.times] += value * block.factor
            for column in factor:
                base = block.expanded(Polynomial({m: rational(value) for m, value in zip(basis, column) if value}))
                if len(base) > 1:
                    result.append(Square(unit * block.factor, base, block.times))
                else:
                    for monomial, value in base.items():
                        singles[monomial, block.times] += unit * block.factor * value**2
        result += [Square(value, Polynomial.monomial(m), times) for (m, times), value in singles.items() if value]
        if any(square.weight < 0 for square in result):
            raise CertificationError("the Gram matrices are too near singular to absorb the rounding errors")
        return result


def _form(basis: list[Monomial], lower: list[list[int]]) -> Polynomial:
    """The quadratic form in these monomials whose matrix has this lower triangle."""
    form: dict[Monomial, int] = defaultdict(int)
    for i, (left, row) in enumerate(zip(basis, lower)):
        for right, value in zip(basis[:i], row):
            form[tuple(sorted(left + right))] += 2 * value
        form[tuple(sorted(left + left))] += row[i]
    return Polynomial({monomial: value for monomial, value in form.items() if value})


def _form_on_face(block: Block, basis: list[Monomial], lower: list[list[int]]) -> Polynomial:
    """The same form in the elements of a block's basis that these monomials list."""
    form = Polynomial()
    for i, (left, row) in enumerate(zip(basis, lower)):
        coefficients = Polynomial({right: 2 * value for right, value in zip(basis[:i], row)} | {left: row[i]})
        form.add_multiple(block.element(left) * block.expanded(coefficients))
    return form


def _times_transpose(factor: list[list[int]]) -> list[list[int]]:
    """The lower triangle, at least, of a matrix of whole numbers times its transpose."""
    if len(factor) < _LARGE_BLOCK:
        return [[sum(map(mul, row, other)) for other in factor[: i + 1]] for i, row in enumerate(factor)]
    from flint import fmpz_mat

    matrix = fmpz_mat(factor)
    return [list(map(int, row)) for row in (matrix * matrix.transpose()).tolist()]
