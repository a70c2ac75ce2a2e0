"""What all results of this package share."""

import html
from dataclasses import dataclass
from typing import Any

import sympy as sp

# The characters of a function that a summary shows.
_WIDTH = 85


@dataclass(frozen=True, repr=False)
class Proved:
    """A fact about a `flow`, with the exact `certificates` from which it follows."""

    flow: dict[Any, Any]
    certificates: list[Any]

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        count = len(self.certificates)
        rows = [*self._rows(), ("proof", f"exact, with {count} certificate{'' if count == 1 else 's'}")]
        return "\n".join(f"{label:12} {text}" for label, text in rows)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def approximately(function: Any) -> str:
    """A function with four digits in each coefficient, or just its first terms if it is long."""
    text = sp.sstr(function.evalf(4), full_prec=False)
    return f"about {text}" if len(text) <= _WIDTH else f"about {text[: text.rindex(' ', 0, _WIDTH - 4)]} ..."
