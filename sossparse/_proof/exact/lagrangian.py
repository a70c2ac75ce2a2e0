"""A bound from the multipliers of a local solution, without any SDP.

For multipliers y >= 0 of the inequalities and any z for the equalities, f >= f - y.g - z.h on the feasible set. A
written square w p^2 is also at least its tangent w (2 a p - a^2). If the Lagrangian that is left is a convex quadratic,
its least value on the box is a bound; and at a minimizer's own multipliers and tangents, that is the minimum.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Row, eliminate
from sossparse._algebra.highs import solve_linear
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, float_below, rational, round_down, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._points.evaluation import Evaluator
from sossparse._points.sphere_search import covering_spheres
from sossparse._proof import costs
from sossparse._proof.document.writing import Conclusion, concluded
from sossparse._proof.evidence import Evidence, exact_evidence
from sossparse._proof.exact.convex import least_value
from sossparse._proof.numerical.quadratic import bound_on_box
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Source, Square
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.spheres import spheres_of
from sossparse._reductions.system import System
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# Entries that exact elimination may update: about a second.
_CANCELLING_WORK = 1e6
# On spheres, the squares of more variables than these are written out only for a certificate.
_MANY_VARIABLES = 200
# The share of the bound that is given up for the sake of a short number.
_LOSS = rational(1, 10**12)


def has_quadratic_lagrangian(system: System) -> bool:
    squares = system.statement.squares
    return bool(squares and all(base.degree <= 2 for _, base in squares)) or system.objective.degree <= 2


def lagrangian_evidence(system: System, scaling: Scaling, point: Sequence[float], run: Run) -> Evidence | None:
    """The bound from the Lagrangian at the point's multipliers, or None if that is not a convex quadratic."""
    objective, derivation = _with_tangents(system, list(map(rational, point)))
    if len(system.variables) > _MANY_VARIABLES and covering_spheres(system):
        return _evidence_on_spheres(objective, derivation, system, point, run)
    sources = [source for source in system.sources() if source.polynomial.degree <= 2]
    weights = _multipliers(objective, sources, system, scaling, np.array(point), run)
    with suppress(CertificationError):
        _cancel_free_slopes(objective, sources, weights, system)
        for number, weight in weights.items():
            objective.add_multiple(sources[number].polynomial, -weight)
            sources[number].cite(derivation, weight)
        return exact_evidence(system, *_with_squares(objective, derivation, system, point, run))
    return None


def _evidence_on_spheres(
    objective: Polynomial, derivation: Derivation, system: System, point: Sequence[float], run: Run
) -> Evidence | None:
    """The multiplier of a sphere h = 0 balances the objective's slope along the radius: x.grad f = z x.grad h.

    The slope that is left is tangent to the spheres. So an error in the point changes the Lagrangian's least eigenvalue
    only by that error's square.
    """
    radial_slopes = np.array(point) * Evaluator([objective], len(point)).dense_jacobian(np.array(point))[0]
    for sphere in spheres_of(system):
        equation = system.ledger.equalities[sphere.equality]
        # On the sphere, x.grad h is twice the quadratic part of h.
        multiplier = rational(float(radial_slopes[list(sphere.weights)].sum())) / (-2 * equation.offset)
        objective.add_multiple(equation, -multiplier)
        derivation.multiples.append(Multiple(Polynomial.constant(multiplier), sphere.equality))
    least = bound_on_box(objective, system, point, run)
    later = partial(_concluded, objective, derivation, system, point)
    return None if least is None else Evidence(system, float_below(least), cases=later)


def _with_squares(
    lagrangian: Polynomial, multiples: Derivation, system: System, point: Sequence[float], run: Run
) -> tuple[Rational, Derivation]:
    least, squares = least_value(lagrangian, system, point, run)
    bound = least if least.denominator < 1000 else round_down(least, _LOSS * max(ONE, abs(least)))
    return bound, replace(multiples, squares=[*multiples.squares, *squares, Square(least - bound, UNIT)])


def _concluded(
    lagrangian: Polynomial, multiples: Derivation, system: System, point: Sequence[float], run: Run
) -> Conclusion:
    return concluded(system, *_with_squares(lagrangian, multiples, system, point, run))


def _with_tangents(system: System, point: list[Rational]) -> tuple[Polynomial, Derivation]:
    """The objective as a quadratic, plus the squares w (p - a)^2 of its bases that are not linear."""
    if system.objective.degree <= 2:
        return Polynomial(system.objective), Derivation()
    written, derivation = system.written_squares(), Derivation()
    quadratic = sum_of_squares([(weight, base) for weight, base in written if base.degree < 2])
    for weight, base in written:
        if base.degree == 2:
            level = rational(to_float(base.at(point)))
            derivation.squares.append(Square(weight, base.plus(-level)))
            quadratic.add_multiple(base.scaled(2 * level).plus(-(level**2)), weight)
    return quadratic.plus(system.objective.offset - sum(w * base.offset**2 for w, base in written)), derivation


def _multipliers(
    objective: Polynomial, sources: list[Source], system: System, scaling: Scaling, point: Array, run: Run
) -> dict[int, Rational]:
    """Lagrange multipliers at the point, from a linear program.

    They balance the objective's slope, and lose the least by constraints that are slack.

    What is not balanced costs its size times the distance to the variable's bound, or times its scale if that is less.
    """
    if not sources:
        return {}
    variables, count = np.array(system.variables), len(sources)
    evaluator = Evaluator([objective, *(source.polynomial for source in sources)], len(point))
    columns = np.full(len(point), -1)
    columns[variables], scale = np.arange(len(variables)), abs(np.array(scaling.scale, float))[variables]
    entries = evaluator.first_entries(np.arange(count + 1), columns)
    slopes = (
        sparse.csr_array((entries.at(point), (entries.rows, entries.columns)), shape=(count + 1, len(variables)))
        * scale
    )
    slopes = sparse.csr_array(slopes)
    sizes = abs(slopes).max(axis=1).toarray().ravel()
    sizes[sizes == 0] = 1.0
    slopes = sparse.csr_array(slopes / sizes[:, None])
    ends = np.array([list(map(to_float, system.interval(variable))) for variable in system.variables]).T
    distances = np.clip(np.array([point[variables] - ends[0], ends[1] - point[variables]]) / scale, 0, 1)
    slacks = np.maximum(evaluator.values(point)[1:], 0) / sizes[1:] * [not source.sign for source in sources]
    identity, wanted = sparse.eye_array(len(variables)), slopes[[0]].toarray()[0]
    run.work += costs.multipliers(slopes.nnz)
    # The small price of every multiplier keeps them short where they are not unique.
    cost = np.concatenate([slacks, *distances]) + 1e-9
    limits = np.zeros(len(cost)), np.full(len(cost), np.inf)
    matrix = sparse.hstack([slopes[1:].T, identity, -identity])
    found = solve_linear(cost, matrix, (wanted, wanted), limits, run.remaining + 1, tolerance=1e-10)
    weights = [] if found is None else (found[:count] * sizes[0] / sizes[1:]).tolist()
    return {number: rational(weight) for number, weight in enumerate(weights) if 0 < weight < np.inf}


def _cancel_free_slopes(
    objective: Polynomial, sources: list[Source], weights: dict[int, Rational], system: System
) -> None:
    """A variable that is only linear, and lacks a bound, needs a slope of exactly 0 unless that points to its bound."""
    polynomials = [objective, *(sources[number].polynomial for number in weights)]
    curved = {variable for p in polynomials for monomial in p if len(monomial) > 1 for variable in monomial}
    rows: dict[int, Row] = {
        v: {CONSTANT: -objective.get((v,), ZERO)}
        for v in system.variables
        if v not in curved and not system.is_boxed(v)
    }
    sizes = {variable: abs(row[CONSTANT]) for variable, row in rows.items()}
    for number, weight in weights.items():
        for monomial, value in sources[number].polynomial.items():
            if len(monomial) == 1 and monomial[0] in rows:
                rows[monomial[0]][number] = value
                rows[monomial[0]][CONSTANT] += weight * value
                sizes[monomial[0]] += abs(weight * value)
    must_vanish = [
        {unknown: value for unknown, value in row.items() if value}
        for variable, row in rows.items()
        if (variable, -1 if row[CONSTANT] > 0 else 1) not in system.box or abs(row[CONSTANT]) < sizes[variable] / 10**9
    ]
    if any(CONSTANT in row for row in must_vanish):
        for number, image in eliminate(must_vanish, weight=weights.__getitem__, work=_CANCELLING_WORK).solved.items():
            weights[number] += image.get(CONSTANT, ZERO)
    if any(weight < 0 and not sources[number].sign for number, weight in weights.items()):
        raise CertificationError("a multiplier would have to be negative")
