"""The identity of an exact certificate."""

from functools import cached_property
from typing import Any

from sossparse._api.symbols import Symbols
from sossparse._api.typeset import Typeset
from sossparse._problem.notation import Notation
from sossparse._proof.document.gram_form import GramIdentity
from sossparse._proof.document.identity_text import IdentityText


class ExactIdentity(Typeset):
    """An identity in rational numbers:

        objective - bound = sum(weight * basis' gram basis) + sum(multiplier * equation)

    The left side is `bound - objective` when maximizing, and -1 for an infeasible problem.
    """

    def __init__(self, identity: GramIdentity, symbols: Symbols) -> None:
        self._identity, self._symbols = identity, symbols

    @cached_property
    def squares(self) -> list[tuple[Any, list[Any], Any]]:
        """The triples `(weight, basis, gram)`: a product of the constraints, or 1; a list of monomials; and a positive
        semidefinite SymPy matrix of rational numbers.
        """
        import sympy as sp

        from sossparse._formats.symbolic.to_sympy import number

        symbols = self._symbols
        return [
            (
                sp.Mul(*map(symbols.expression, block.constraints)),
                list(symbols.monomials(block.basis)),
                sp.ImmutableMatrix([list(map(number, row)) for row in block.gram]),
            )
            for block in self._identity.blocks
        ]

    @cached_property
    def multiples(self) -> list[tuple[Any, Any]]:
        """The pairs `(multiplier, equation)` of polynomials. Each equation is zero on the feasible set."""
        expression = self._symbols.expression
        return [(expression(multiplier), expression(equation)) for multiplier, equation in self._identity.multiples]

    def _lines(self, notation: Notation) -> list[str]:
        text = IdentityText(self._identity, self._symbols.all_names, notation)
        return [
            *text.lines,
            *([notation.words("This is cut. squares and multiples have it all.")] if text.is_cut else []),
        ]
