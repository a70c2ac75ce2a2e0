"""A PICOS problem that shows itself as a textbook writes it."""

from collections.abc import Callable
from typing import Any

import picos

from sossparse._api.typeset import Typeset
from sossparse._problem.notation import Notation


class ShownProgram(Typeset, picos.Problem):
    """One of an SDP's two programs. `lines` writes it in the user's variables, while its data are in scaled ones.

    Once a constraint or the objective has been changed, it shows PICOS's own listing.
    """

    def __init__(self, name: str, lines: Callable[[Notation], list[str]], fill: Callable[[Any], None]) -> None:
        """`fill` gives the empty problem its variables, objective and constraints."""
        picos.Problem.__init__(self, name)
        fill(self)
        self._written, self._as_built = lines, self._contents

    @property
    def _contents(self) -> list[Any]:
        return [self.objective, *self.constraints.values()]

    def _lines(self, notation: Notation) -> list[str]:
        if list(map(id, self._contents)) == list(map(id, self._as_built)):
            return self._written(notation)
        return list(map(notation.words, picos.Problem.__str__(self).splitlines()))

    def __str__(self) -> str:
        return repr(self)
