"""Linear programs, with or without whole numbers, by HiGHS."""

import itertools
import os
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array

Interval = tuple[Array, Array]
# For each row and column. A solve from nothing takes about one; far more means that a badly scaled program is cycling.
_MOST_PIVOTS = 10
_FOR_SCALED = {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# An older HiGHS lacks some of these options, and ignores them.
_PLAIN_BRANCHING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 20,
}
# HiGHS's numbers for two rules of pricing.
_DEVEX, _STEEPEST_EDGE = 1, -1


class LinearProgram(NamedTuple):
    """Minimize cost.x between `lower` and `upper`, where each of the compressed rows is at least `least`."""

    cost: Array
    starts: Array
    columns: Array
    values: Array
    least: Array
    lower: Array
    upper: Array


class LinearSolution(NamedTuple):
    """What HiGHS found for a linear program.

    At an optimum it has `x` and `row_duals`. If no x is feasible it has only `row_duals`, which are then a ray. If
    nothing is known it has neither.

    A dual is positive at its row's lower end.
    """

    x: Array | None = None
    row_duals: Array | None = None
    basis: "Basis | None" = None
    iterations: int = 0
    objective: float = 0.0
    # If the program is unbounded, a direction in which the cost falls for ever.
    direction: Array | None = None


class Effort(NamedTuple):
    """The limits of a branch and cut. If it `is_plain`, it has few cuts and no heuristics, and ten times as many nodes.

    HiGHS's root alone can take minutes. It asks whether to stop after each stage of its work, such as a round of cuts,
    and is told to after so many `stages`. Unlike a time limit, that is the same in every run.
    """

    nodes: int
    stages: int
    is_plain: bool = False


class MixedSolution(NamedTuple):
    """The points of a mixed-integer program, best first. If it `is_finished`, HiGHS takes there to be no better one."""

    points: list[Array]
    is_finished: bool
    iterations: int
    nodes: int


def _highs(**settings: Any) -> Any:
    import highspy

    highs = highspy.Highs()
    _set(highs, **({"output_flag": False, "small_matrix_value": 1e-12} | settings))
    return highs


def _set(highs: Any, **settings: Any) -> None:
    for name, value in settings.items():
        highs.setOptionValue(name, value)


def solve_linear(
    cost: Array, matrix: Any, rows: Interval, columns: Interval, time_limit: float, tolerance: float = 1e-7
) -> Array | None:
    """The x that minimizes cost.x where `matrix @ x` lies in `rows` and x in `columns`, if one was found."""
    highs = _solved(cost, matrix, rows, columns, time_limit, tolerance)
    return None if highs is None else np.array(highs.getSolution().col_value)


def solve_with_multipliers(
    cost: Array, matrix: Any, rows: Interval, columns: Interval, time_limit: float = np.inf
) -> tuple[Array, Array] | None:
    """The same x at a fine tolerance, and the derivative of the least value by the active end of each row."""
    if (highs := _solved(cost, matrix, rows, columns, time_limit, tolerance=1e-10)) is None:
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def _solved(cost: Array, matrix: Any, rows: Interval, columns: Interval, time_limit: float, tolerance: float) -> Any:
    """HiGHS at the optimum, or None."""
    # On a small program, presolving takes longer than solving.
    highs = _highs(time_limit=max(0.0, float(time_limit)), presolve="off" if matrix.shape[0] < 200 else "choose")
    for side in ("primal", "dual"):
        highs.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
    matrix = sparse.csr_array(matrix)
    highs.addVars(len(cost), *columns)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    highs.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    return highs if highs.getModelStatus().name == "kOptimal" else None


class Basis:
    """Which columns and rows are basic. HiGHS's own does not pickle; since it only saves time, this becomes None."""

    def __init__(self, statuses: Any) -> None:
        self.statuses = statuses

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def with_rows(self, kept: Array, added: int) -> "Basis":
        """This basis, adapted to the program that has only the rows at the places `kept` and then `added` new ones."""
        import highspy

        statuses, rows = highspy.HighsBasis(), self.statuses.row_status
        statuses.col_status = self.statuses.col_status
        statuses.row_status = [rows[place] for place in kept.tolist()] + [highspy.HighsBasisStatus.kBasic] * added
        return Basis(statuses)


class WarmSimplex:
    """Solves many similar linear programs by the dual simplex method, each from the basis of an earlier one.

    Loading a program takes a tenth of the time of even a short solve, so each one is loaded whole.
    """

    def __init__(self, is_scaled: bool = True) -> None:
        self._highs: Any = None
        self._settings = _FOR_SCALED if is_scaled else {}
        self._loaded: LinearProgram | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_highs": None, "_loaded": None}

    def solve(self, program: LinearProgram, basis: Basis | None, deadline: float) -> LinearSolution:
        """Solves the program from this basis. It gives up at the `deadline`, a value of `time.monotonic`."""
        if not self._load(program, basis):
            return LinearSolution()
        return self._outcome(self._run(_MOST_PIVOTS * (len(program.cost) + len(program.least)), deadline))

    def least_violation(self, cost: Array, deadline: float) -> LinearSolution:
        """Solves the elastic form of the program just found infeasible: min cost.x + s, where each row may fall short
        by s.
        """
        assert self._loaded is not None
        height, self._loaded = len(self._loaded.least), None
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self._highs.addCol(1.0, 0.0, np.inf, height, np.arange(height, dtype=np.int32), np.ones(height))
        return self._outcome(self._run(_MOST_PIVOTS * (len(cost) + height), deadline))

    def trial(
        self,
        program: LinearProgram,
        basis: Basis | None,
        column: int,
        ends: tuple[float, float],
        pivots: int,
        enough: float,
    ) -> LinearSolution:
        """Estimates the optimum with other `ends` for one column, by at most so many pivots.

        The result has no x.

        Its objective is infinite if no x is feasible, and it has duals only if its objective is `enough`; there it
        stops.
        """
        if not self._load(program, basis):
            return LinearSolution(objective=-np.inf)
        highs = self._highs
        highs.changeColBounds(column, *ends)
        # Where it stops early, the duals would be those of HiGHS's own perturbed costs.
        _set(highs, objective_bound=float(enough), dual_simplex_cost_perturbation_multiplier=0.0)
        verdict, pivots = self._run(pivots, np.inf)
        _set(highs, objective_bound=np.inf, dual_simplex_cost_perturbation_multiplier=1.0)
        outcome = LinearSolution(iterations=pivots, objective=-np.inf)
        if verdict == "kInfeasible":
            outcome = self._outcome((verdict, pivots))._replace(objective=np.inf)
        elif verdict in ("kOptimal", "kIterationLimit", "kObjectiveBound"):
            outcome = outcome._replace(objective=highs.getObjectiveValue())
            if outcome.objective >= enough and (solution := highs.getSolution()).dual_valid:
                outcome = outcome._replace(row_duals=np.array(solution.row_dual))
        highs.changeColBounds(column, program.lower[column], program.upper[column])
        return outcome

    def inverse_rows(self, program: LinearProgram, basis: Basis | None, columns: Sequence[int]) -> tuple[Array, Array]:
        """The columns among these that are basic at the optimum, and their rows of the inverse of the basis."""
        rows = {}
        if self.solve(program, basis, np.inf).x is not None:
            places = {column: place for place, column in enumerate(self._highs.getBasicVariables()[1].tolist())}
            rows = {c: self._highs.getBasisInverseRow(places[c])[1] for c in columns if c in places}
        return np.array(list(rows), int), np.array(list(rows.values())).reshape(len(rows), len(program.least))

    def _load(self, program: LinearProgram, basis: Basis | None) -> bool:
        """Gives HiGHS the program, unless it has it already, and a starting basis. Returns whether it accepted them."""
        self._highs = highs = self._highs or _highs(presolve="off", **self._settings)
        if program is not self._loaded:
            self._loaded = program if _pass(highs, program, np.zeros(len(program.cost), np.int32)) else None
        if self._loaded is None:
            return False
        # Steepest edge takes fewer pivots, but its weights cost more than a short solve unless the basis is all slack.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE if basis is None else _DEVEX)
        if basis is not None:
            highs.setBasis(basis.statuses)
        return True

    def _run(self, pivots: int, deadline: float) -> tuple[str, int]:
        """How it ended, and the number of pivots."""
        highs = self._highs
        # HiGHS's clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline - time.monotonic()))
        highs.setOptionValue("simplex_iteration_limit", pivots)
        highs.run()
        return highs.getModelStatus().name, _iterations(highs)

    def _outcome(self, ending: tuple[str, int]) -> LinearSolution:
        """What the last solve found: an optimum with its duals, a direction of descent, or a ray of Farkas's lemma."""
        highs, (verdict, iterations) = self._highs, ending
        if verdict == "kOptimal":
            solution = highs.getSolution()
            x, duals = np.array(solution.col_value), np.array(solution.row_dual)
            return LinearSolution(x, duals, Basis(highs.getBasis()), iterations, highs.getObjectiveValue())
        if verdict == "kUnbounded":
            _, has_ray, ray = highs.getPrimalRay()
            return LinearSolution(iterations=iterations, direction=np.array(ray) if has_ray else None)
        _, has_ray, ray = highs.getDualRay() if verdict == "kInfeasible" else (None, False, None)
        return LinearSolution(None, np.array(ray) if has_ray else None, None, iterations)


def solve_mixed(
    program: LinearProgram, is_whole: Array, cutoff: float, effort: Effort, seconds: float, seed: int
) -> MixedSolution:
    """The points below the cutoff that HiGHS's branch and cut finds with this effort. None of it is proved."""
    highs = _highs(
        time_limit=max(0.0, float(seconds)),
        mip_max_nodes=effort.nodes,
        objective_bound=float(cutoff),
        random_seed=seed,
        mip_improving_solution_save=True,
        mip_pscost_minreliable=0,
        **(_PLAIN_BRANCHING if effort.is_plain else {}),
    )
    if not _pass(highs, program, is_whole.astype(np.int32)):
        return MixedSolution([], False, 0, 0)
    asked = itertools.count()

    def stop_if_due(event: Any) -> None:
        event.data_in.user_interrupt = next(asked) >= effort.stages

    highs.cbMipInterrupt.subscribe(stop_if_due)
    highs.run()
    points = [np.array(found.col_value) for found in reversed(highs.getSavedMipSolutions())]
    if not points and highs.getSolution().value_valid:
        points = [np.array(highs.getSolution().col_value)]
    is_finished = highs.getModelStatus().name in ("kOptimal", "kInfeasible")
    return MixedSolution(points, is_finished, _iterations(highs), max(0, highs.getInfoValue("mip_node_count")[1]))


def _pass(highs: Any, program: LinearProgram, kinds: Array) -> bool:
    """Whether HiGHS has taken the program. `kinds` is 1 for a whole number, and otherwise 0."""
    cost, starts, columns, values, least, lower, upper = program
    sizes = (len(cost), len(least), len(values))
    row_wise = 2
    minimize = 1
    no_end = np.full(len(least), np.inf)
    status = highs.passModel(
        *sizes, row_wise, minimize, 0.0, cost, lower, upper, least, no_end, starts, columns, values, kinds
    )
    return bool(status.name != "kError")


def _iterations(highs: Any) -> int:
    """The pivots of the last solve, or 0 if it failed. HiGHS then leaves the count uninitialized."""
    validity, count = highs.getInfoValue("simplex_iteration_count")
    return max(0, count) if validity.name == "kOk" else 0


def _stop_threads() -> None:
    """Ends HiGHS's worker threads, which it starts again when it next needs them.

    A forked process inherits HiGHS's list of those threads but not the threads, and would wait for them forever.
    """
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


if sys.platform != "win32":
    os.register_at_fork(before=_stop_threads)
