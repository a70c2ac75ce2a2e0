"""An SDP as users see it: as two PICOS problems, and as a file for SDPA."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.posed import PosedSDP
from sossparse._sdp.bridges.picos_programs import dual_problem, primal_problem
from sossparse._sdp.bridges.sdpa import parse_solution, sdpa_lines
from sossparse._sdp.program import BlockProgram
from sossparse._sdp.reductions.equalities import Elimination
from sossparse._sdp.solve import Answer
from sossparse._support.errors import ModelError
from sossparse._support.files import PathLike, read_text, writing


def shown_moments(posed: PosedSDP) -> Array:
    """The numbers of the moments that are unknowns of the PICOS problems. That of the constant 1 is none."""
    return np.flatnonzero(~posed.layout.redundant[1:]) + 1


def fill_picos_problem(posed: PosedSDP, form: str, problem: Any) -> None:
    """Gives an empty problem the SDP, with the user's own objective and independent equalities, as CVXOPT needs."""
    whole, shown = posed.layout.program, shown_moments(posed)
    if not len(shown):
        raise ModelError("this relaxation has no moments, so there is no program to show")
    # In a bound's relaxation the first equality sets the moment of 1 to 1. No other SDP uses that moment.
    kept = slice(1 if isinstance(posed, Instance) else 0, None)
    A = whole.A[kept]
    program = BlockProgram(
        whole.cone,
        whole.c[shown],
        whole.F[:, shown],
        whole.F[:, [0]].toarray()[:, 0],
        A[:, shown],
        whole.b[kept] - A[:, [0]].toarray()[:, 0],
        to_float(posed.offset / posed.size) + float(whole.c[0]),
    )
    if len(program.b):
        elimination = Elimination(program, complete=True)
        rows = slice(None) if elimination.contradiction is not None else elimination.independent_rows
        program = replace(program, A=program.A[rows], b=program.b[rows])
    (primal_problem if form == "moment" else dual_problem)(program, posed.sign * to_float(posed.size), problem)
    # With PICOS's default, a Cholesky factorization, CVXOPT often breaks down in the last steps on an SOS program.
    problem.options.cvxopt_kktsolver = "qr"


def write_sdpa(posed: PosedSDP, path: PathLike) -> tuple[float, float]:
    """Writes the SDP in SDPA's format. The user's value is offset + scale * its optimum; returns (offset, scale)."""
    program = _for_sdpa(posed).program
    offset = posed.sign * posed.value_of(program.offset) + 0.0
    scale = posed.sign * to_float(posed.size)
    bound = "lower bound" if posed.sign > 0 else "upper bound"
    comments = [
        f"sossparse moment relaxation of order {posed.order}, {posed.sparsity}",
        f"{bound if isinstance(posed, Instance) else 'optimum'} = offset + scale * (optimal value of this SDP)",
        f"offset = {offset!r}",
        f"scale = {scale!r}",
    ]
    with writing(path) as stream:
        stream.writelines(line + "\n" for line in sdpa_lines(program, comments))
    return offset, scale


def read_answer(posed: PosedSDP, path: PathLike) -> Answer:
    elimination = _for_sdpa(posed)
    return Answer(elimination, parse_solution(read_text(path), elimination.program, str(path)))


def _for_sdpa(posed: PosedSDP) -> Elimination:
    """The SDP with all its equalities eliminated, since SDPA's format has none."""
    program = posed.layout.program
    if (redundant := posed.layout.redundant).any():
        kept = sparse.diags_array(np.where(redundant, 0.0, 1.0))
        F, A = (sparse.csr_array(matrix @ kept) for matrix in (program.F, program.A))
        program = replace(program, c=kept @ program.c, F=F, A=A)
    elimination = Elimination(program, complete=True)
    if elimination.contradiction is not None:
        raise ModelError("there is no SDP to export: the equalities of this relaxation contradict each other")
    if elimination.descent is not None:
        raise ModelError("there is no SDP to export: this relaxation is unbounded; raise the order or add bounds")
    if not len(elimination.program.c):
        raise ModelError("there is no SDP to export: the constraints leave no moment free")
    return elimination
