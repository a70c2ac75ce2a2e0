"""An SDP as ordinary PICOS problems, which any PICOS solver accepts."""

from typing import Any

import cvxopt
import numpy as np
import picos
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.bridges.cvxopt_matrices import to_spmatrix
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Sparse


def affine(name: str, terms: dict[Any, Sparse], constant: Array, shape: tuple[int, int] | None = None) -> Any:
    """constant + sum(matrix * variable), prebuilt, because PICOS's own arithmetic is slow on many terms."""
    coefficients = {variable: to_spmatrix(matrix) for variable, matrix in terms.items() if matrix.nnz}
    coefficients[()] = cvxopt.matrix(constant, (len(constant), 1), "d")
    return picos.expressions.AffineExpression(name, shape or (len(constant), 1), coefficients)


def packing(cone: Cone) -> Sparse:
    """The isometry from blocks in full to PICOS's symmetric vectorization; its transpose unpacks."""
    lower, mirror = cone.lower, cone.transposed[cone.lower]
    weights = np.where(lower == mirror, 0.5, np.sqrt(0.5))
    places = np.tile(np.arange(len(lower)), 2), np.concatenate([lower, mirror])
    return sparse.csr_array((np.tile(weights, 2), places), shape=(len(lower), cone.dimension))


def primal_problem(program: BlockProgram, scale: float = 1.0, empty: Any = None) -> Any:
    """The program as a PICOS problem in one vector `y`: a new one, or the `empty` one that is given.

    The constraints are the scalar rows, an LMI for each block, then the equalities.

    The objective is multiplied by `scale`, and is maximized if that is negative.
    """
    cone, problem = program.cone, picos.Problem() if empty is None else empty
    y = picos.RealVariable("y", len(program.c))
    objective = affine("objective", {y: sparse.csr_array(scale * program.c[None])}, np.array([scale * program.offset]))
    problem.set_objective("min" if scale > 0 else "max", objective)
    if cone.scalars:
        problem.add_constraint(affine("L(y)", {y: program.F[: cone.scalars]}, program.f0[: cone.scalars]) >= 0)
    for number, (size, start) in enumerate(zip(cone.sizes[cone.scalars :].tolist(), cone.starts[cone.scalars :])):
        rows = slice(start, start + size * size)
        problem.add_constraint(affine(f"M{number}(y)", {y: program.F[rows]}, program.f0[rows], (size, size)) >> 0)
    if len(program.b):
        problem.add_constraint(affine("E(y)", {y: program.A}, -program.b) == 0)
    return problem


def dual_problem(program: BlockProgram, scale: float = 1.0, empty: Any = None) -> Any:
    """Variables `weights` (the blocks of size 1), `G0`, `G1`, ... and `multipliers`; F'z + A'w = c comes last."""
    cone, problem = program.cone, picos.Problem() if empty is None else empty
    pack = packing(cone)
    rows = sparse.csr_array(pack @ sparse.hstack([program.F, sparse.csr_array(-scale * program.f0[:, None])]))
    parts, start = {}, cone.scalars
    if cone.scalars:
        weights = picos.RealVariable("weights", cone.scalars)
        problem.add_constraint(weights >= 0)
        parts[weights] = rows[:start].T
    for number, size in enumerate(cone.sizes[cone.scalars :].tolist()):
        gram = picos.SymmetricVariable(f"G{number}", size)
        problem.add_constraint(gram >> 0)
        parts[gram] = rows[start : start + gram.dim].T
        start += gram.dim
    if len(program.b):
        multipliers = picos.RealVariable("multipliers", len(program.b))
        parts[multipliers] = sparse.csc_array(sparse.vstack([program.A.T, sparse.csr_array(scale * program.b[None])]))
    bound = affine("bound", {key: part[-1:] for key, part in parts.items()}, np.array([scale * program.offset]))
    problem.set_objective("max" if scale > 0 else "min", bound)
    if len(program.c):
        problem.add_constraint(affine("mismatch", {key: part[:-1] for key, part in parts.items()}, -program.c) == 0)
    return problem
