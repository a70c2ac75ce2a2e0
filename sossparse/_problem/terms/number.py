"""A constant that no other kind of term expresses, such as Euler's gamma. It is known only by a short interval.

A proof about it holds for every number in that interval. That the constant lies there is SymPy's word.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ZERO, rational, to_float
from sossparse._problem.terms.term import Coder, Term, Write


@dataclass(frozen=True)
class Number(Term):
    interval: Interval = (ZERO, ZERO)
    # What the user wrote, in SymPy. A certificate does not keep it.
    source: Any = field(default=None, compare=False)

    name = "number"
    is_approximate = True

    @property
    def _middle(self) -> float:
        return to_float(sum(self.interval) / 2)

    def key(self) -> tuple[Any, ...]:
        return self.name, self.interval, self.source

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return self.interval

    def text(self, write: Write) -> str:
        return f"({self._middle!r}...)"

    def gams(self, write: Write) -> str:
        return f"({self._middle!r})"

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        return sp.Float(self._middle) if self.source is None else self.source

    def record(self, coder: Coder) -> dict[str, Any]:
        return super().record(coder) | {"interval": list(map(str, self.interval))}

    @classmethod
    def from_record(cls, record: dict[str, Any], coder: Coder) -> Self:
        return cls((), (rational(record["interval"][0]), rational(record["interval"][1])))
