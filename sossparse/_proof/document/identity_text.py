"""An identity for people to read: each sum of squares by its squares or by its Gram matrix, whichever is shorter."""

from collections.abc import Sequence
from typing import Any

from sossparse._algebra.numbers import ONE, Rational, significant_digits
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import factored
from sossparse._problem.notation import TEXT, Notation, signed
from sossparse._proof.document.gram_form import GramBlock, GramIdentity
from sossparse._reductions.ledger import UNIT
from sossparse._support.display import WIDTH, counted

# The terms that are shown, the lines after which no matrix begins, the rows of one, and the terms of a polynomial.
_MOST_PARTS, _MOST_LINES, _MOST_ROWS, _MOST_TERMS = 40, 48, 10, 90
# The significant digits past which nobody reads a number.
LONGEST_NUMBER = 9
# The characters that a sum leaves free, so that it can stand beside the labels of a summary.
_MARGIN = 13


class IdentityText:
    """The lines of an identity.

    If it `is_rounded`, its numbers are floats. `is_cut` says whether the lines leave anything out.
    """

    def __init__(
        self, identity: GramIdentity, names: Sequence[str], notation: Notation, is_rounded: bool = False
    ) -> None:
        """Writes the equation, and below it the Gram matrices that it names. Terms past the limits are only counted."""
        self._names, self._notation, self._is_rounded = names, notation, is_rounded
        self.is_cut, self._matrices = False, list[list[str]]()
        self._letter = notation.free_letter(("s", "sigma", "tau"), names)
        parts, hidden = list[str](), len(identity.multiples[_MOST_PARTS:])
        for block in identity.blocks:
            if len(parts) < _MOST_PARTS and sum(map(len, self._matrices)) < _MOST_LINES:
                parts += self._block(block)
            else:
                hidden += 1
        parts += [self._multiple(*pair) for pair in identity.multiples[:_MOST_PARTS]]
        if identity.rest:
            parts.append(self._product([identity.rest]) + notation.words(" [nonnegative on the bounds]"))
        if hidden:
            self.is_cut = True
            parts.append(notation.words(f"... ({counted(hidden, 'more term')})"))
        left = self._product([*identity.divisors, identity.claim]) if identity.divisors else self._whole(identity.claim)
        equals = notation.about if is_rounded else "="
        right = [f"{equals} {parts[0] if parts else 0}", *map(signed, parts[1:])]
        self.lines = notation.wrapped([left, *right], WIDTH - _MARGIN)
        self.lines += [line for matrix in self._matrices for line in matrix]

    def _whole(self, polynomial: Any) -> str:
        self.is_cut |= len(polynomial) > _MOST_TERMS + 2
        return self._notation.polynomial(polynomial, self._names, _MOST_TERMS)

    def _product(self, factors: Sequence[Any], notation: Notation | None = None) -> str:
        notation = notation or self._notation
        self.is_cut |= any(len(factor) > _MOST_TERMS + 2 for factor in factors)
        return notation.times.join(notation.factor(f, self._names, most=_MOST_TERMS) for f in factors)

    def _multiple(self, multiplier: Any, equation: Polynomial) -> str:
        if len(multiplier) > 1 or multiplier == UNIT:
            return self._product([equation] if multiplier == UNIT else [multiplier, equation])
        return self._notation.times.join([self._whole(multiplier), self._product([equation])])

    def _block(self, block: GramBlock) -> list[str]:
        """The terms that a block adds to the first line. A matrix is named there, and written out below."""
        notation, names = self._notation, self._names
        if squares := self._shortest_squares(block):
            return [self._square(notation, weight, base, block.constraints) for weight, base in squares]
        name = notation.indexed(self._letter, str(len(self._matrices) + 1))
        basis = [notation.polynomial({monomial: ONE}, names) for monomial in block.basis[:_MOST_ROWS]]
        cells = [[notation.decimal(entry) for entry in row[:_MOST_ROWS]] for row in block.gram[:_MOST_ROWS]]
        lines, is_cut = notation.quadratic_form(f"{name} = ", basis, cells, len(block.basis), WIDTH)
        self._matrices.append(lines)
        self.is_cut |= is_cut
        return [notation.times.join([self._product(block.constraints), name]) if block.constraints else name]

    def _shortest_squares(self, block: GramBlock) -> Sequence[tuple[Any, Polynomial]]:
        """The block as weighted squares, or none if its matrix is shorter."""
        if len(block.basis) == 1:
            return [(block.gram[0][0], Polynomial.monomial(block.basis[0]))]
        if self._is_rounded:
            return ()
        choices = [block.squares]
        if len(block.basis) <= _MOST_ROWS:
            elements = list(map(Polynomial.monomial, block.basis))
            for order in (range(len(elements)), range(len(elements))[::-1]):
                lower = [[block.gram[i][j] for j in order[: place + 1]] for place, i in enumerate(order)]
                choices += filter(None, [factored(lower, [elements[i] for i in order])])
        choices = [[min(_multiples_of(*square), key=self._length_of) for square in choice] for choice in choices]

        def length(squares: Sequence[tuple[Rational, Polynomial]]) -> int:
            return sum(3 + len(self._square(TEXT, weight, base, block.constraints)) for weight, base in squares)

        shown = [entry for row in block.gram for entry in row]
        vectors = 2 * sum(len(TEXT.polynomial({monomial: ONE}, self._names)) + 2 for monomial in block.basis)
        as_matrix = sum(len(TEXT.decimal(entry)) + 2 for entry in shown) + vectors + length([(ONE, UNIT)]) + 5
        most = max(LONGEST_NUMBER, *map(significant_digits, shown))
        shortest = min((choice for choice in choices if _digits(choice) <= most), key=length, default=())
        return shortest if length(shortest) <= as_matrix else ()

    def _length_of(self, square: tuple[Rational, Polynomial]) -> int:
        return len(self._square(TEXT, *square, ()))

    def _square(self, notation: Notation, weight: Any, base: Polynomial, constraints: Sequence[Polynomial]) -> str:
        factors = [] if base == UNIT else [notation.power(notation.factor(base, self._names, tight=True), 2)]
        factors += [self._product(constraints, notation)] if constraints else []
        return notation.times.join(factors if weight == 1 and factors else [notation.number(weight), *factors])


def _digits(squares: Sequence[tuple[Rational, Polynomial]]) -> int:
    return max(significant_digits(value) for weight, base in squares for value in (weight, *base.values()))


def _multiples_of(weight: Rational, base: Polynomial) -> list[tuple[Rational, Polynomial]]:
    """The same weighted square with a base whose leading coefficient is 1, and with one of coprime whole numbers."""
    leading = base[min(base, key=lambda monomial: (-len(monomial), monomial))]
    content = base.content if leading > 0 else -base.content
    return [(weight * factor**2, base.scaled(1 / factor)) for factor in (content, leading)]
