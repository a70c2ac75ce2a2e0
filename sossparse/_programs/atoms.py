"""The dual functional of a condition as a measure on a few points, where it is one."""

from math import comb

import numpy as np
from scipy.optimize import nnls

from sossparse._algebra.monomial_arrays import Array, Terms, basis_of, multiply, values_at
from sossparse._algebra.numbers import to_float
from sossparse._points.extraction import LARGEST_BASIS, atoms_of
from sossparse._programs.joint import Piece
from sossparse._programs.solutions import Solution
from sossparse._reductions.scaling import normalized

# In the scaled SDP: how far atoms may miss an integral or the domain, and a moment that counts as zero.
_MISS, _NOTHING = 2e-4, 1e-7


def atoms_of_condition(solution: Solution, piece: Piece) -> list[tuple[float, list[float]]] | None:
    """Weights and points of the domain that give the functional's values on all parts of the condition; or None.

    Higher moments need not fit. They are often free, and then as large as the solver left them.
    """
    joint, y, scaling = solution.joint, solution.moments, piece.scaling
    if y is None:
        return None

    def moments(rows: Array) -> Array:
        return joint.moments_of(piece, y, rows)

    parts = Terms.of([normalized(scaling.inward(part))[0] for part in piece.condition.parts.values() if part])
    wanted = np.bincount(parts.owner, parts.values * np.nan_to_num(moments(parts.rows)))
    if (size := abs(wanted).max(initial=0)) <= _NOTHING:
        return []
    variables = range(len(scaling.scale))
    shifts = basis_of(variables, 1)
    for degree in range(max(piece.formulation.cover.orders)):
        if comb(len(variables) + degree, degree) > LARGEST_BASIS:
            break
        basis = basis_of(variables, degree)
        products = multiply(basis.repeat(len(basis), 0), np.tile(basis, (len(basis), 1)))
        table = moments(multiply(np.tile(products, (len(shifts), 1)), shifts.repeat(len(products), 0)))
        matrix, *shifted = table.reshape(len(shifts), len(basis), len(basis))
        points = None if np.isnan(table).any() else atoms_of(matrix, np.array(shifted))
        if points is not None and all(_is_in_domain(piece, point) for point in points):
            columns = [np.append(_values(parts, point), values_at(products, point)) for point in points]
            weights, miss = nnls(np.array(columns).T, np.append(wanted, matrix))
            if miss <= _MISS * size:
                factor = to_float(joint.size / piece.size)
                atoms = [(factor * w, _unscaled(piece, point)) for w, point in zip(weights.tolist(), points) if w > 0]
                return sorted(atoms, key=lambda atom: atom[1])
    return None


def _values(terms: Terms, point: Array) -> Array:
    return np.bincount(terms.owner, terms.values * values_at(terms.rows, point))


def _is_in_domain(piece: Piece, point: Array) -> bool:
    domain = piece.condition.domain
    constraints = [*domain.facts, *domain.equalities, *(-equality for equality in domain.equalities)]
    terms = Terms.of([normalized(piece.scaling.inward(constraint))[0] for constraint in constraints])
    return bool((_values(terms, point) >= -_MISS).all())


def _unscaled(piece: Piece, point: Array) -> list[float]:
    images = (piece.scaling.inward.of_monomial((variable,)) for variable in range(len(point)))
    return [float(_values(Terms.of([image]), point)[0]) for image in images]
