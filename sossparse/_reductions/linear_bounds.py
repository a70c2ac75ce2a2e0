"""The tightest bounds that the linear constraints give together: a linear program each, with its dual made exact."""

import time

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Row, eliminate
from sossparse._algebra.highs import LinearProgram, WarmSimplex
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import Derivation, Source
from sossparse._reductions.propagation import loosened
from sossparse._reductions.system import LOWER, UPPER, System, end_of
from sossparse._support.run import Run

# Each takes two linear programs, so the work is quadratic in their number.
_MOST_VARIABLES = 120
# The share of a range that a new bound must remove to be worth its lemma.
_WORTH_NOTING = 0.01


def tighten_linear(system: System, run: Run) -> bool:
    """Minimizes and maximizes the variables under the linear constraints. Returns whether a bound was found."""
    sources = [source for source in system.sources() if source.polynomial.degree == 1]
    variables = sorted({variable for source in sources for variable in source.polynomial.variables()})
    if len(sources) < 2 or len(variables) > _MOST_VARIABLES:
        return False
    column = {variable: place for place, variable in enumerate(variables)}
    sources += [system.ledger.fact_source(b.fact) for (variable, _), b in system.box.items() if variable in column]
    rows = np.zeros((len(sources), len(variables) + 1))
    for row, source in zip(rows, sources):
        size = max(abs(value) for monomial, value in source.polynomial.items() if monomial)
        for monomial, value in source.polynomial.items():
            row[column[monomial[0]] if monomial else -1] = np.clip(to_float(value / size), -1e18, 1e18)
    matrix, free = sparse.csr_array(rows[:, :-1]), np.full(len(variables), np.inf)
    pattern = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    open_ends, found = {(variable, side) for variable in variables for side in (LOWER, UPPER)}, False
    simplex = WarmSimplex(is_scaled=False)
    basis = None
    deadline = time.monotonic() + run.remaining
    for variable, side in sorted(open_ends):
        if (variable, side) not in open_ends or system.contradiction is not None or run.remaining <= 0:
            continue
        cost = np.zeros(len(variables))
        cost[column[variable]] = side
        outcome = simplex.solve(LinearProgram(cost, *pattern, matrix.data, -rows[:, -1], -free, free), basis, deadline)
        if outcome.row_duals is None:
            continue
        if outcome.x is None:
            # No point is feasible. The least common slack that makes one so has the proof as its dual.
            duals = simplex.least_violation(0 * cost, deadline).row_duals
            if duals is not None and (proof := combination(_active(sources, duals), {(): -ONE})):
                system.contradiction = system.ledger.add_fact(Polynomial.constant(-1), proof[0])
            break
        basis, point = outcome.basis, outcome.x.tolist()
        open_ends = {(v, s) for v, s in open_ends if system.improves(v, s, point[column[v]], _WORTH_NOTING)}
        if (variable, side) in open_ends and (
            proof := combination(_active(sources, outcome.row_duals), {(variable,): side * ONE})
        ):
            reason, exact = proof[0], -side * proof[1]
            closes = exact == end_of(system.interval(variable), -side)
            system.derive_bound(variable, side, exact if closes else loosened(exact, side), reason, impose=True)
            found = True
    return found


def _active(sources: list[Source], duals: Array) -> list[Source]:
    return [sources[row] for row in np.flatnonzero(duals > 1e-14)]


def combination(active: list[Source], target: dict[Monomial, Rational]) -> tuple[Derivation, Rational] | None:
    """A nonnegative combination that equals `target`, but for its constant if `target` has none; and that constant."""
    equations: dict[Monomial, Row] = {monomial: {CONSTANT: -value} for monomial, value in target.items()}
    for number, source in enumerate(active):
        for monomial, value in source.polynomial.items():
            if monomial or () in target:
                equations.setdefault(monomial, {})[number] = value
    echelon = eliminate(list(equations.values()))
    weights = {number: row[CONSTANT] for number, row in echelon.solved.items() if CONSTANT in row}
    if echelon.inconsistent or min(weights.values(), default=-1) < 0:
        return None
    reason = Derivation()
    for number, weight in weights.items():
        active[number].cite(reason, weight)
    return reason, sum(weight * active[number].polynomial.offset for number, weight in weights.items())
