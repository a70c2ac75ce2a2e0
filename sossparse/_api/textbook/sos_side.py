"""The SOS program in symbols: its objective, each identity, and the basis of each sum of squares and multiplier."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.textbook.programs import (
    FEW_TERMS,
    MOST_BLOCKS,
    MOST_EQUATIONS,
    MOST_TERMS,
    Textbook,
    WrittenIdentity,
    left_out,
)
from sossparse._problem.notation import Notation, signed
from sossparse._programs.conditions import KNOWN
from sossparse._reductions.ledger import FIRST_MATRIX
from sossparse._support.display import WIDTH, counted


class SOSSide:
    def __init__(self, book: Textbook, notation: Notation) -> None:
        self._book, self._notation = book, notation
        taken = [*book.unknowns, *(name for own in book.identities for name in own.names)]
        self._unknowns = list(map(notation.name, book.unknowns)) or [notation.free_letter(("gamma", "t"), taken)]
        self._square_letter = notation.free_letter(("s", "sigma", "tau"), taken)
        self._multiplier_letter = notation.free_letter(("q", "phi", "psi"), taken)
        # For each symbol of a right side, the lines that say what it stands for.
        self._meanings: list[list[str]] = []

    def lines(self) -> list[str]:
        book, notation = self._book, self._notation
        gains = Polynomial({(unknown,): gain for unknown, gain in enumerate(book.gains) if gain})
        objective = notation.polynomial(
            gains.plus(book.offset).scaled(book.sign), (), MOST_TERMS, lambda m: self._unknowns[m[0]] if m else ""
        )
        lines = notation.wrapped([notation.words("maximize " if book.sign > 0 else "minimize ") + objective], WIDTH)
        lines.append(notation.words("subject to"))
        for identity in book.identities[:MOST_BLOCKS]:
            first, *others = list(self._right_side(identity)) or ["0"]
            parts = [notation.indent + self._left_side(identity), f"= {first}", *map(signed, others)]
            lines += notation.wrapped(parts, WIDTH, depth=2)
        lines += left_out(notation, len(book.identities) - MOST_BLOCKS, "identity")
        if any(own.formulation.rewriting.rules for own in book.identities):
            lines.append(notation.words("modulo the equations that rewrite monomials"))
        lines += [notation.words("where"), *(line for meaning in self._meanings for line in meaning)]
        if book.moment_bounds:
            lines.append(notation.words(f"with {counted(book.moment_bounds, 'term')} for the bounds on the moments"))
        return lines

    def _left_side(self, identity: WrittenIdentity) -> str:
        notation, known = self._notation, identity.parts.get(KNOWN)
        varying = [(unknown, part) for unknown, part in sorted(identity.parts.items()) if unknown != KNOWN and part]
        terms = [notation.polynomial(known, identity.names, MOST_TERMS)] if known else []
        terms += [self._times(self._unknowns[unknown], part, identity) for unknown, part in varying[:MOST_EQUATIONS]]
        return notation.total(terms + left_out(notation, len(varying) - MOST_EQUATIONS, "unknown"))

    def _times(self, symbol: str, part: Polynomial, identity: WrittenIdentity) -> str:
        """A symbol times a polynomial, which needs no brackets if it has one term."""
        notation, names = self._notation, identity.names
        if len(part) > 1:
            return f"{symbol}{notation.times}{notation.bracket(notation.polynomial(part, names, FEW_TERMS))}"
        product = notation.times.join(filter(None, [symbol, notation.monomial(next(iter(part)), names)]))
        return notation.polynomial(part, (), symbol=lambda _: product)

    def _right_side(self, identity: WrittenIdentity) -> Iterator[str]:
        room = max(1, MOST_BLOCKS - len(self._meanings))
        for _, block in islice(identity.by_clique(), room):
            meaning, basis = "is a sum of squares of combinations of", identity.basis(block)
            if block.matrix:
                meaning = f"is a sum of forms of matrix {FIRST_MATRIX - block.times[0] + 1} in vectors that combine"
                basis = identity.shifts(np.unique(block.basis[:, :-1], axis=0))
            elif basis == [Polynomial.constant(ONE)]:
                meaning, basis = "is a nonnegative number", []
            yield self._term(identity, self._square_letter, identity.constraints(block), meaning, basis)
        for part in identity.multipliers[:room]:
            equation, basis = identity.formulation.system.ledger.equalities[part.equality], identity.shifts(part.basis)
            if basis:
                yield self._term(identity, self._multiplier_letter, [equation], "is a combination of", basis)
        yield from left_out(self._notation, len(identity.blocks[room:]) + len(identity.multipliers[room:]), "term")

    def _term(
        self, identity: WrittenIdentity, letter: str, factors: list[Polynomial], meaning: str, basis: list[Polynomial]
    ) -> str:
        """Some constraints times a new symbol, whose meaning is noted."""
        notation, names = self._notation, identity.names
        symbol = notation.indexed(letter, str(len(self._meanings) + 1))
        elements = [notation.polynomial(element, names, FEW_TERMS) for element in basis[:MOST_TERMS]]
        elements += left_out(notation, len(basis) - MOST_TERMS, "element")
        lead = f"{notation.indent}{symbol}{notation.words(' ' + meaning)}{notation.space}"
        listed = [*(f"{text}," for text in elements[:-1]), *elements[-1:]]
        self._meanings.append(notation.wrapped([lead, *listed], WIDTH, depth=2))
        return notation.times.join([*(notation.factor(g, names, most=MOST_TERMS) for g in factors), symbol])
