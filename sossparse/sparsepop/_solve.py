"""One relaxation, and SparsePOP's six outputs for it."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from sossparse._algebra.numbers import from_float, to_float
from sossparse._optimize.goal import build, solve_instance
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance
from sossparse._sdp.program import Verdict
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._support.options import Options
from sossparse._support.run import Run
from sossparse.sparsepop._error_bounds import enclosing_ball
from sossparse.sparsepop._parameters import completed, index_sets
from sossparse.sparsepop._struct import Struct

Outputs = tuple[Struct, float | None, Struct, Struct, Struct, Struct]


def solve(translation: Translation, param: Any, is_of_2005: bool, start: float) -> Outputs:
    """Solves a problem with these parameters, and returns SparsePOP's six outputs.

    `start` is the processor time at which reading began. Values are those of the objective to minimize.
    """
    statement, written = translation.statement, translation.written
    param, options = completed(param, statement, is_of_2005)
    sets = index_sets(param.get("errorBdIdx"), len(written.names))
    read = time.process_time()
    system, instance = _built(statement, options, is_of_2005)
    converted = time.process_time()
    state = solve_instance(system, instance, options)
    solving = 0.0 if options.dry_run else time.process_time() - converted
    x = _best_guess(state)
    point = _solution(written, x, "")
    # The point is always refined, so these only repeat it.
    is_refined = bool(param.get("POPsolver")) and not options.dry_run
    point |= _solution(written, x if is_refined else None, "L")
    if is_refined:
        point |= {"exitflag": 1 if state.minimizers else -2, "iterations": state.local_iterations}
    point |= _balls(state, instance, x, [] if options.dry_run else sets, param.get("fValueUbd", ""), options)
    times = Struct(readData=read - start, conversion=converted - read, SeDuMi=solving, SDPsolver=solving)
    # The manuals spell the last field both ways.
    times.localMethod, times.total = state.seconds.get("local search", 0.0), time.process_time() - start
    times.Total = times.total
    return param, None if options.dry_run else state.bound, point, times, _solver_info(state), _sizes(instance)


def _built(statement: Statement, options: Options, is_of_2005: bool) -> tuple[System, Instance]:
    """The system in which points are sought, and the relaxation.

    Since 2009 eqTolerance lets an equality give way to both sides. Points are still sought where it holds.
    """
    if is_of_2005 or not options.equality_tolerance:
        return build(statement, options, Run())
    width = from_float(options.equality_tolerance)
    exact = replace(options, equality_tolerance=0.0)
    slabs = tuple(side.plus(width) for h in statement.equalities for side in (h, -h))
    widened = replace(statement, inequalities=statement.inequalities + slabs, equalities=(), translation=None)
    return build(statement, exact, Run())[0], build(widened, exact, Run())[1]


def _best_guess(state: SearchState) -> list[float] | None:
    """The best feasible point; failing that, the first moments, whose errors then show how far off they are."""
    if state.minimizers:
        return state.minimizers[0].x
    return state.moments.user_mean() if state.moments else None


def _solution(written: WrittenProblem, x: list[float] | None, suffix: str) -> Struct:
    values: list[Any] = [np.zeros(0), None, None, None]
    if x is not None:
        # SparsePOP's scaled error divides by a constraint's largest term only if that exceeds 1.
        point = WrittenPoint.of_floats(written, x)
        errors = [(to_float(error), to_float(error / max(1, size))) for error, size in point.violations()]
        absolute, scaled = np.max([(0.0, 0.0), *errors], axis=0).tolist()
        values = [np.array(x[: len(written.names)]), point.objective + 0.0, 0.0 - absolute, 0.0 - scaled]
    return Struct(zip((name + suffix for name in ("xVect", "objValue", "absError", "scaledError")), values))


def _balls(
    state: SearchState,
    instance: Instance,
    guess: list[float] | None,
    sets: list[list[int]],
    level: Any,
    options: Options,
) -> Struct:
    """The centres and squared radii of the error bounds.

    Without a level or a point, the balls hold all feasible points.
    """
    count = len(state.written.names)
    best_value = state.value if state.minimizers else None
    level = best_value if level == "" else float(level)
    centres, zeta = np.zeros((len(sets), count)), np.zeros(len(sets))
    for row, indices in enumerate(sets):
        start = np.zeros(count) if guess is None else np.array(guess)
        centres[row, indices], zeta[row] = enclosing_ball(instance.formulation, indices, level, start, options)
    return Struct(xCenter=centres, zeta=zeta)


def _solver_info(state: SearchState) -> Struct:
    """The flags of `SDPsolverInfo`.

    For SeDuMi the moment program is the dual: dinf says that it is infeasible, and pinf that it is unbounded.
    """
    pinf = state.verdict is Verdict.DUAL_INFEASIBLE
    dinf = state.status is Status.INFEASIBLE
    if pinf or dinf or state.verdict is None:
        numerr = 0
    elif state.best is None:
        numerr = 2
    else:
        numerr = int(state.verdict is not Verdict.SOLVED and state.status is not Status.OPTIMAL)
    return Struct(numerr=numerr, pinf=int(pinf), dinf=int(dinf))


def _sizes(instance: Instance) -> Struct:
    """The fields of `SDPinfo`, as SeDuMi would count them.

    It has a row for each moment, and a column for each entry of a block and each equality.
    """
    program = instance.layout.program
    equalities = program.A[1:, 1:]
    rows = len(program.c) - 1
    columns = program.cone.dimension + equalities.shape[0]
    return Struct(
        rowSizeA=rows,
        colSizeA=columns,
        rowSize=rows,
        colSize=columns,
        noOfFRvariables=equalities.shape[0],
        nonzeroInA=program.F[:, 1:].nnz + equalities.nnz,
        noOfLPvariables=program.cone.scalars,
        SDPblock=[size for size in instance.block_sizes if size > 1],
    )
