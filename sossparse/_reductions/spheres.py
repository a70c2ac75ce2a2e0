"""Equations that put a group of variables on a sphere or an ellipsoid about the origin: sum(a_i x_i^2) = 1."""

from typing import NamedTuple

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.system import System


class Sphere(NamedTuple):
    """An equality sum(a_i x_i^2) = 1. `weights` has the positive a_i of each variable."""

    equality: int
    weights: dict[int, Rational]


def sphere_weights(equation: Polynomial) -> dict[int, Rational] | None:
    squares = {monomial: value for monomial, value in equation.items() if monomial}
    if not equation.offset or not all(len(m) == 2 and m[0] == m[1] for m in squares):
        return None
    weights = {monomial[0]: -value / equation.offset for monomial, value in squares.items()}
    return weights if weights and min(weights.values()) > 0 else None


def spheres_of(system: System) -> list[Sphere]:
    """The system's spheres of at least two variables. One that shares a variable with an earlier one is left out."""
    found, taken = [], set[int]()
    for equality in system.equalities:
        weights = sphere_weights(system.ledger.equalities[equality])
        if weights and len(weights) > 1 and taken.isdisjoint(weights):
            found.append(Sphere(equality, weights))
            taken.update(weights)
    return found


def implied_bounds(system: System, spheres: list[Sphere]) -> set[int]:
    """The facts among the imposed bounds that hold on the whole of a sphere."""
    weights = {variable: weight for sphere in spheres for variable, weight in sphere.weights.items()}
    return {
        bound.fact
        for (variable, side), bound in system.imposed.items()
        if variable in weights and side * bound.value < 0 and weights[variable] * bound.value**2 >= 1
    }
