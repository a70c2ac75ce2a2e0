"""The user's SymPy variables. For a file they are made on first use, so the command never loads SymPy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sossparse._algebra.polynomial import Monomial
from sossparse._problem.definitions import Definition
from sossparse._problem.notation import TEXT
from sossparse._problem.statement import Statement
from sossparse._support.display import abridged


class Symbols:
    """`given` holds the variables, then the `further` ones: those that are `defined`, and irrational constants."""

    def __init__(
        self,
        names: Sequence[str],
        given: Sequence[Any] = (),
        further: Sequence[str] = (),
        defined: Mapping[int, Definition] | None = None,
    ) -> None:
        self.names, self._given, self.all_names = tuple(names), tuple(given), (*names, *further)
        self._defined = defined or {}

    @classmethod
    def of(cls, statement: Statement, given: Sequence[Any] = ()) -> "Symbols":
        written, names = statement.written or statement, statement.own_names
        return cls(names, given, written.names[len(names) :], statement.defined)

    @cached_property
    def with_constants(self) -> tuple[Any, ...]:
        """A variable that stands for a term is that term."""
        from sympy import Symbol

        from sossparse._formats.symbolic.to_sympy import term

        symbols = list(self._given or map(Symbol, self.all_names))
        for variable, definition in self._defined.items():
            symbols[variable] = term(definition, symbols, self.all_names[variable])
        return tuple(symbols)

    @property
    def variables(self) -> tuple[Any, ...]:
        return self.with_constants[: len(self.names)]

    def at(self, point: Sequence[Any]) -> str:
        """Such as " at x = 1/2, y = 0", for a message."""
        pairs = [f"{TEXT.name(name)} = {value}" for name, value in zip(self.names, point)]
        return f" at {abridged(pairs, 8)}" if pairs else ""

    def expression(self, terms: Mapping[Monomial, Any]) -> Any:
        from sossparse._formats.symbolic.to_sympy import expression

        return expression(terms, self.with_constants)

    def monomials(self, monomials: Sequence[Monomial]) -> tuple[Any, ...]:
        from sossparse._formats.symbolic.to_sympy import monomial

        return tuple(monomial(indices, self.with_constants) for indices in monomials)
