"""The user's SymPy variables. For a file they are made on first use, so the command never loads SymPy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sossparse._algebra.polynomial import Monomial


class Symbols:
    def __init__(self, names: Sequence[str], given: Sequence[Any] | None = None) -> None:
        self.names = tuple(names)
        if given is not None:
            self.variables = tuple(given)

    @cached_property
    def variables(self) -> tuple[Any, ...]:
        from sympy import Symbol

        return tuple(map(Symbol, self.names))

    def expression(self, terms: Mapping[Monomial, Any]) -> Any:
        from sossparse._model.to_sympy import expression

        return expression(terms, self.variables)

    def monomials(self, monomials: Sequence[Monomial]) -> tuple[Any, ...]:
        from sossparse._model.to_sympy import monomial

        return tuple(monomial(indices, self.variables) for indices in monomials)
