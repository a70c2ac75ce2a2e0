"""The result of an SOS program."""

import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.numbers import INFINITY, ONE, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.float_certificate import FloatCertificate
from sossparse._api.sos_reading import polynomial_in
from sossparse._api.stated_program import StatedProgram
from sossparse._api.symbols import Symbols
from sossparse._api.unknowns import reject_foreign
from sossparse._formats.symbolic.expressions import as_sympy
from sossparse._formats.symbolic.objects import shown
from sossparse._formats.symbolic.to_sympy import number
from sossparse._programs.certificates import Proof, exact_solution, numeric_identity
from sossparse._programs.duality import Support
from sossparse._programs.joint import Piece
from sossparse._programs.multipliers import exact_squares, moment_of, numeric_squares, ratio_of, squares_times
from sossparse._programs.outcome import Outcome
from sossparse._programs.refutation import counterexample
from sossparse._programs.short import short_solution
from sossparse._programs.solutions import Solution
from sossparse._reductions.ledger import UNIT
from sossparse._sdp.program import Verdict
from sossparse._search.status import Status, StopReason
from sossparse._support.display import Rows, Summarized, decimal, tally
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.options import Options, checked_digits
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
_UNCHECKED = "`values` are the solver's, and unchecked: they may be no solution. certify() tries to prove them."
_NO_START = "No solution was found with the unknowns at their start. Another start may have one."
_BELIEFS = {
    Verdict.DUAL_INFEASIBLE: "The solver believes that the program has no solution. That was not checked.",
    Verdict.PRIMAL_INFEASIBLE: "The solver believes that the objective has no limit. That was not checked.",
}
# The solver's unchecked values are shown in place of a proved solution that is worse by this share of its value.
_FAR_WORSE = 1e-3


class SOSResult(Summarized):
    """The answer to an SOS program.

    `result[expression]` is the expression, or matrix, with the solved unknowns put in.
    """

    def __init__(self, stated: StatedProgram, outcome: Outcome, options: Options) -> None:
        self._stated, self._program, self._outcome, self._options = stated, stated.program, outcome, options
        self._unknowns, self._symbols, self._sign = stated.unknowns, stated.symbols, stated.program.sign
        # The solution whose values are shown.
        self._solution = outcome.guess if self._guess_gains(_FAR_WORSE) else outcome.solution or outcome.guess
        # The unknowns of a second copy of the program, each with ours.
        self._twins: dict[Any, Any] = {}
        self._exact: tuple[list[Rational], list[Proof | None]] | None = None
        self._exact_certificates: list[ExactCertificate] = []
        self._has_objective = any(self._program.gains) or stated.is_local

    def _guess_gains(self, share: float) -> bool:
        """Whether the solver's unproved values beat the proved solution by this share of its value."""
        guess, solution = self._outcome.guess, self._outcome.solution
        if not guess or not solution or self.status is not Status.BOUND_ONLY:
            return False
        return bool(guess.value > solution.value + rational(share) * max(ONE, abs(solution.value)))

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
        if self.stop_reason is StopReason.DRY_RUN:
            return "The SDP was built, and not solved."
        if self.status is Status.UNCHECKED:
            return _UNCHECKED
        if self._outcome.verdict in _BELIEFS:
            return _BELIEFS[self._outcome.verdict]
        if self._stated.is_local and self._solution is None:
            return _NO_START
        is_shown = self.status in (Status.OPTIMAL, Status.INFEASIBLE)
        verdict = _MESSAGES[self.status] + (_SUPPORTS[self._outcome.support] if is_shown else "")
        if self._solution is None:
            return verdict
        if self._outcome.solution is None:
            return _SURVIVED
        if self._solution is not self._outcome.solution:
            return (
                f"`values` are the solver's, and are unchecked: they may be no solution. The best proved solution has "
                f"the value {decimal(self.bound)}, which is `bound`."
            )
        if self._outcome.guess and self._guess_gains(self._options.tol):
            value = decimal(self._value_of(self._outcome.guess))
            verdict += f" The solver's unchecked values reach {value}; solve(check=False) gives such values."
        return f"{_ACCOUNTED} {verdict}" if self._has_objective else _ACCOUNTED

    @property
    def values(self) -> dict[Any, Any] | None:
        """Each unknown's value: a float; or a `sympy.Rational`, after `certify` or if floats would not do."""
        if self._exact:
            return dict(zip(self._unknowns, map(number, self._exact[0])))
        if self._solution is None:
            return None
        convert = number if self._solution.needs_digits else to_float
        return dict(zip(self._unknowns, map(convert, self._solution.values)))

    @property
    def value(self) -> Any:
        """The objective at the solution (0 if there is no objective), or None."""
        if self._exact:
            return self._stated.value_at(self._exact[0])
        return self._value_of(self._solution) if self._solution else None

    def _value_of(self, solution: Solution) -> float:
        return float(self._stated.value_at(solution.values))

    @property
    def bound(self) -> float:
        """A value that the optimum is at least as good as: that of the proved solution.

        It is infinite if there is no such solution, or no optimum.
        """
        if self.status is Status.UNBOUNDED:
            return self._sign * INFINITY
        if self._outcome.solution is None:
            return -self._sign * INFINITY
        return float(self.value) if self._exact else self._value_of(self._outcome.solution)

    @property
    def dual_bound(self) -> float:
        """A value that no solution of this order and sparsity beats. It is infinite if none is known.

        If the program is infeasible, it is infinite on the other side.
        """
        if self.status is Status.INFEASIBLE:
            return -self._sign * INFINITY
        return self._sign * self._stated.dual_bound(self._outcome) + 0.0

    def moment(self, index: int, p: Any) -> float:
        """The dual functional L of the constraint with this index, at the polynomial `p`. It is not checked.

        L is nonnegative on what the constraint allows. Adding a small q to the constraint improves the optimum by L(q).
        """
        solution, piece, symbols = self._solved_condition(index)
        polynomial = polynomial_in(symbols, self[p], {})
        if solution.moments is None:
            raise ModelError("the solver gave no dual solution")
        moment = moment_of(solution.joint, piece, solution.moments, polynomial)
        if not isinstance(moment, float):
            [monomial] = symbols.monomials([moment])
            raise ModelError(f'this SDP has no moment of {monomial}; try a higher order, or the sparsity "dense"')
        return moment

    def multiplier(self, index: int, g: Any) -> Any:
        """The sum of squares that multiplies the hypothesis `g` in the identity of the constraint with this index.

        `g` is one of its `given`, or 1 for the plain sum of squares. An equation has any polynomial as its multiplier.
        The coefficients are floats, or rational numbers after `certify`.
        """
        solution, piece, symbols = self._solved_condition(index)
        hypothesis = polynomial_in(symbols, g, self._stated.parameters)
        if self._exact and (proof := self._exact[1][self._stated.certified[index]]):
            squares = exact_squares(proof)
            multiples = [(factor, proof.ledger.equalities[number]) for factor, number in proof.derivation.multiples]
        else:
            identity = numeric_identity(piece, solution)
            squares, multiples = numeric_squares(identity), identity.multiples

        def expression(polynomial: Polynomial) -> Any:
            return symbols.expression(polynomial if self._exact else {m: to_float(c) for m, c in polynomial.items()})

        domain = piece.condition.domain
        is_fact = any((ratio_of(fact, hypothesis) or 0) > 0 for fact in (UNIT, *domain.facts))
        if is_fact and not isinstance(g, sp.Eq):
            terms = squares_times(hypothesis, squares)
            return sp.Add(*(expression(Polynomial.constant(w)) * expression(base) ** 2 for w, base in terms))
        if not any(ratio_of(equality, hypothesis) for equality in domain.equalities):
            raise ModelError(f"{shown(g)} is not among the hypotheses of the constraint with the index {index}")
        return expression(sum((q.scaled(ratio_of(h, hypothesis) or 0) for q, h in multiples), Polynomial()))

    def _solved_condition(self, index: int) -> tuple[Solution, Piece, Symbols]:
        """The solution, with the part and the symbols of the constraint that has this index."""
        certified = self._stated.certified
        if not isinstance(index, Integral) or not 0 <= index < len(certified):
            raise ModelError(f"{index!r} is not the index of an SOS constraint; use the one that its add_* returned")
        if self._solution is None:
            raise ModelError(f"there is no solution: the status is {self.status.value}")
        return self._solution, self._solution.joint.pieces[certified[index]], self._symbols[certified[index]]

    def __getitem__(self, expression: Any) -> Any:
        if (values := self.values) is None:
            raise ModelError(f"there is no solution to put in: the status is {self.status.value}")
        whole = expression if isinstance(expression, sp.MatrixBase) else as_sympy(expression)
        values |= {twin: values[unknown] for twin, unknown in self._twins.items()}
        values |= self._stated.parameters
        reject_foreign(whole.free_symbols, values)
        return whole.xreplace({unknown: sp.Float(x) if isinstance(x, float) else x for unknown, x in values.items()})

    @cached_property
    def _numeric(self) -> list[FloatCertificate]:
        if (solution := self._solution) is None:
            return []
        pieces, certified = solution.joint.pieces, self._stated.certified
        return [FloatCertificate(numeric_identity(pieces[k], solution), 0.0, self._symbols[k]) for k in certified]

    @property
    def certificates(self) -> list[Any]:
        """A certificate for each SOS constraint, whose `as_expr()` equals its expression.

        They are exact after `certify`.
        """
        return list(self._exact_certificates if self._exact else self._numeric)

    def certify(self, *, digits: int | None = None) -> "SOSResult":
        """A result with rational unknowns and exact certificates.

        `CertificationError` says if there is no room for them, or if the solution is false, with a `counterexample`.

        With `digits`, the objective is given away to so many significant digits, the unknowns are short decimals, and
        each certificate is one short identity, or says why it is not.
        """
        digits = checked_digits(digits)
        if self._exact and digits is None:
            return self
        if self.status is Status.UNCHECKED and self._outcome.joint:
            options = replace(self._options, time_limit=None, sdpa_file=None, solver_log=False)
            outcome = self._stated.outcome(options, True, list(self._outcome.joint.formulations))
            checked = SOSResult(self._stated, outcome, options)
            checked._twins = self._twins
            return checked.certify(digits=digits)
        if self._solution is None:
            point = self._point(*self._outcome.refuted) if self._outcome.refuted else None
            raise CertificationError(f"there is no solution to certify. {self.message}", point)
        try:
            return self._certified(self._solution, digits)
        except CertificationError:
            if self._outcome.solution and self._outcome.solution is not self._solution:
                return self._certified(self._outcome.solution, digits)
            with np.errstate(all="ignore"):
                self._raise_if_false(self._solution)
            raise

    def _certified(self, solution: Solution, digits: int | None) -> "SOSResult":
        """A copy of this result, with the solution rounded to rationals and an exact certificate for each condition.

        It is no longer optimal if rounding to `digits` has given away more than the tolerance.
        """
        with np.errstate(all="ignore"):
            values, proofs = (
                exact_solution(solution, Run()) if digits is None else short_solution(solution, digits, Run())
            )
        exact = copy.copy(self)
        if solution is not self._outcome.solution:
            # The guess is now a solution. Nothing says that it is the best.
            status = Status.BOUND_ONLY if self._has_objective else Status.OPTIMAL
            exact._outcome = replace(self._outcome, status=status, solution=solution)
        loss = solution.value - self._program.value_at(values)
        if (
            digits
            and exact.status is Status.OPTIMAL
            and loss > rational(self._options.tol) * max(ONE, abs(solution.value))
        ):
            exact._outcome = replace(exact._outcome, status=Status.BOUND_ONLY)
        exact._solution, exact._exact = solution, (values, proofs)
        exact._exact_certificates = [
            ExactCertificate(proof.document, self._symbols[k], proof.remark)
            for k in self._stated.certified
            if (proof := proofs[k])
        ]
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
        return f"{self._stated.places[index]} fails" + self._symbols[index].at(point)

    def _summary(self) -> Rows:
        rows = [["status", f"{self.status.value}, exact" if self._exact else self.status.value]]
        if self.value is not None and self._has_objective:
            rows.append(["value", decimal(float(self.value))])
        if self._outcome.joint:
            rows.append(["blocks", tally(self._outcome.joint.layout.gram_cone.sizes.tolist())])
        return rows if self.status is Status.OPTIMAL else [*rows, ["note", self.message]]
