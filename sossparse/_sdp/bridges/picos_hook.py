"""Dispatch through PICOS in linear time: all blocks as one expression in a product cone, with an ad hoc solver.

PICOS would otherwise make one constraint for each block, at a cost that is quadratic in their number.
"""

from collections.abc import Callable
from math import isqrt
from typing import Any

import cvxopt
import numpy as np
import picos
import scipy.sparse as sparse
from picos.solvers import Solver

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.bridges.cvxopt_matrices import view
from sossparse._sdp.bridges.picos_programs import affine, packing
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Solution, Sparse

Engine = Callable[[BlockProgram], Solution]


def solve_stacked(program: BlockProgram, form: str, engine: Engine) -> Solution:
    """Hand PICOS the primal ("moment") or the dual ("sos"); `engine` is given what PICOS passes on."""
    problem = _stacked(program, form)
    adapter = type("Structured", (_Adapter,), {"engine": staticmethod(engine)})
    outcome = problem.solve(ad_hoc_solver=adapter, primals=None, duals=None, apply_solution=False, verbosity=0)
    solution: Solution = outcome.info.pop("solution")
    return solution


def _stacked(program: BlockProgram, form: str) -> Any:
    """The program as a PICOS problem with one product cone, from the side of the moments or of the squares."""
    cone, problem = program.cone, picos.Problem()
    factors = [picos.NonnegativeOrthant(cone.scalars)] if cone.scalars else []
    for size, _, count in cone.groups:
        factors += [picos.PositiveSemidefiniteCone(size * (size + 1) // 2)] * (count if size > 1 else 0)
    pack = packing(cone)
    F = pack @ program.F
    f0 = pack @ program.f0
    offset = np.array([program.offset])
    if form == "moment":
        y = picos.RealVariable("y", len(program.c))
        problem.set_objective("min", affine("objective", {y: sparse.csr_array(program.c[None])}, offset))
        member = affine("blocks", {y: F}, f0)
        equality = affine("equalities", {y: program.A}, -program.b) if len(program.b) else None
    else:
        zw = picos.RealVariable("zw", len(f0) + len(program.b))
        gain = sparse.csr_array(np.concatenate([-f0, program.b])[None])
        problem.set_objective("max", affine("bound", {zw: gain}, offset))
        member = affine("blocks", {zw: sparse.eye_array(len(f0), zw.dim)}, 0 * f0)
        equality = affine("mismatch", {zw: sparse.vstack([F, program.A]).T}, -program.c)
    problem.add_constraint(picos.constraints.ProductConeConstraint(member, picos.ProductCone(*factors)))
    if equality is not None:
        problem.add_constraint(picos.constraints.AffineConstraint(equality, "=", 0 * equality))
    return problem


def _parts(expression: Any, count: int) -> tuple[Sparse, Array]:
    """The matrix and the constant of an affine expression in the problem's one variable."""
    matrix = sparse.csr_array((len(expression), count))
    for coefficients in expression._linear_coefs.values():
        if hasattr(coefficients, "CCS"):
            ends, rows, values = map(view, coefficients.CCS)
            matrix = sparse.csr_array(sparse.csc_array((values, rows.astype(int), ends), shape=matrix.shape))
        else:
            matrix = sparse.csr_array(np.array(coefficients))
    return matrix, view(cvxopt.matrix(expression._constant_coef)).copy()


def _unstacked(problem: Any) -> BlockProgram:
    """The block program that `_stacked` made a PICOS problem of, from either side."""
    membership, *equalities = problem.constraints.values()
    sizes: list[int] = []
    for factor in membership.cone.cones:
        sizes += [1] * factor.dim if isinstance(factor, picos.NonnegativeOrthant) else [isqrt(2 * factor.dim)]
    cone = Cone.of(sizes)
    unpack = sparse.csr_array(packing(cone).T)
    count = sum(variable.dim for variable in problem.variables.values())
    row, [offset] = _parts(problem.objective.function, count)
    cost = row.toarray()[0]
    matrix, constant = _parts(equalities[0].lhs, count) if equalities else (sparse.csr_array((0, count)), np.zeros(0))
    if problem.objective.direction == "min":
        F, f0 = _parts(membership.element, count)
        return BlockProgram(cone, cost, unpack @ F, unpack @ f0, matrix, -constant, offset)
    length, both = unpack.shape[1], sparse.csr_array(matrix.T)
    return BlockProgram(
        cone, -constant, unpack @ both[:length], -unpack @ cost[:length], both[length:], cost[length:], offset
    )


class _Adapter(Solver):
    """A solver in PICOS's sense, which hands the stacked program to one of our engines."""

    engine: Engine

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        return (True, None) if explain else True

    @classmethod
    def default_penalty(cls) -> float:
        return 0.0

    @classmethod
    def test_availability(cls) -> None:
        """Always available."""

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return "structured", "structured", "structured block solver", None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int: BlockProgram | None = None

    def _import_problem(self) -> None:
        self.int = _unstacked(self.ext)

    def _update_problem(self) -> None:
        raise NotImplementedError

    def _solve(self) -> Any:
        assert self.int is not None
        solution = self.engine(self.int)
        self.reset_problem()
        return picos.Solution({}, problem=self.ext, solver="structured", info={"solution": solution})
