"""The unknowns of SOS programs. They are symbols of a class of their own, so that another program's are noticed."""

from collections.abc import Container, Iterable
from typing import Any

import sympy as sp

from sossparse._support.errors import ModelError


class Unknown(sp.Dummy):
    """An unknown real number of one `SOSProgram`."""

    __slots__ = ()


def reject_foreign(symbols: Iterable[Any], own: Container[Any]) -> None:
    """Raises ModelError if one of the symbols is an unknown, and is not among a program's `own`."""
    if foreign := sorted(symbol.name for symbol in symbols if isinstance(symbol, Unknown) and symbol not in own):
        raise ModelError(
            f"{foreign[0]} is an unknown of another SOSProgram; use this program's own, or put in its solved value"
        )
