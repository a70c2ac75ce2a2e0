"""Unknown measures, and the symbols that stand for their integrals."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sossparse._formats.symbolic.objects import as_sympy, shown
from sossparse._support.errors import ModelError


class MeasureIntegral(sp.Expr):
    """The integral of an expression against one measure. Its arguments are the measure's symbol and that."""

    is_commutative = True
    is_number = False

    @property
    def free_symbols(self) -> set[Any]:
        return {self.args[0]}

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0].name}.integral({printer.doprint(self.args[1])})"

    def _latex(self, printer: Any) -> str:
        return rf"\int {printer.doprint(self.args[1])} \, d{printer.doprint(self.args[0])}"


class Measure:
    """An unknown nonnegative measure of a `MomentProgram`, on the points where its `support` holds."""

    def __init__(self, variables: Sequence[Any], support: Sequence[Any], name: str) -> None:
        self.variables, self.support = tuple(variables), tuple(support)
        self._symbol = sp.Dummy(name)

    def integral(self, p: Any) -> Any:
        """The integral of `p`, as a SymPy expression. That of 1 is the measure's mass."""
        p = as_sympy(p)
        if not isinstance(p, sp.Expr):
            raise ModelError(f"{shown(p)} is not an expression, and cannot be integrated")
        self._require_own(p)
        return MeasureIntegral(self._symbol, p) if p != 0 else sp.S.Zero

    def _require_own(self, expression: Any) -> None:
        own = set().union(*(variable.free_symbols for variable in self.variables))
        if others := sorted(map(str, getattr(expression, "free_symbols", own) - own)):
            raise ModelError(f"{others[0]} is not a variable of the measure {self._symbol.name}")

    def __repr__(self) -> str:
        where = f" where {shown(list(self.support))}" if self.support else ""
        return f"measure {self._symbol.name} in {shown(self.variables)}{where}"
