"""The result of an SOS program."""

import copy
from functools import cached_property
from typing import Any

import sympy as sp

from sossparse._algebra.numbers import INFINITY, Rational, rational, to_float
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.float_certificate import FloatCertificate
from sossparse._api.symbols import Symbols
from sossparse._model.expressions import as_sympy
from sossparse._model.to_sympy import number
from sossparse._relaxation.conditions import Condition
from sossparse._search.findings import Status, StopReason
from sossparse._search.program_proofs import exact_solution, numeric_identity
from sossparse._search.programs import Outcome
from sossparse._support.display import Rows, Summarized, decimal, tally
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.run import Run

_MESSAGES = {
    Status.OPTIMAL: "The constraints hold to 1e-8, and no solution of this form is better by more than the tolerance.",
    Status.BOUND_ONLY: "The constraints hold to 1e-8, but a better solution may exist.",
    Status.INFEASIBLE: "No identities of this degree and sparsity exist, by a separating functional checked to 1e-8.",
    Status.UNBOUNDED: "The objective improves without limit along a checked direction; constrain the unknowns.",
    Status.NO_BOUND: "No solution was found or ruled out; try another order or sparsity, or leave more room.",
}


class SOSResult(Summarized):
    """`result[expression]` is the expression, or matrix, with the solved unknowns put in."""

    def __init__(
        self,
        outcome: Outcome,
        unknowns: list[Any],
        conditions: list[tuple[Condition, Symbols]],
        certified: list[int],
        objective: Condition,
        gains: list[float],
        sign: int,
    ) -> None:
        self._outcome, self._unknowns, self._conditions, self._certified = outcome, unknowns, conditions, certified
        self._objective, self._gains, self._sign = objective, gains, sign
        self._exact: tuple[list[Rational], list[ExactCertificate]] | None = None

    @property
    def status(self) -> Status:
        return self._outcome.status

    @property
    def stop_reason(self) -> StopReason:
        return self._outcome.stop_reason

    @property
    def message(self) -> str:
        return "The constraints hold exactly." if self._exact else _MESSAGES[self.status]

    @property
    def values(self) -> dict[Any, Any] | None:
        """Each unknown's value: a float, or a `sympy.Rational` after `certify`."""
        if self._exact:
            return dict(zip(self._unknowns, map(number, self._exact[0])))
        return dict(zip(self._unknowns, self._outcome.solutions[0].tolist())) if self._outcome.solutions else None

    @property
    def value(self) -> Any:
        """The objective at the solution (0 if there is no objective), or None."""
        if self._exact:
            return number(self._objective.at(self._exact[0]).offset)
        if not self._outcome.solutions:
            return None
        return to_float(self._objective.at([rational(x) for x in self._outcome.solutions[0].tolist()]).offset)

    @property
    def bound(self) -> float:
        """`value`, which the optimum is at least as good as; infinite if there is no solution or no optimum."""
        if self.status is Status.UNBOUNDED:
            return self._sign * INFINITY
        return -self._sign * INFINITY if self.value is None else float(self.value)

    def __getitem__(self, expression: Any) -> Any:
        if (values := self.values) is None:
            raise ModelError(f"there is no solution to put in: the status is {self.status.value}")
        whole = expression if isinstance(expression, sp.MatrixBase) else as_sympy(expression)
        return whole.xreplace({unknown: sp.Float(x) if isinstance(x, float) else x for unknown, x in values.items()})

    @cached_property
    def _numeric(self) -> list[FloatCertificate]:
        chosen = [(*self._conditions[k], self._outcome.pieces[k]) for k in self._certified if self._outcome.solutions]
        return [
            FloatCertificate(numeric_identity(c, piece, self._outcome), 0.0, symbols) for c, symbols, piece in chosen
        ]

    @property
    def certificates(self) -> list[Any]:
        """One for each SOS constraint, whose `as_expr()` equals the constrained expression. Exact after `certify`."""
        return list(self._exact[1] if self._exact else self._numeric)

    def certify(self) -> "SOSResult":
        """A result with rational unknowns and exact certificates, or `CertificationError` if there is no room."""
        if not self._outcome.solutions:
            raise CertificationError(f"there is no solution to certify. {self.message}")
        values, documents = exact_solution(
            [condition for condition, _ in self._conditions], self._gains, self._outcome, Run()
        )
        exact = copy.copy(self)
        exact._exact = values, [ExactCertificate(documents[k] or {}, self._conditions[k][1]) for k in self._certified]
        return exact

    def _summary(self) -> Rows:
        rows = [["status", self.status.value + ", exact" * bool(self._exact)]]
        if self.value is not None and any(self._gains):
            rows.append(["value", decimal(float(self.value))])
        if self._outcome.layout:
            rows.append(["blocks", tally(self._outcome.layout.gram_cone.sizes.tolist())])
        return rows + [["note", self.message]] * (self.status is not Status.OPTIMAL)
