"""The user's SymPy variables. For a file they are made on first use, so the command never loads SymPy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sossparse._algebra.polynomial import Monomial
from sossparse._problem.notation import TEXT
from sossparse._problem.terms import Term
from sossparse._problem.translation import Translation
from sossparse._support.display import abridged


class Symbols:
    """What each variable of some polynomials is in SymPy: one of the user's, a term, or the case of an Or.

    `all_names` has the names of them all. `origins` has their numbers among the user's variables, `terms` and cases.
    """

    def __init__(
        self,
        names: Sequence[str],
        given: Sequence[Any] = (),
        terms: Mapping[int, Term] | None = None,
        all_names: Sequence[str] = (),
        origins: Sequence[int] | None = None,
    ) -> None:
        self.names = tuple(names)
        self.given = tuple(given)
        self.all_names = tuple(all_names or names)
        self._terms, self._origins = terms or {}, origins or range(len(self.all_names))

    @classmethod
    def of(cls, translation: Translation, given: Sequence[Any] = ()) -> "Symbols":
        """The symbols for the variables of a translation's polynomial problem."""
        terms = {**translation.unfolding.terms, **translation.abbreviations.terms}
        return cls(translation.written.names, given, terms, translation.symbolic.names, translation.origins)

    @cached_property
    def variables(self) -> tuple[Any, ...]:
        from sympy import Symbol

        return self.given or tuple(map(Symbol, self.names))

    @cached_property
    def with_terms(self) -> list[Any]:
        """The user's variables, and then the terms as expressions in them. A case between them is None."""
        from sossparse._formats.symbolic.to_sympy import SympyCoder

        coder = SympyCoder(self.variables)
        for number, term in self._terms.items():
            coder.variables += [None] * (number - len(coder.variables))
            coder.variables.append(term.sympy(coder))
        return coder.variables

    @cached_property
    def everything(self) -> tuple[Any, ...]:
        from sympy import Symbol

        known = {number: value for number, value in enumerate(self.with_terms) if value is not None}
        pairs = zip(self._origins, self.all_names)
        return tuple(known[origin] if origin in known else Symbol(name, integer=True) for origin, name in pairs)

    def point(self, values: Sequence[Any], imaginary_unit: Any = 1j) -> dict[Any, Any]:
        """The user's variables with their values. The two parts of a complex variable are joined."""
        from sossparse._formats.symbolic.complex_numbers import with_complex_values

        return with_complex_values(dict(zip(self.variables, values)), imaginary_unit)

    def at(self, point: Sequence[Any]) -> str:
        """The text that names a point in a message, such as " at x = 1/2, y = 0"."""
        pairs = [f"{TEXT.name(name)} = {value}" for name, value in zip(self.names, point)]
        return f" at {abridged(pairs, 8)}" if pairs else ""

    def expression(self, terms: Mapping[Monomial, Any]) -> Any:
        from sossparse._formats.symbolic.to_sympy import expression

        return expression(terms, self.everything)

    def monomials(self, monomials: Sequence[Monomial]) -> tuple[Any, ...]:
        from sossparse._formats.symbolic.to_sympy import monomial

        return tuple(monomial(indices, self.everything) for indices in monomials)
