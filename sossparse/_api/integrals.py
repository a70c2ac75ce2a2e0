"""Integrals of polynomials against Lebesgue's measure, on a box or a ball. Their coefficients may be unknown."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from sossparse._formats.symbolic.integration import coefficients_in, integrated, with_exact_floats
from sossparse._formats.symbolic.objects import as_sympy, is_variable, shown
from sossparse._formats.symbolic.problems import as_list
from sossparse._support.errors import ModelError


def box_integral(polynomial: Any, box: Mapping[Any, Any]) -> Any:
    """The exact integral of a polynomial over a box, which maps each variable to its pair of ends."""
    if not isinstance(box, Mapping) or not all(map(is_variable, box)):
        raise ModelError("the box must map variables to pairs, as in {x: (-1, 1)}")
    ranges = [(variable, *map(_exact, as_list(ends, constraints=False))) for variable, ends in box.items()]
    for variable, *ends in ranges:
        if len(ends) != 2 or (ends[0] - ends[1]).is_positive:
            raise ModelError(f"the ends of {variable} must be a pair (lower, upper)")
    return integrated(_exact(polynomial), ranges)


def ball_integral(polynomial: Any, variables: Iterable[Any], radius: Any = 1, centre: Any = None) -> Any:
    """The exact integral of a polynomial over a ball in these variables. Its centre is the origin unless given.

    On the unit ball, a monomial with the even powers k_i has the integral prod(Gamma(h_i)) / Gamma(1 + sum(h_i)),
    where h_i = (k_i + 1) / 2 (Folland, 2001). Any other has the integral 0.
    """
    variables, radius = as_list(variables, constraints=False), _exact(radius)
    centre = [0] * len(variables) if centre is None else as_list(centre, constraints=False)
    if not all(map(is_variable, variables)) or not 0 < len(set(variables)) == len(variables) == len(centre):
        raise ModelError("a ball needs different variables, and a centre with a coordinate for each")
    if radius.is_nonpositive or radius.is_infinite:
        raise ModelError(f"the radius must be a positive number, not {shown(radius)}")
    moved = _exact(polynomial).xreplace({v: v + _exact(coordinate) for v, coordinate in zip(variables, centre)})
    terms = []
    for powers, value in coefficients_in(moved, variables).items():
        if not any(power % 2 for power in powers):
            halves = [sp.Rational(power + 1, 2) for power in powers]
            on_unit_ball = sp.Mul(*map(sp.gamma, halves)) / sp.gamma(1 + sum(halves))
            terms.append(value * radius ** (2 * sum(halves)) * on_unit_ball)
    return sp.Add(*terms)


def _exact(expression: Any) -> Any:
    return with_exact_floats(as_sympy(expression))
