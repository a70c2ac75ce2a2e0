"""The moment program in symbols: its objective, its matrices clique by clique, and its equations."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._api.textbook.programs import (
    FEW_TERMS,
    MOST_BLOCKS,
    MOST_EQUATIONS,
    MOST_TERMS,
    Textbook,
    left_out,
)
from sossparse._problem.notation import Notation
from sossparse._programs.conditions import KNOWN
from sossparse._relaxation.ansatz import Block
from sossparse._support.display import WIDTH, counted

# The rows of a matrix that are shown, and its width. Even a small localizing matrix is wider than a line of text.
_MOST_ROWS, _MATRIX_WIDTH = 10, 120


class MomentSide:
    def __init__(self, book: Textbook, notation: Notation) -> None:
        self._book, self._notation = book, notation
        self._letter = notation.free_letter(("y", "m", "L"), [name for own in book.identities for name in own.names])

    def lines(self) -> list[str]:
        book, notation = self._book, self._notation
        objective = self._sum(KNOWN, book.sign * ONE, book.sign * book.offset)
        lines = notation.wrapped([notation.words("minimize " if book.sign > 0 else "maximize ") + objective], WIDTH)
        lines += [notation.words("subject to"), *self._matrices()]
        lines += left_out(notation, sum(len(own.blocks) for own in book.identities) - MOST_BLOCKS, "block")
        count = len(book.unknowns) + sum(len(part.basis) for own in book.identities for part in own.multipliers)
        lines += [notation.words("and")] if count else []
        for equation in islice(self._equations(), MOST_EQUATIONS):
            lines += notation.wrapped([notation.indent + equation], WIDTH)
        lines += left_out(notation, count - MOST_EQUATIONS, "equation")
        if book.moment_bounds:
            lines.append(notation.words(f"and {counted(book.moment_bounds, 'bound')} on the moments, from the box"))
        return lines

    def _moment(self, number: int, monomial: Monomial) -> str:
        """The symbol of a monomial's moment in one identity. In a relaxation, that of 1 is the number 1."""
        notation, identities = self._notation, self._book.identities
        if self._book.is_relaxation and not monomial:
            return ""
        letter = notation.indexed(self._letter, str(number + 1)) if len(identities) > 1 else self._letter
        return notation.labelled(letter, notation.monomial(monomial, identities[number].names) or "1")

    def _functional(self, number: int, polynomial: Polynomial, most: int = MOST_TERMS) -> str:
        reduced = self._book.identities[number].formulation.rewriting.divide(polynomial)[0]
        return self._notation.polynomial(reduced, (), most, partial(self._moment, number))

    def _sum(self, unknown: int, factor: Rational, constant: Rational = ZERO) -> str:
        """The sum of the functionals at one unknown's parts, times a factor, plus a constant."""
        parts = [(n, part) for n, own in enumerate(self._book.identities) if (part := own.parts.get(unknown))]
        terms = [self._functional(number, part.scaled(factor)) for number, part in parts[:MOST_BLOCKS]]
        terms += left_out(self._notation, len(parts) - MOST_BLOCKS, "identity")
        return self._notation.total([*terms, *([self._notation.number(constant)] if constant else [])])

    def _matrices(self) -> Iterator[str]:
        notation, identities, last = self._notation, self._book.identities, None
        blocks = ((number, *pair) for number, own in enumerate(identities) for pair in own.by_clique())
        for number, clique, block in islice(blocks, MOST_BLOCKS):
            if clique and (number, clique) != last:
                names = [notation.name(identities[number].names[variable]) for variable in clique[:MOST_EQUATIONS]]
                listed = ", ".join(names + left_out(notation, len(clique) - MOST_EQUATIONS, "variable"))
                yield f"{notation.words('on the clique ')}{notation.bracket(listed)}:"
            last = number, clique
            yield from self._matrix(number, block)

    def _matrix(self, number: int, block: Block) -> list[str]:
        notation, identity = self._notation, self._book.identities[number]
        shown = identity.basis(block)[:_MOST_ROWS]
        cells = [[self._functional(number, identity.entry(block, u * v), FEW_TERMS) for v in shown] for u in shown]
        if len(block.basis) == 1:
            return notation.wrapped([f"{notation.indent}{cells[0][0]} {notation.at_least} 0"], WIDTH)
        return notation.matrix(notation.indent, cells, len(block.basis), f" {notation.semidefinite}", _MATRIX_WIDTH)[0]

    def _equations(self) -> Iterator[str]:
        book = self._book
        for unknown in range(len(book.unknowns)):
            yield f"{self._sum(unknown, -ONE)} = {self._notation.number(book.gains[unknown])}"
        for number, identity in enumerate(book.identities):
            for part in identity.multipliers:
                equation = identity.formulation.system.ledger.equalities[part.equality]
                for shift in identity.shifts(part.basis):
                    yield f"{self._functional(number, equation * shift)} = 0"
