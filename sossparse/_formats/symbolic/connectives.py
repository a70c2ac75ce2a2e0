"""Logic that SymPy leaves as it is written.

SymPy's own Or, Not and their kin simplify by the rule that a relation or its opposite holds. Where a term is undefined,
neither does. So whatever logic we build or rebuild is made of these nodes.
"""

from typing import Any

import sympy as sp
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean, BooleanAtom

_SYMPYS_OWN = {kind.__name__: kind for kind in (sp.And, sp.Or, sp.Not, sp.Implies, sp.Equivalent, sp.Xor, sp.ITE)}


class Connective(Boolean):
    """A SymPy node whose arguments are the name of one of SymPy's connectives, and then its parts."""

    def __new__(cls, name: Str, *parts: Any) -> Any:
        """The node; or its truth value, if each part is one."""
        if all(isinstance(part, BooleanAtom) for part in parts):
            return _SYMPYS_OWN[name.name](*parts)
        return super().__new__(cls, name, *parts)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}({', '.join(map(printer.doprint, self.args[1:]))})"


def connected(name: str, *parts: Any) -> Any:
    """The logic that SymPy's class of this name would state, with nothing simplified."""
    return Connective(Str(name), *parts)


def connective_of(node: Any) -> tuple[str | None, tuple[Any, ...]]:
    """The name of a node's connective, be it SymPy's or ours, and its parts. Any other node has neither."""
    if isinstance(node, Connective):
        return node.args[0].name, node.args[1:]
    return next(((name, node.args) for name, kind in _SYMPYS_OWN.items() if isinstance(node, kind)), (None, ()))
