"""Cases of equality with small whole ratios, and the face of the Gram matrices that they force.

Where the claim is tight, each part of the identity is 0. So the squares under a weight that is positive there vanish.
"""

from itertools import product

import numpy as np

from sossparse._algebra.flint_polynomials import Poly
from sossparse._algebra.monomial_arrays import Array
from sossparse._proof.exact.face_rounding import Face
from sossparse._proof.exact.face_search import short_vectors
from sossparse._provers.elimination.lemmas import by_power, variables_of
from sossparse._provers.positivstellensatz.identity_form import Algebra, Block, exponents

# A value below this share of its terms is taken for 0.
_NOISE = 1e-12
_COORDINATES, _MOST_POINTS = (0, 1, -1, 2, -2, 3, 4), 3_000


def feasible_points(algebra: Algebra) -> Array:
    """A grid of points that satisfy the hypotheses other than the denial, as rows.

    A point is moved along its ray to meet an equation.
    """
    count = len(algebra.free)
    choices = _COORDINATES[: int(_MOST_POINTS ** (1 / max(count, 1)))]
    points = np.zeros((len(choices) ** count, algebra.ring.nvars()))
    points[:, algebra.free] = list(product(choices, repeat=count))
    for equation in algebra.others[:1]:
        if variables_of(equation.poly) <= set(algebra.free) and not algebra.is_homogeneous:
            points = _on_equation(points, equation.poly)
    if algebra.is_homogeneous:
        points = points[points.any(axis=1)]
        points /= abs(points).max(axis=1, keepdims=True)
    for variable in sorted(algebra.definitions, reverse=True):
        rest, *higher = by_power(algebra.definitions[variable].poly, variable)
        powers = -values(rest, points) / float(higher[-1].leading_coefficient())
        points[:, variable] = np.where(powers < 0, np.nan, abs(powers) ** (1 / len(higher)))
    for hypothesis in algebra.hypotheses[:-1]:
        points = points[values(hypothesis.poly, points) >= 0]
    for equation in algebra.equations:
        points = points[values(equation.poly, points) == 0]
    return points


def values(poly: Poly, points: Array) -> Array:
    terms = _monomials(exponents(poly), points) * [float(value) for value in poly.coeffs()]
    return np.where(abs(terms.sum(axis=1)) <= _NOISE * abs(terms).sum(axis=1), 0.0, terms.sum(axis=1))


def forced_face(blocks: list[Block], zeros: Array) -> Face:
    """For each block, short integer rows that span the polynomials which vanish at the zeros of positive weight."""
    face = []
    for block in blocks:
        rows = np.eye(len(block.basis), dtype=np.int64)
        kernel = _monomials(np.array(block.basis), zeros[values(block.weight, zeros) > 0])
        kernel = kernel[kernel.any(axis=1)]
        if len(kernel):
            _, sizes, directions = np.linalg.svd(kernel / np.linalg.norm(kernel, axis=1)[:, None], full_matrices=False)
            rows = short_vectors(rows, directions[sizes > 1e-9].T, _NOISE)
        face.append(rows)
    return face


def _monomials(powers: Array, points: Array) -> Array:
    return np.asarray((points[:, None] ** powers).prod(axis=2))


def _on_equation(points: Array, poly: Poly) -> Array:
    """The points themselves, and their positive multiples at which the polynomial vanishes."""
    powers = exponents(poly)
    terms = _monomials(powers, points) * [float(value) for value in poly.coeffs()]
    found = list(points)
    for point, row in zip(points, terms):
        roots = np.roots(np.bincount(powers.sum(axis=1), row)[::-1])
        found += [point * root.real for root in roots if root.real > 0 and not root.imag]
    return np.array(found)
