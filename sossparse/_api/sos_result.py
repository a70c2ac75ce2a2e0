"""The result of an SOS program."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.numbers import INFINITY, Rational, to_float
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.float_certificate import FloatCertificate
from sossparse._api.symbols import Symbols
from sossparse._api.unknowns import reject_foreign
from sossparse._formats.symbolic.expressions import as_sympy
from sossparse._formats.symbolic.to_sympy import number
from sossparse._programs.certificates import exact_solution, numeric_identity
from sossparse._programs.conditions import Program
from sossparse._programs.duality import Support
from sossparse._programs.goal import Outcome
from sossparse._programs.refutation import counterexample
from sossparse._programs.solutions import Solution
from sossparse._search.status import Status, StopReason
from sossparse._support.display import Rows, Summarized, decimal, tally
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.run import Run

_ACCOUNTED = "The constraints hold, with the solver's residual accounted for."
_SURVIVED = (
    "No solution is known. `values` are the solver's, and may be no solution at all: they leave a residual that could "
    "not be accounted for, and have only survived a search for a counterexample. certify() tries to prove them."
)
_SUPPORTS = {
    Support.EXACT: " A linear functional shows that in exact arithmetic.",
    Support.NEAR: " A linear functional shows that to 1e-11 of its own terms; no rational one was found.",
}
_MESSAGES = {
    Status.OPTIMAL: "No solution of this form is better by more than the tolerance.",
    Status.BOUND_ONLY: "A better solution may exist.",
    Status.INFEASIBLE: "No identities of this degree and sparsity exist.",
    Status.UNBOUNDED: "The objective improves without limit along a proved direction; constrain the unknowns.",
    Status.NO_BOUND: "No solution was found or ruled out; try another order or sparsity, or leave more room.",
}


class SOSResult(Summarized):
    """The answer to an SOS program.

    `result[expression]` is the expression, or matrix, with the solved unknowns put in.
    """

    def __init__(
        self,
        program: Program,
        outcome: Outcome,
        unknowns: list[Any],
        symbols: list[Symbols],
        certified: list[int],
        sign: int,
    ) -> None:
        self._program, self._outcome, self._solution = program, outcome, outcome.solution or outcome.guess
        self._unknowns, self._symbols, self._certified, self._sign = unknowns, symbols, certified, sign
        # The unknowns of a second copy of the program, each with ours.
        self._twins: dict[Any, Any] = {}
        self._exact: tuple[list[Rational], list[ExactCertificate]] | None = None

    @property
    def status(self) -> Status:
        """What is known about the program of this order and sparsity."""
        return self._outcome.status

    @property
    def stop_reason(self) -> StopReason:
        """Why the search ended."""
        return self._outcome.stop_reason

    @property
    def solver(self) -> str | None:
        """What solved the SDP: a solver's name, or "sossparse" for our own methods."""
        return self._outcome.solver

    @property
    def message(self) -> str:
        """What is known and what to try next, in words."""
        if self._exact:
            caveat = ", with irrational coefficients rounded" if self._program.rounded else ""
            return f"The constraints hold exactly{caveat}."
        if self._outcome.refuted:
            return f"No values of the unknowns can help: {self._failure(*self._outcome.refuted)}."
        is_shown = self.status in (Status.OPTIMAL, Status.INFEASIBLE)
        verdict = _MESSAGES[self.status] + (_SUPPORTS[self._outcome.support] if is_shown else "")
        if self._solution is None:
            return verdict
        if self._outcome.solution is None:
            return _SURVIVED
        return f"{_ACCOUNTED} {verdict}" if any(self._program.gains) else _ACCOUNTED

    @property
    def values(self) -> dict[Any, Any] | None:
        """Each unknown's value: a float, or a `sympy.Rational` after `certify`."""
        if self._exact:
            return dict(zip(self._unknowns, map(number, self._exact[0])))
        return dict(zip(self._unknowns, map(to_float, self._solution.values))) if self._solution else None

    @property
    def value(self) -> Any:
        """The objective at the solution (0 if there is no objective), or None."""
        if self._exact:
            return number(self._sign * self._program.stated_value_at(self._exact[0]))
        return to_float(self._sign * self._program.stated_value_at(self._solution.values)) if self._solution else None

    @property
    def bound(self) -> float:
        """A value that the optimum is at least as good as: that of the solution.

        It is infinite if there is no solution or no optimum.
        """
        if self.status is Status.UNBOUNDED:
            return self._sign * INFINITY
        return float(self.value) if self._outcome.solution else -self._sign * INFINITY

    def __getitem__(self, expression: Any) -> Any:
        if (values := self.values) is None:
            raise ModelError(f"there is no solution to put in: the status is {self.status.value}")
        whole = expression if isinstance(expression, sp.MatrixBase) else as_sympy(expression)
        values |= {twin: values[unknown] for twin, unknown in self._twins.items()}
        reject_foreign(whole.free_symbols, values)
        return whole.xreplace({unknown: sp.Float(x) if isinstance(x, float) else x for unknown, x in values.items()})

    @cached_property
    def _numeric(self) -> list[FloatCertificate]:
        if (solution := self._solution) is None:
            return []
        pieces = solution.joint.pieces
        return [FloatCertificate(numeric_identity(pieces[k], solution), 0.0, self._symbols[k]) for k in self._certified]

    @property
    def certificates(self) -> list[Any]:
        """A certificate for each SOS constraint, whose `as_expr()` equals its expression.

        They are exact after `certify`.
        """
        return list(self._exact[1] if self._exact else self._numeric)

    def certify(self) -> "SOSResult":
        """A result with rational unknowns and exact certificates.

        `CertificationError` says if there is no room for them, or if the solution is false, with a `counterexample`.
        """
        if self._solution is None:
            point = self._point(*self._outcome.refuted) if self._outcome.refuted else None
            raise CertificationError(f"there is no solution to certify. {self.message}", point)
        with np.errstate(all="ignore"):
            try:
                values, documents = exact_solution(self._solution, Run())
            except CertificationError:
                self._raise_if_false(self._solution)
                raise
        exact = copy.copy(self)
        if self._outcome.solution is None:
            # The guess is now a solution. Nothing says that it is the best.
            status = Status.BOUND_ONLY if any(self._program.gains) else Status.OPTIMAL
            exact._outcome = replace(self._outcome, status=status, solution=self._solution)
        exact._exact = values, [ExactCertificate(documents[k] or {}, self._symbols[k]) for k in self._certified]
        return exact

    def _raise_if_false(self, solution: Solution) -> None:
        for index, piece in enumerate(solution.joint.pieces):
            is_suspect = piece in solution.unproved and piece.condition.kind != "="
            if is_suspect and (point := counterexample(piece, solution.values, Run())) is not None:
                value = to_float(piece.condition.at(solution.values).at(point))
                message = f"the numerical solution is false: {self._failure(index, point)}, where it is {value:.3g}"
                raise CertificationError(message, self._point(index, point)) from None

    def _point(self, index: int, point: list[Rational]) -> dict[Any, Any]:
        return dict(zip(self._symbols[index].variables, map(number, point)))

    def _failure(self, index: int, point: list[Rational]) -> str:
        return f"constraint {index + 1} fails" + self._symbols[index].at(point)

    def _summary(self) -> Rows:
        rows = [["status", f"{self.status.value}, exact" if self._exact else self.status.value]]
        if self.value is not None and any(self._program.gains):
            rows.append(["value", decimal(float(self.value))])
        if self._outcome.joint:
            rows.append(["blocks", tally(self._outcome.joint.layout.gram_cone.sizes.tolist())])
        return rows if self.status is Status.OPTIMAL else [*rows, ["note", self.message]]
