"""An SOS program as it is handed to the search: with its parameters put in, and its options checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sossparse._algebra.numbers import INFINITY, Rational, float_below, is_finite
from sossparse._api.convex.objective import ConvexObjective
from sossparse._api.symbols import Symbols
from sossparse._formats.symbolic.to_sympy import number
from sossparse._programs.conditions import Program
from sossparse._programs.forms import Form
from sossparse._programs.goal import solve_program
from sossparse._programs.outcome import Outcome
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._search.status import Status, StopReason
from sossparse._support.errors import ModelError
from sossparse._support.options import Options
from sossparse._support.run import Run

_NOT_FOR_PROGRAMS = {
    *("presolve", "moment_bounds", "equality_tolerance", "perturbation", "seed", "binary", "square_one"),
    *("complementarity", "details_file", "branching", "executor"),
}


@dataclass(frozen=True)
class StatedProgram:
    """A program with what the user calls its parts. There are `symbols` and a place for each condition.

    It may have more unknowns than the user's. If it `is_restricted`, it lacks a few of the user's solutions; if it
    `is_local`, some unknowns were fixed.
    """

    program: Program
    unknowns: list[Any]
    parameters: dict[Any, Any]
    symbols: list[Symbols]
    # The conditions that have certificates, in the order of their indices.
    certified: list[int]
    places: list[str]
    convex: ConvexObjective | None = None
    is_restricted: bool = False
    is_local: bool = False

    def value_at(self, values: Sequence[Rational]) -> Any:
        """The user's objective as an exact SymPy number."""
        if self.convex is None:
            return number(self.program.sign * self.program.value_at(values))
        return self.convex.expression.xreplace(self.parameters | dict(zip(self.unknowns, map(number, values))))

    def dual_bound(self, outcome: Outcome) -> float:
        """A float that no solution's gain passes."""
        bound = -float_below(-outcome.dual_bound) if is_finite(outcome.dual_bound) else INFINITY
        return self.convex.gain_below(bound) if self.convex else bound

    def outcome(self, options: Options, check: bool, only: Form | None = None) -> Outcome:
        """Solves the program, with or without evidence, in the forms that the options allow or `only` in one."""
        if check not in (True, False):
            raise ModelError(f"check must be True or False, not {check!r}")
        require_solver(options.solver)
        with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
            weight = max(1.0, self.convex.weight) if self.convex else 1.0
            outcome = solve_program(self.program, replace(options, tol=options.tol / weight), check, run, only)
        return self.judged(outcome, options.tol)

    def judged(self, outcome: Outcome, tolerance: float) -> Outcome:
        """What the outcome of this program shows of the user's."""
        status, solution = outcome.status, outcome.solution
        if status is Status.INFEASIBLE and (self.is_local or self.is_restricted):
            return Outcome(stop_reason=StopReason.EXHAUSTED, joint=outcome.joint, solver=outcome.solver)
        if self.is_local:
            return replace(
                outcome, status=Status.BOUND_ONLY if status is Status.OPTIMAL else status, dual_bound=INFINITY
            )
        if self.convex and solution and status is Status.OPTIMAL:
            gain = self.program.sign * float(self.value_at(solution.values))
            if not self.dual_bound(outcome) - gain <= tolerance * max(1.0, abs(gain)) < INFINITY:
                return replace(outcome, status=Status.BOUND_ONLY, stop_reason=StopReason.NUMERICAL_TROUBLE)
        return outcome


def program_options(given: Mapping[str, Any]) -> Options:
    """The options of an SOS program. One that only a problem has is an error."""
    options = Options.parse(given)
    unused = sorted(given.keys() & _NOT_FOR_PROGRAMS) + (["order"] if isinstance(options.order, tuple) else [])
    if unused:
        raise ModelError(f"{unused[0]}={given[unused[0]]!r} does not apply to an SOS program")
    return options
