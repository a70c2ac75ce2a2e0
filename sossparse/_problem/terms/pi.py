"""The number pi: a term without arguments."""

from collections.abc import Sequence
from typing import Any

import gmpy2

from sossparse._algebra.intervals import Interval
from sossparse._problem.terms.directed import bracket
from sossparse._problem.terms.term import Coder, Term, Write


class Pi(Term):
    name = "pi"
    is_pi = True

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return bracket(gmpy2.const_pi)

    def text(self, write: Write) -> str:
        return "pi"

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        return sp.pi
