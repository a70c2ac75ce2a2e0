"""The user's SymPy variables. For a file they are made on first use, so the command never loads SymPy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sossparse._algebra.polynomial import Monomial
from sossparse._model.notation import TEXT
from sossparse._model.statement import Statement
from sossparse._support.display import abridged


class Symbols:
    """`given` holds the variables, then the irrational constants, which some statements have as further variables."""

    def __init__(self, names: Sequence[str], given: Sequence[Any] = (), constants: Sequence[str] = ()) -> None:
        self.names, self._given, self.all_names = tuple(names), tuple(given), (*names, *constants)

    @classmethod
    def of(cls, statement: Statement, given: Sequence[Any] = ()) -> "Symbols":
        return cls(statement.names, given, (statement.written or statement).names[len(statement.names) :])

    @cached_property
    def with_constants(self) -> tuple[Any, ...]:
        from sympy import Symbol

        return self._given or tuple(map(Symbol, self.all_names))

    @property
    def variables(self) -> tuple[Any, ...]:
        return self.with_constants[: len(self.names)]

    def at(self, point: Sequence[Any]) -> str:
        """Such as " at x = 1/2, y = 0", for a message."""
        pairs = [f"{TEXT.name(name)} = {value}" for name, value in zip(self.names, point)]
        return f" at {abridged(pairs, 8)}" if pairs else ""

    def expression(self, terms: Mapping[Monomial, Any]) -> Any:
        from sossparse._model.to_sympy import expression

        return expression(terms, self.with_constants)

    def monomials(self, monomials: Sequence[Monomial]) -> tuple[Any, ...]:
        from sossparse._model.to_sympy import monomial

        return tuple(monomial(indices, self.with_constants) for indices in monomials)
