"""Identities with few terms, by reweighted l1 minimization (Candès, Wakin and Boyd; Fazel, Hindi and Boyd).

A Gram matrix loses a row where its diagonal entry is 0, and goes where its trace is. Each solve minimizes the sum of
those, and of the sizes of the multipliers' terms, each divided by its value in the solve before. That sum is the
tangent of a sum of logarithms, which nearly counts the terms that are not 0.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._proof.exact.face_search import gram_program
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.layout import Layout
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Settings, Verdict
from sossparse._sdp.solve import solve
from sossparse._support.run import Run

# In the scaled identity, a size below the first counts as 0. The second is added to each before dividing by it.
_ZERO, _SMOOTHING = 1e-7, 1e-3
# The residual up to which a solve has found an identity.
_RESIDUAL = 1e-6
_SETTINGS = Settings(accuracy=1e-9, iteration="batched")


def sparse_supports(instance: Instance, solves: int, run: Run) -> list[Instance]:
    """A `fixed` instance with fewer and fewer rows and multipliers, the least first; none if it has no identity.

    It takes at most so many `solves`, and ends sooner once two in a row have dropped nothing.
    """
    layout = instance.layout
    supports, idle = [instance], 0
    row_costs, term_costs = np.ones(layout.gram_cone.degree), np.ones(len(layout.program.b))
    for number in range(solves):
        run.check()
        layout = supports[0].layout
        if (sizes := _cheapest(layout, row_costs, term_costs, run)) is None:
            return supports if number else []
        diagonal, terms = sizes
        orders = layout.gram_cone.sizes
        traces = _block_sums(diagonal, orders)
        row_costs, term_costs = 1 / (diagonal + _SMOOTHING) + 1 / (traces + _SMOOTHING), 1 / (terms + _SMOOTHING)
        rows, kept = diagonal > _ZERO, terms > _ZERO
        if not (rows.all() and kept.all()):
            supports.insert(0, supports[0].restricted(rows, kept))
            # The blocks are put in order of their new sizes.
            new_orders = _block_sums(rows, orders)
            row_costs, term_costs = row_costs[rows][np.argsort(new_orders[rows], kind="stable")], term_costs[kept]
            idle = 0
        elif (idle := idle + 1) == 2:
            break
    return supports


def _block_sums(values: Array, orders: Array) -> Array:
    """For each row of blocks of these `orders`, the sum of the values of its block. Of a mask, that is a count."""
    return np.bincount(np.repeat(np.arange(len(orders)), orders), values, len(orders)).repeat(orders)


def _cheapest(layout: Layout, row_costs: Array, term_costs: Array, run: Run) -> tuple[Array, Array] | None:
    """The diagonal entries and the sizes of the terms in the identity of least cost, or None if there is no identity.

    Each term of a multiplier is the difference of two blocks of size 1.
    """
    program, count = gram_program(layout), len(term_costs)
    cone = Cone([1] * (2 * count) + program.cone.sizes.tolist())
    costs = np.concatenate([term_costs, term_costs, row_costs])
    F = sparse.vstack([program.A, -program.A, program.F], format="csr")
    priced = BlockProgram(cone, program.c, F, cone.embed(costs / costs.min(initial=1)), program.A[:0], np.zeros(0))
    answer = solve(priced, _SETTINGS, run)
    dual = None if answer.verdict in (Verdict.DUAL_INFEASIBLE, Verdict.PRIMAL_INFEASIBLE) else answer.raw_dual()
    if dual is None or not abs(priced.dual_residual(*dual)).max() <= _RESIDUAL:
        return None
    above, below, diagonal = np.split(dual.z[cone.diagonal], [count, 2 * count])
    return diagonal, abs(above - below)
