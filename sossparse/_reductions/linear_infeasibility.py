"""An exact proof that the linear constraints have no common point, however narrowly they miss.

A simplex solver cannot see a violation below its tolerance. So the least violation is found by iterative refinement
(Gleixner, Steffy and Wolter): the point is kept in rational numbers, and each linear program is about a step from it,
magnified by the violation that is left. When a step cannot remove that, the duals name the rows of a Farkas proof.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import solve_with_multipliers
from sossparse._algebra.numbers import ONE, ZERO, power_of_two, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.linear_bounds import combination
from sossparse._reductions.system import System
from sossparse._support.run import Run

# Each gains about nine digits.
_MOST_ROUNDS = 4
# A violation that a step leaves is real if it is above this share of the last, which is far above the tolerance.
_REAL = 1e-6
# A row with so many times more slack than the violation is left out, since HiGHS would lose digits to it.
_OUT_OF_REACH = 1e12
# The work of a linear program, in nominal seconds: to set it up, and for each entry.
_SETUP_WORK, _ENTRY_WORK = 1e-3, 1e-5


def refute_linear(system: System, run: Run) -> None:
    """Gives the system its `contradiction`, if one is found."""
    sources = [source for source in system.sources() if source.polynomial.degree == 1]
    variables = sorted({variable for source in sources for variable in source.polynomial.variables()})
    column = {variable: place for place, variable in enumerate(variables)}
    sources += [system.ledger.fact_source(b.fact) for (variable, _), b in system.box.items() if variable in column]
    rows = [_normalized(source.polynomial) for source in sources]
    # Minimize s >= 0, where each row may fall short by s. It is the last column.
    matrix = sparse.lil_array((len(rows), len(variables) + 1))
    for number, row in enumerate(rows):
        for variable in row.variables():
            matrix[number, column[variable]] = to_float(row[(variable,)])
    matrix[:, -1] = 1.0
    cost = np.append(np.zeros(len(variables)), 1.0)
    free = np.full(len(variables), np.inf)
    point = dict.fromkeys(variables, ZERO)
    ends = (np.append(-free, 0.0), np.append(free, np.inf))
    for _ in range(_MOST_ROUNDS):
        values = [row.at(point) for row in rows]
        if min(values, default=ZERO) >= 0:
            return
        size = power_of_two(-min(values))
        least = np.array([to_float(-value / size) for value in values])
        least[least < -_OUT_OF_REACH] = -np.inf
        run.work += _SETUP_WORK + _ENTRY_WORK * matrix.nnz
        solution = solve_with_multipliers(cost, matrix, (least, np.full(len(rows), np.inf)), ends, run.remaining)
        if solution is None:
            return
        step, multipliers = solution
        if step[-1] > _REAL:
            if proof := combination([sources[row] for row in np.flatnonzero(multipliers > 1e-14)], {(): -ONE}):
                system.contradiction = system.ledger.add_fact(Polynomial.constant(-1), proof[0])
            return
        for variable, change in zip(variables, step.tolist()):
            point[variable] += size * rational(change)


def _normalized(row: Polynomial) -> Polynomial:
    return row.scaled(1 / max(abs(value) for monomial, value in row.items() if monomial))
