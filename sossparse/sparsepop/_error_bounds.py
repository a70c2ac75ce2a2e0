"""Balls that hold, in some coordinates I, each feasible point whose objective is at most U (Kojima and Yamashita).

For any centre c, a checked upper bound on |x_I - c|^2 over those points is a valid zeta. The relaxation's moments give
the mean m and the second moment s of x_I, and s - 2 c.m + |c|^2 is then a lower bound on that relaxation's value at
every c. The next centre minimizes the greatest of those bounds, which converges to the smallest ball.
"""

from dataclasses import replace

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, from_float, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.goal import solve_instance
from sossparse._points.moment_starts import Moments
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._sparsity.correlative import Cover
from sossparse._support.options import Options
from sossparse._support.run import Run

# Centres that are tried, and the share by which zeta may exceed the least that any centre could give.
_MOST_CENTRES, _NEAR_ENOUGH = 8, 1e-3


def enclosing_ball(
    formulation: Formulation, indices: list[int], level: float | None, start: Array, options: Options
) -> tuple[Array, float]:
    """The centre and zeta, on the cliques of `formulation`. zeta is infinite where the relaxation gives no bound."""
    quiet = replace(options, details_file=None, sdpa_file=None, perturbation=0.0)
    centre = best_centre = start[indices]
    best, means, spreads = np.inf, list[Array](), list[float]()
    for _ in range(_MOST_CENTRES):
        instance = _farthest(formulation, dict(zip(indices, centre.tolist())), level, quiet)
        state = solve_instance(instance.system, instance, quiet)
        if -state.bound < best:
            best, best_centre = -state.bound, centre
        if state.moments is None or best <= 0:
            break
        mean, spread = _mean_and_spread(state.moments, indices, centre)
        means, spreads = [*means, mean], [*spreads, spread]
        centre, least = _smallest_ball(np.array(means), np.array(spreads))
        if best <= least * (1 + _NEAR_ENOUGH) + options.tol:
            break
    # Where there is no such point at all, every ball holds them.
    return best_centre, max(best, 0.0)


def _farthest(formulation: Formulation, centre: dict[int, float], level: float | None, options: Options) -> Instance:
    """The relaxation that maximizes the squared distance from `centre`, where the objective is at most `level`."""
    statement, distance = formulation.system.statement, Polynomial()
    for variable, value in centre.items():
        offset = Polynomial.affine(variable, 1, -rational(value))
        distance.add_multiple(offset * offset)
    ball = replace(statement, objective=distance, sense="max", squares=(), translation=None)
    pairs = list(zip(formulation.cover.cliques, formulation.cover.orders))
    if level is not None:
        # f + slack = U binds only the moments, so it joins no cliques. U gives way a little, to leave an interior.
        slack = len(statement.names)
        top = from_float(level + options.tol * max(1.0, abs(level)) / 10)
        ball = replace(
            ball,
            names=(*ball.names, "slack"),
            equalities=(*ball.equalities, statement.minimized + Polynomial.affine(slack, ONE, -top)),
            lower=ball.lower | {slack: ZERO},
        )
        pairs.append(((slack,), 1))
    system = presolve(System(ball), False, Run())
    left = set(system.variables)
    cover = Cover.maximal((tuple(v for v in clique if v in left), order) for clique, order in pairs)
    formulation = replace(formulation, system=system, cover=cover, options=options)
    return Instance(formulation, default_scaling(formulation), Run())


def _mean_and_spread(moments: Moments, indices: list[int], centre: Array) -> tuple[Array, float]:
    """The mean of these variables in the user's units, and the sum of their variances."""
    mean = np.array(moments.user_mean())[indices]
    distance = -moments.instance.value_of(float(moments.instance.layout.program.c @ moments.y))
    return mean, max(0.0, distance - float(((mean - centre) ** 2).sum()))


def _smallest_ball(means: Array, spreads: Array) -> tuple[Array, float]:
    """The c with the least max(spread + |mean - c|^2), and that value. By duality c is a weighted sum of means."""
    from scipy.optimize import minimize

    shifted = means - means.mean(0)
    heights = spreads + (shifted**2).sum(1)
    unit = heights.max() or 1.0
    weights = minimize(
        lambda w: (((w @ shifted) ** 2).sum() - w @ heights) / unit,
        np.full(len(means), 1 / len(means)),
        constraints=[{"type": "eq", "fun": lambda w: w.sum() - 1}, {"type": "ineq", "fun": lambda w: w}],
    )
    return weights.x @ means, -float(weights.fun) * unit
