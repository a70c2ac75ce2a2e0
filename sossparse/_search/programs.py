"""Sum-of-squares programs: several identities that share unknown coefficients, solved as one SDP."""

from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import Array
from sossparse._model.statement import Statement
from sossparse._reductions.system import System
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.conditions import Condition, Piece, joined
from sossparse._relaxation.cost import predicted_work
from sossparse._relaxation.layout import Layout, lay_out
from sossparse._sdp.program import Dual, Settings, Verdict
from sossparse._sdp.solve import Answer, solve
from sossparse._search.explicit import explicit_blueprint
from sossparse._search.findings import Status, StopReason
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

_RESIDUAL = 1e-8
_CHEAP = 0.3
_BUDGET = 20.0
_MOST_ORDER_STEPS = 3


@dataclass
class Outcome:
    """`solutions` holds the unknowns of the best iterate, then those of earlier ones, which have more room."""

    status: Status = Status.NO_BOUND
    stop_reason: StopReason = StopReason.RELAXATION_SOLVED
    value: float = -np.inf
    solutions: list[Array] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    layout: Layout | None = None
    dual: Dual | None = None


def solve_program(conditions: list[Condition], gains: list[float], options: Options, run: Run) -> Outcome:
    """Maximize the sum of `gains` times the unknowns. "auto" tries dense after sparse, and higher orders on domains."""
    best, spent = None, 0.0
    budget = _BUDGET if options.budget is None else options.budget
    climbs = options.order == "auto" and any(c.has_domain and c.order is None for c in conditions)
    try:
        for step in range(_MOST_ORDER_STEPS + 1 if climbs else 1):
            before = best
            for blueprints in _forms(conditions, options, step):
                spent += sum(map(predicted_work, blueprints))
                if best and spent > budget:
                    # A sparse form without a solution says nothing of the dense one.
                    unproved = best.status is Status.INFEASIBLE and best is not before and options.sparsity == "auto"
                    return replace(
                        best, status=Status.NO_BOUND if unproved else best.status, stop_reason=StopReason.BUDGET
                    )
                outcome = _solve_form(conditions, blueprints, gains, options, run)
                if (
                    not best
                    or not best.solutions
                    or outcome.value > best.value + options.tol * max(1.0, abs(best.value))
                ):
                    best = outcome
                if best.status is Status.UNBOUNDED or (best.solutions and not any(gains)):
                    return best
                run.check()
            if best is before:
                break
    except (Stopped, KeyboardInterrupt) as reason:
        interrupted = run.interrupted or isinstance(reason, KeyboardInterrupt)
        kept = best if best and best.solutions else Outcome()
        return replace(kept, stop_reason=StopReason.INTERRUPTED if interrupted else StopReason.TIME_LIMIT)
    return best or Outcome()


def _forms(conditions: list[Condition], options: Options, step: int) -> list[list[Blueprint]]:
    def blueprints(sparsity: str) -> list[Blueprint]:
        result = []
        for condition in conditions:
            least = 1 if condition.is_zero else condition.system.least_order
            order = least + step * condition.has_domain if options.order == "auto" else max(least, options.order)
            settings = replace(
                options,
                order=condition.order or order,
                sparsity="correlative" if condition.is_zero else sparsity,
                products="bounds" if options.products == "auto" else options.products,
                moment_bounds=False,
                binary=False,
                square_one=False,
                complementarity=False,
            )
            system = System(Statement((), Polynomial())) if condition.is_zero else condition.system
            result.append(explicit_blueprint(system, settings))
        return result

    if options.sparsity != "auto":
        return [blueprints(options.sparsity)]
    sparse, dense = blueprints("correlative"), blueprints("dense")
    if sum(map(predicted_work, dense)) <= _CHEAP * len(dense) or all(a.cover == b.cover for a, b in zip(sparse, dense)):
        return [dense]
    return [sparse, dense]


def _solve_form(
    conditions: list[Condition], blueprints: list[Blueprint], gains: list[float], options: Options, run: Run
) -> Outcome:
    with run.stage("building"):
        pieces, ansatz = joined(conditions, blueprints, gains, run)
        closure = next((blueprint.closure for blueprint in blueprints if blueprint.closure), None)
        layout = lay_out(ansatz, replace(blueprints[0], closure=closure), None, False, run)
    settings = Settings(options.tol / 100, 1.0, options.max_iterations, options.solver, options.form)
    answer = solve(layout.program, settings, run)
    outcome = _judged(Outcome(pieces=pieces, layout=layout), answer, options.tol, run)
    if answer.verdict is Verdict.PRIMAL_INFEASIBLE:
        # A direction of improvement shows unboundedness only together with a solution to start from.
        start = solve(replace(layout.program, b=0 * layout.program.b), settings, run)
        outcome = _judged(outcome, start, np.inf, run)
        rays = [ray for ray in answer.duals(run) if _is_feasible(layout, ray, 0.0) and layout.program.b @ ray.w > 0]
        if outcome.solutions:
            outcome.status = Status.UNBOUNDED if rays else Status.BOUND_ONLY
    return outcome


def _is_feasible(layout: Layout, dual: Dual, weight: float) -> bool:
    program = layout.program
    residual = weight * program.c - program.F.T @ dual.z - program.A.T @ dual.w
    return bool(abs(residual).max() <= _RESIDUAL * (1.0 if weight else min(1.0, abs(float(program.b @ dual.w)))))


def _judged(outcome: Outcome, answer: Answer, tolerance: float, run: Run) -> Outcome:
    layout = outcome.layout
    assert layout is not None
    program, count = layout.program, len(layout.ansatz.free)
    if answer.verdict is Verdict.DUAL_INFEASIBLE and answer.y is not None:
        # A linear functional that is nonnegative on the cone and zero on the unknowns' terms, but -1 on the target.
        y = answer.y / abs(program.c @ answer.y)
        error = max(abs(program.A @ y).max(initial=0), -program.cone.least_eigenvalue(program.F @ y))
        if program.c @ y < 0 and error <= _RESIDUAL:
            return replace(outcome, status=Status.INFEASIBLE, stop_reason=StopReason.SETTLED)
    duals = [] if answer.moments is None else [d for d in islice(answer.duals(run), 6) if _is_feasible(layout, d, 1.0)]
    if answer.moments is None or not duals:
        return replace(outcome, stop_reason=StopReason.NUMERICAL_TROUBLE)
    best = min(duals[:2], key=lambda dual: abs(program.dual_residual(*dual)).max())
    value = float(program.b @ best.w)
    closed = not program.b.any() or abs(program.c @ answer.moments - value) <= tolerance * max(1.0, abs(value))
    return replace(
        outcome,
        status=Status.OPTIMAL if closed else Status.BOUND_ONLY,
        stop_reason=StopReason.SETTLED if closed else StopReason.NUMERICAL_TROUBLE,
        value=value,
        solutions=[dual.w[:count] for dual in (best, *duals[2:])],
        dual=best,
    )
