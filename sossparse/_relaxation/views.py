"""A relaxation as the two PICOS problems that users see."""

from typing import Any

import numpy as np

from sossparse._algebra.numbers import to_float
from sossparse._relaxation.instance import Instance
from sossparse._sdp.bridges.picos_programs import dual_problem, primal_problem
from sossparse._sdp.program import BlockProgram
from sossparse._sdp.reductions.equalities import Elimination
from sossparse._support.errors import ModelError


def picos_view(instance: Instance, form: str) -> Any:
    """The relaxation as a PICOS problem for the user.

    It has the constant moment set to 1, the user's own objective, and independent equalities, as CVXOPT needs.
    """
    whole = instance.layout.program
    if len(whole.c) == 1:
        raise ModelError("this relaxation has no moments, so there is no program to show")
    A = whole.A[1:]
    program = BlockProgram(
        whole.cone,
        whole.c[1:],
        whole.F[:, 1:],
        whole.F[:, [0]].toarray()[:, 0],
        A[:, 1:],
        -A[:, [0]].toarray()[:, 0],
        to_float(instance.offset / instance.size) + float(whole.c[0]),
    )
    rows = Elimination(program, complete=True).independent_rows if len(program.b) else np.zeros(0, int)
    program = BlockProgram(
        program.cone, program.c, program.F, program.f0, program.A[rows], program.b[rows], program.offset
    )
    scale = instance.system.statement.sign * to_float(instance.size)
    problem = (primal_problem if form == "moment" else dual_problem)(program, scale)
    # With PICOS's default, a Cholesky factorization, CVXOPT often breaks down in the last steps on an SOS program.
    problem.options.cvxopt_kktsolver = "qr"
    return problem
