"""The checker's steps as the machine words that `checker/decoding.v` reads."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from math import inf
from typing import Any

import gmpy2

from sossparse._algebra.polynomial import Monomial
from sossparse._proof.rocq.expressions import Terms
from sossparse._support.errors import CertificationError

_BITS = 20
_WORDS_IN_AN_ARRAY, _WORDS_IN_A_LINE = 2000, 6


class Words:
    """The steps of a proof, packed into machine words for the Rocq checker to read.

    Each method appends one item. A variable, a fact or a premise is given by its number from 0.
    """

    def __init__(self) -> None:
        self._tokens: list[int] = []

    def count(self, *values: int) -> None:
        if max(values) >> _BITS:
            raise CertificationError(f"it has more than {2**_BITS:,} facts in one case, or terms in one polynomial")
        self._tokens += values

    def several(self, items: Sequence[Any], write: Callable[[Any], None]) -> None:
        self.count(len(items))
        for item in reversed(items):
            write(item)

    def integer(self, value: Any) -> None:
        digits = gmpy2.unpack(gmpy2.mpz(abs(value)), _BITS) if value else []
        self.count(2 * len(digits) + (1 if value < 0 else 0))
        self._tokens += map(int, reversed(digits))

    def fraction(self, value: Any) -> None:
        self.integer(value.numerator)
        self.integer(value.denominator)

    def end(self, value: Any) -> None:
        """Appends one end of an interval. An infinite one is left out."""
        self.several([] if isinstance(value, float) else [value], self.fraction)

    def polynomial(self, polynomial: Terms) -> None:
        """Appends a polynomial with whole coefficients. The terms come in the checker's order."""
        terms = [(_powers(monomial), value) for monomial, value in polynomial.items()]
        terms.sort(key=lambda term: [*((index, -power) for index, power in term[0]), (inf, 0)])
        self.count(len(terms))
        for powers, value in reversed(terms):
            self.count(len(powers), *(part for index, power in reversed(powers) for part in (index, power - 1)))
            self.integer(value)

    def definitions(self) -> Iterable[str]:
        """The Rocq definitions that hold the data. The last is that of `words`."""
        tokens = iter([*self._tokens, 0, 0])
        words = [
            hex((first << _BITS | second) << _BITS | third) for first, second, third in zip(tokens, tokens, tokens)
        ]
        starts = range(0, len(words), _WORDS_IN_AN_ARRAY)
        for start in starts:
            own = words[start : start + _WORDS_IN_AN_ARRAY]
            lines = ("; ".join(own[at : at + _WORDS_IN_A_LINE]) for at in range(0, len(own), _WORDS_IN_A_LINE))
            yield f"Definition words{start} := [|\n" + ";\n".join(lines) + " | 0 |]."
        yield f"Definition words := ({''.join(f'words{start} :: ' for start in starts)}nil)%list."


def _powers(monomial: Monomial) -> list[tuple[int, int]]:
    return [(index, len(list(repeats))) for index, repeats in groupby(monomial)]
