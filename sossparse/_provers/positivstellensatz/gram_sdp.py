"""The SDP of an identity. It is solved on smaller and smaller faces, until a definite solution can be rounded."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._proof.exact.face_rounding import Face
from sossparse._proof.exact.face_search import Solved, faces, solve_on_face
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.positivstellensatz.exact_squares import Square, exact_squares
from sossparse._provers.positivstellensatz.identity_form import Algebra, Block, coefficients
from sossparse._provers.positivstellensatz.zeros import forced_face
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Sparse
from sossparse._search.driver import Budget
from sossparse._support.run import Run, logger

# Entries of all Gram matrices, and equations, up to which a degree is tried.
_MOST_ENTRIES, _MOST_EQUATIONS = 40_000, 700
# An eigenvalue above this is no noise of the solver's.
_DEFINITE = 1e-9
# Nominal seconds for each entry to solve, and for each of its terms to build.
_ENTRY_WORK, _TERM_WORK = 2e-5, 1e-6


def find_squares(algebra: Algebra, blocks: list[Block], zeros: Array, budget: Budget, run: Run) -> list[Square] | None:
    """Squares for an exact identity with these blocks, or None.

    Block 0 is the positive product, which must take part. Raises `Stuck` if this degree is too much.
    """
    cone = Cone([len(block.basis) for block in blocks])
    building = _TERM_WORK * sum(len(block.basis) ** 2 * len(block.weight) for block in blocks)
    if cone.dimension > _MOST_ENTRIES or not budget.affords(building + _ENTRY_WORK * cone.dimension):
        raise Stuck
    run.work += 0.01 + building
    if all(algebra.divided(block.weight)[0].is_zero() for block in blocks):
        # The equations make every product zero, so no identity has a coefficient to match.
        raise Stuck
    equations, monomials = coefficients(algebra, blocks)
    if len(monomials) > _MOST_EQUATIONS:
        raise Stuck
    program = _with_fixed_trace(cone, equations)

    def solver(face: Face) -> Solved | None:
        solved = solve_on_face(program, face, run) if len(face[0]) else None
        least = solved and solved.least_eigenvalue
        logger.debug("%d equations, %d squares: least eigenvalue %s", len(monomials), sum(map(len, face)), least)
        return solved if solved and solved.grams[0][0, 0] > _DEFINITE else None

    for face, solved in faces(forced_face(blocks, zeros), solver, run, budget.left):
        if solved.least_eigenvalue > _DEFINITE:
            with suppress(ZeroDivisionError, np.linalg.LinAlgError):
                if squares := exact_squares(algebra, blocks, face, solved, equations, monomials):
                    return squares
    return None


def _with_fixed_trace(cone: Cone, equations: Sparse) -> BlockProgram:
    """The SDP for an identity, with the mean of the diagonal entries fixed at 1.

    Any multiple of an identity is one too.
    """
    scaled = equations / np.maximum(abs(equations).max(axis=0).toarray().ravel(), 1e-300)
    F = sparse.csr_array(sparse.hstack([sparse.csr_array(cone.embed(1.0)[:, None]), scaled]))
    target = np.append(float(cone.degree), np.zeros(equations.shape[1]))
    return BlockProgram(cone, target, F, np.zeros(cone.dimension), sparse.csr_array((0, len(target))), np.zeros(0))
