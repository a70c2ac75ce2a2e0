"""Whether a truly feasible point lies beside one whose residuals are small.

Small residuals alone do not show that: tan x - x is 1e-45 at x = 1e-15, and has no zero near there but 0. They do where
the tight constraints are *regular*: where any small change of their right sides can be met by a step that is not much
longer (Robinson's condition). Newton's method then converges from the point, by Kantorovich's theorem.

Linear programs test that, with a random change of the right sides. Constraints that fail it touch each other or are
redundant. `degenerate.py` tells the two apart.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.highs import solve_linear
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._points import costs
from sossparse._points.degenerate import common_zero
from sossparse._points.feasibility import is_feasible
from sossparse._points.tight_constraints import Row, TightConstraints
from sossparse._problem.statement import Statement
from sossparse._support.run import Run

# With a step of at most K times the residual r, Kantorovich's theorem needs K^2 r times the curvature below 1/2.
# These leave a factor of 1e9 for the curvature.
_LONGEST_STEP, _LARGEST_RESIDUAL = 1e6, rational(1, 2**72)
# A change of size 1 that is missed by more than this was not met.
_SHORTFALL = 1e-6
# The linear program's tolerance, and the least slope whose effect it cannot overlook.
_TOLERANCE, _VISIBLE = 1e-9, 1e-5


def feasible_beside(statement: Statement, point: list[Rational], run: Run) -> list[Rational] | None:
    """The point, or a slightly better one, if a truly feasible point lies beside it; and otherwise None."""
    if not is_feasible(statement, point):
        return None
    tight, examined = TightConstraints(statement, point), set[Hashable]()
    while (refined := _refined(statement, point, tight, run)) is not None and refined is not point:
        # A refinement can make further inequalities tight. It says nothing of those, so they are examined too.
        examined |= tight.inequalities
        point, tight = refined, TightConstraints(statement, refined)
        if tight.inequalities <= examined:
            break
    return refined


def _refined(statement: Statement, point: list[Rational], tight: TightConstraints, run: Run) -> list[Rational] | None:
    """The point itself if its tight constraints are regular, or else one next to their common zero, if there is one."""
    if all(row.is_met for row in tight.rows):
        return point
    groups = [rows for rows in _groups(tight.rows, len(tight.point)) if not all(row.is_met for row in rows)]
    degenerate = _degenerate(groups, len(tight.point), run)
    if not degenerate:
        return point
    refined = list(point)
    for rows in degenerate:
        if (zero := common_zero(rows, tight.point, tight.scale, run)) is None:
            return None
        for variable, value in zero.items():
            refined[variable] = value
    return refined if _keeps_its_margins(statement, point, refined) and is_feasible(statement, refined) else None


def _groups(rows: Sequence[Row], width: int) -> list[list[Row]]:
    """The rows, split into as many groups as have no moving variable in common."""
    pattern = _jacobian(rows, width)
    pattern.data[:] = 1.0
    labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]), directed=False)[1]
    groups = defaultdict(list)
    for label, row in zip(labels.tolist(), rows):
        groups[label].append(row)
    return list(groups.values())


def _degenerate(groups: list[list[Row]], width: int, run: Run) -> list[list[Row]]:
    """The groups whose constraints are not seen to be regular."""
    rows = [row for group in groups for row in group]
    run.work += costs.polishing_step(sum(len(row.slopes) for row in rows))
    is_regular = _shortfalls(rows, width, 1) <= _SHORTFALL
    if any(row.kind == "=" for row in rows) and any(row.kind != "=" for row in rows):
        # Where an equation touches an inequality, a change to one side can still be met.
        is_regular &= _shortfalls(rows, width, -1) <= _SHORTFALL
    is_regular &= [row.is_met or abs(row.value) <= _LARGEST_RESIDUAL for row in rows]
    parts = np.split(is_regular, np.cumsum([len(group) for group in groups])[:-1])
    return [group for group, part in zip(groups, parts) if not part.all()]


def _shortfalls(rows: Sequence[Row], width: int, side: int) -> Array:
    """By how much the best short step misses a random change of each row's right side.

    Inequalities are tightened, and the changes of the equations are multiplied by `side`. A linear row that is met
    needs no change, since a step along it keeps it exactly. But that holds only if floating point sees all its slopes.
    """
    count, generator = len(rows), np.random.default_rng(0)
    is_equation = np.array([row.kind == "=" for row in rows])
    changes = generator.uniform(1, 2, count) * np.where(is_equation, generator.choice([-side, side], count), 1)
    is_kept = np.array([_is_kept_exactly(row) for row in rows])
    changes[is_kept] = 0.0
    identity, most_shortfall = sparse.eye_array(count), np.tile(np.where(is_kept, 0.0, np.inf), 2)
    solution = solve_linear(
        np.concatenate([np.zeros(width), np.ones(2 * count)]),
        sparse.hstack([_jacobian(rows, width), identity, -identity]),
        (changes, np.where(is_equation, changes, np.inf)),
        (
            np.concatenate([np.full(width, -_LONGEST_STEP), np.zeros(2 * count)]),
            np.concatenate([np.full(width, _LONGEST_STEP), most_shortfall]),
        ),
        np.inf,
        _TOLERANCE,
    )
    return np.ones(count) if solution is None else np.asarray(solution[width:].reshape(2, count).sum(axis=0))


def _is_kept_exactly(row: Row) -> bool:
    return row.is_met and row.is_linear and all(not slope or abs(slope) >= _VISIBLE for slope in row.slopes.values())


def _jacobian(rows: Sequence[Row], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(row.slopes) for row in rows)])
    columns = np.array([variable for row in rows for variable in row.slopes], int)
    slopes = np.array([to_float(slope) for row in rows for slope in row.slopes.values()], float)
    return sparse.csr_array((slopes, columns, starts), shape=(len(rows), width))


def _keeps_its_margins(statement: Statement, point: Sequence[Rational], refined: Sequence[Rational]) -> bool:
    """Whether each strict inequality keeps half of its value. Otherwise the zero may lie on its boundary."""
    return all(2 * statement.facts[n].at(refined) >= statement.facts[n].at(point) for n in statement.strict)
