"""`sparsePOP`."""

import time
from typing import Any

import numpy as np

from sossparse._algebra.numbers import to_float
from sossparse._model.statement import Statement
from sossparse._points.feasibility import violations
from sossparse._relaxation.instance import Instance
from sossparse._sdp.program import Verdict
from sossparse._search.goals.optimize import build, solve_instance
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._support.run import Run
from sossparse.sparsepop._data import statement_of
from sossparse.sparsepop._parameters import completed
from sossparse.sparsepop._struct import Struct


def sparsePOP(
    param: Any, objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None
) -> tuple[Struct, float | None, Struct, Struct, Struct, Struct]:
    """Returns param, SDPobjValue, POP, cpuTime, SeDuMiInfo, SDPinfo.

    SDPobjValue is a checked lower bound of the problem as given: -inf if there is none, inf if no point is feasible,
    and None if `param.SeDuMiSW` is 0.
    """
    start = time.process_time()
    statement = statement_of(objPoly, ineqPolySys, lbd, ubd)
    param, options = completed(param, statement.least_order)
    system, instance = build(statement, options, Run())
    converted = time.process_time()
    state = solve_instance(system, instance, options)
    solved = converted if options.dry_run else time.process_time()
    point, total = _solution(statement, state), time.process_time() - start
    # The manual spells the last field both ways.
    times = Struct(conversion=converted - start, SeDuMi=solved - converted, total=total, Total=total)
    return param, None if options.dry_run else state.bound, point, times, _solver_info(state), _sizes(instance)


def _solution(statement: Statement, state: SearchState) -> Struct:
    """The best feasible point; failing that, the first moments, whose errors then show how far off they are."""
    if state.minimizers:
        x = state.minimizers[0].x
    elif moments := state.moments:
        x = [
            to_float(value) for value in moments.instance.system.restore(moments.instance.scaling.to_user(moments.mean))
        ]
    else:
        return Struct(xVect=np.zeros(0), objValue=None, absError=None, scaledError=None)
    # SparsePOP's scaled error divides by a constraint's largest term only if that exceeds 1.
    errors = [(to_float(error), to_float(error / max(1, size))) for error, size in violations(statement, x)]
    absolute, scaled = np.max([(0.0, 0.0), *errors], axis=0).tolist()
    return Struct(xVect=np.array(x), objValue=statement.value_at(x), absError=0.0 - absolute, scaledError=0.0 - scaled)


def _solver_info(state: SearchState) -> Struct:
    """For SeDuMi the moment program is the dual: dinf says that it is infeasible, and pinf that it is unbounded."""
    pinf, dinf = state.verdict is Verdict.DUAL_INFEASIBLE, state.status is Status.INFEASIBLE
    if pinf or dinf or state.verdict is None:
        numerr = 0
    elif state.best is None:
        numerr = 2
    else:
        numerr = int(state.verdict is not Verdict.SOLVED and state.status is not Status.OPTIMAL)
    return Struct(numerr=numerr, pinf=int(pinf), dinf=int(dinf))


def _sizes(instance: Instance) -> Struct:
    """As SeDuMi would be given it: a row for each moment; a column for each entry of a block and each equality."""
    program = instance.layout.program
    equalities = program.A[1:, 1:]
    return Struct(
        rowSizeA=len(program.c) - 1,
        colSizeA=program.cone.dimension + equalities.shape[0],
        nonzeroInA=program.F[:, 1:].nnz + equalities.nnz,
        noOfLPvariables=program.cone.scalars,
        SDPblock=[size for size in instance.block_sizes if size > 1],
    )
