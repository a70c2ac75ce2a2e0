"""The unknowns and parameters of SOS programs. Each has a class of its own, so that another program's is noticed."""

from collections.abc import Container, Iterable
from typing import Any

import sympy as sp

from sossparse._support.errors import ModelError


class Unknown(sp.Dummy):
    """An unknown real number of one `SOSProgram`."""

    __slots__ = ()


class Auxiliary(Unknown):
    """An unknown that the user never sees: the bound on a convex term, or a coefficient of a multiplier."""

    __slots__ = ()


class Parameter(sp.Dummy):
    """A real number of one `SOSProgram` that is given only when it is solved."""

    __slots__ = ()


def reject_foreign(symbols: Iterable[Any], own: Container[Any]) -> None:
    """Raises ModelError if one of the symbols is an unknown or a parameter, and is not among a program's `own`."""
    if foreign := [symbol for symbol in symbols if isinstance(symbol, Unknown | Parameter) and symbol not in own]:
        symbol = min(foreign, key=lambda symbol: symbol.name)
        kind, value = ("an unknown", "solved value") if isinstance(symbol, Unknown) else ("a parameter", "value")
        raise ModelError(
            f"{symbol.name} is {kind} of another SOSProgram; use this program's own, or put in its {value}"
        )
