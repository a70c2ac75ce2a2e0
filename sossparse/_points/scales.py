"""The scale of each variable at a point: the length over which it matters to the constraints there.

That is at least |x_i|, and can be far more. The residual of a good fit is tiny, and so is the flow on a line without a
load. Yet each can take up a change of its equation, and measured by its own size it would seem to have no slope.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from sossparse._algebra.numbers import Rational, log_size, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.statement import Statement

# The binary logarithm of the factor by which a term may outgrow the objective, or the slack of an inequality. A step of
# 2^-52 of the scales, the longest that `regularity.py` allows, then changes those by about 1e-9 of themselves.
_GROWTH = 22


def scales_at(statement: Statement, point: Sequence[Rational], movable: Collection[int]) -> list[Rational]:
    """The size of each coordinate, raised for the `movable` ones until a term would outgrow its polynomial.

    The size of a polynomial is the sum of its terms' sizes at the point. All sizes here are binary logarithms.
    """
    logs = list(map(log_size, point))
    constraints = (*statement.equalities, *statement.facts)
    movable = {variable for g in constraints for variable in g.variables() if variable in movable}
    limited = [(h, _size(h, logs)) for h in statement.equalities if h.degree > 1]
    limited += [(g, max(_size(g, logs), log_size(g.at(point)) + _GROWTH)) for g in statement.facts if g.degree > 1]
    greatest = _greatest_sizes(limited, logs, movable)
    # Less than a doubling is not worth a change of scale. If none is in sight, a large objective is never read.
    if growing := [variable for variable in movable if greatest[variable] > logs[variable] + 1]:
        # The objective counts as at least 1, as it does in the gap, since it may be 0 at the point.
        limit = max(0.0, _size(statement.objective, logs)) + _GROWTH
        greatest = list(map(min, greatest, _greatest_sizes([(statement.objective, limit)], logs, growing)))

    # A linear constraint has no curvature. Its terms may all grow together, as far as the most limited one can.
    scales = list(greatest)
    for linear in (g for g in constraints if g.degree == 1):
        slopes = {monomial[0]: log_size(value) for monomial, value in linear.items() if monomial}
        size = max(_size(linear, logs), min(slope + greatest[v] for v, slope in slopes.items()))
        for variable, slope in slopes.items():
            scales[variable] = min(scales[variable], size - slope)
    return [
        rational(2) ** math.floor(scale) if own + 1 < scale < math.inf else abs(x)
        for x, own, scale in zip(point, logs, scales)
    ]


def _greatest_sizes(
    limited: Sequence[tuple[Polynomial, float]], logs: Sequence[float], movable: Collection[int]
) -> list[float]:
    """The logarithm of each variable's greatest size, perhaps infinite, if no term may exceed its given limit.

    The movable variables grow in turn, so those that share a term do not both use up its limit.
    """
    limits: dict[int, list[tuple[Monomial, float]]] = defaultdict(list)
    for polynomial, limit in limited:
        for monomial, value in polynomial.items():
            for variable in set(monomial):
                limits[variable].append((monomial, limit - log_size(value)))
    sizes, greatest = list(logs), list(logs)
    for variable in sorted(movable):
        most = math.inf
        for monomial, limit in limits[variable]:
            # A term that another factor keeps at 0 sets no limit.
            if (others := sum(sizes[v] for v in monomial if v != variable)) > -math.inf:
                most = min(most, (limit - others) / monomial.count(variable))
        greatest[variable] = max(most, logs[variable])
        if most < math.inf:
            sizes[variable] = greatest[variable]
    return greatest


def _size(polynomial: Polynomial, logs: Sequence[float]) -> float:
    """The logarithm of the sum of the terms' absolute values, from the logarithms of the coordinates."""
    terms = [log_size(value) + sum(logs[v] for v in monomial) for monomial, value in polynomial.items()]
    return float(np.logaddexp2.reduce(terms))
