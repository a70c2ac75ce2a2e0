"""Local search among two-valued variables: change them while the violation, or else the objective, falls."""

from itertools import combinations

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points import costs
from sossparse._points.evaluation import Evaluator
from sossparse._support.run import Run

# Variables up to which pairs are changed too, and slopes up to which any is.
_MOST_FOR_PAIRS, _MOST_SLOPES = 30, 4_000_000


def flip(evaluator: Evaluator, inequalities: int, t: Array, lows: dict[int, int], run: Run) -> None:
    """Changes `t` in place. The polynomials are the objective, the inequalities and the equalities."""
    variables = np.array(list(lows), int)
    sums = 1.0 + np.array(list(lows.values()))

    def best_of(values: Array) -> int:
        """The column with the least violation, and then the least objective. Ties go to the first."""
        misses = np.maximum(-values[1 : 1 + inequalities], 0).sum(axis=0) + abs(values[1 + inequalities :]).sum(axis=0)
        return int(np.lexsort((values[0].round(12), misses.round(12)))[0])

    def changes() -> Array:
        """The change of each polynomial if each variable is flipped.

        The polynomials are linear in each two-valued variable, so their slopes give each change exactly.
        """
        run.work += costs.flip(evaluator.size, evaluator.shape[0], len(t))
        return np.asarray(evaluator.dense_jacobian(t)[:, variables] * (sums - 2 * t[variables]))

    def toggle(number: int) -> None:
        t[variables[number]] = sums[number] - t[variables[number]]

    values = evaluator.values(t)
    most_moves = 4 * len(lows) if len(values) * len(t) <= _MOST_SLOPES else 0
    for _ in range(most_moves):
        moves = [(), *((number,) for number in range(len(lows)))]
        after = [values[:, None], values[:, None] + changes()]
        best = best_of(np.hstack(after))
        if not best and len(lows) <= _MOST_FOR_PAIRS:
            for first in range(len(lows) - 1):
                toggle(first)
                after.append(after[1][:, [first]] + changes()[:, first + 1 :])
                toggle(first)
            moves += combinations(range(len(lows)), 2)
            best = best_of(np.hstack(after))
        if not best or run.remaining <= 0:
            return
        values = np.hstack(after)[:, best]
        for number in moves[best]:
            toggle(number)
