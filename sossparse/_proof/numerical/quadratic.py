"""A lower bound on a large convex quadratic on a box, in floating point with its errors accounted for.

With z = (x, 1), the quadratic less its value at a stationary point is z'Mz. One sparse factorization gives
M + S = L D L' + E with D > 0, for a small diagonal S. On a box of radii r the quadratic is therefore at least that
value, less r'Sr, less r'|E|r. Writing the same squares out exactly takes far longer, and waits for `certify`.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import PAD, Terms, stack
from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof import costs
from sossparse._proof.exact.convex import definite_factors
from sossparse._reductions.system import System
from sossparse._support.run import Run

_ROUNDOFF = 2.0**-53
# As shares of the largest diagonal entry, in turn. The last is past what a local solution's errors explain.
_SHIFTS = (1e-10, 3e-9, 1e-7)


def bound_on_box(quadratic: Polynomial, system: System, point: Sequence[float], run: Run) -> Rational | None:
    """A lower bound of a quadratic whose variables all have bounds, or None unless it is convex."""
    variables = sorted(quadratic.variables())
    level = rational(to_float(quadratic.at(list(map(rational, point)))))
    places = np.full(len(point) + 1, len(variables))
    places[variables] = np.arange(len(variables))
    terms = Terms.of([quadratic.plus(-level)])
    rows, columns = places[stack([terms.rows, np.full((0, 2), PAD)])].T
    half = sparse.csc_array((terms.values / 2, (rows, columns)), shape=(len(variables) + 1,) * 2)
    # The constant gathers the errors of all multipliers, so it is shifted as much as all variables together.
    matrix = sparse.csc_array(half + half.T)
    weights = sparse.diags_array(np.append(np.ones(len(variables)), len(variables)))
    radii = np.array([*(to_float(max(map(abs, system.interval(v)))) for v in variables), 1.0]) * (1 + 4 * _ROUNDOFF)
    for shift in abs(matrix.diagonal()).max() * np.array(_SHIFTS):
        run.check()
        if (factor := definite_factors(sparse.csc_array(matrix + shift * weights))) is None:
            continue
        lower, pivots = sparse.csr_array(factor.L)[factor.perm_c], factor.U.diagonal()
        run.work += costs.sparse_factorization(float((np.diff(factor.L.indptr) ** 2.0).sum()))
        error = abs(matrix + shift * weights - (lower * pivots) @ lower.T)
        # Each entry of that is a sum of at most so many rounded products, and of the rounded coefficient and shift.
        rounding = 2 * _ROUNDOFF * (np.diff(lower.indptr).max() + 4)
        sizes = pivots @ (abs(lower).T @ radii) ** 2 + radii @ abs(matrix) @ radii + shift * (radii @ weights @ radii)
        loss = 1.001 * (shift * (radii @ weights @ radii) + radii @ error @ radii + rounding * sizes)
        return level - rational(float(loss)) if np.isfinite(loss) else None
    return None
