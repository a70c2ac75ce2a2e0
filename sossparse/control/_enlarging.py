"""A Lyapunov function of higher degree with a larger sublevel set, by alternation. Nothing is proved here.

V must fall on the set V <= 1. That hypothesis holds the unknown coefficients of V, so the program alternates between
them and the hypothesis's multiplier. Lowering V on the set's boundary moves that outwards; the objective weighs each
boundary point by the volume that this adds. After some rounds the boundary has moved, and the weights are taken anew.
"""

import logging
import math
from typing import Any

import numpy as np
import scipy.linalg
import sympy as sp

import sossparse as sos
from sossparse.control._input import Clock
from sossparse.control._levels import is_cheap, order_for, tie_degree
from sossparse.control._model import Model
from sossparse.control._shapes import Rays, numeric, short

# Stages, each with its own weights; the work of each; and the share of the volume that a stage must add.
_MOST_STAGES, _STAGE_WORK, _LEAST_GAIN = 12, 1.5, 0.004
# A function with more monomials than this gets only so many stages, since each takes seconds.
_FEW_MONOMIALS, _FEW_STAGES = 40, 3
# How much of the starting function's size V keeps, and of its rate.
_KEPT = sp.Rational(1, 1000)
# A stage begins with a smaller set, so that the multiplier has room to change.
_ROOM = sp.Rational(21, 20)
# The first begins with a far smaller one, since the level of the start is only an estimate.
_FIRST_ROOM = 2
# The degrees of Taylor polynomials that may stand for rates with angles, and the share of its decay that V then keeps.
_TAYLOR_DEGREES, _SPARE_DECAY = (3, 5, 7), 0.2
# The region keeps to angles at which the last term of the sine's Taylor polynomial is at most this.
_SINE_ERROR = 0.04


def enlarged(model: Model, start: Any, degree: int, clock: Clock) -> Any:
    """A function V of this degree that seems to fall on a large set V <= 1, as the quadratic `start` does."""
    z, rays, monomials = model.states, Rays(model.states, start), model.monomials(2, degree)
    program = sos.SOSProgram()
    V = program.combination(monomials)
    program.add_sos(V - _KEPT * start)
    _require_falling(program, V, degree, start, model)
    # The proof will know a sine only to within the last term of its Taylor bounds.
    power = tie_degree(model) - 1
    for angle in model.angles:
        program.add_sos(V - angle**2 / short((_SINE_ERROR * math.factorial(power)) ** (2 / power), 2))
    # In a model with angles, the start may reach past the angles that are allowed.
    best, volume = _FIRST_ROOM * start * (2 if model.angles else 1), 0.0
    for _ in range(_MOST_STAGES if len(monomials) <= _FEW_MONOMIALS else _FEW_STAGES):
        weights = _growth_of_volume(best, monomials, z, rays)
        program.minimize(sp.Add(*(V.coeff(m).subs(dict.fromkeys(z, 0)) * w for m, w in zip(monomials, weights))))
        result = program.solve(start={V: best * _ROOM}, check=False, budget=_STAGE_WORK, **clock.options())
        if result.values is None or (grown := rays.volume(found := _rounded(result[V]))) <= volume:
            break
        best, volume, has_stalled = found, grown, grown < (1 + _LEAST_GAIN) * volume
        logging.getLogger("sossparse").info("the region is %.4g times that of the quadratic", volume)
        if has_stalled or result.stop_reason == "time_limit" or clock.left <= 0:
            break
    return best


def _require_falling(program: Any, function: Any, degree: int, start: Any, model: Model) -> None:
    """Requires the function to fall where it is at most 1, at a share of the rate at which `start` falls at the origin.

    Sines and cosines as further variables would cost too much to solve many times. The rates' Taylor polynomials stand
    in for them, and the function must then fall faster, to leave room for their error.
    """
    z, rates, factor, share = model.states, model.numerators, model.denominator, _KEPT
    if model.angles:
        length = _taylor_degree(model, degree)
        rates, factor, share = [_taylor(rate, z, length) for rate in model.smooth_rates], sp.S.One, _SPARE_DECAY
    origin = dict.fromkeys(z, sp.S.Zero)
    fall, size = (np.array(sp.hessian(own, z).xreplace(origin), float) for own in (-_rate(start, z, rates), start))
    decay = short(float(share) * scipy.linalg.eigvalsh(fall, size)[0], 1)
    order = order_for(_rate(sp.Add(*z) ** degree, z, rates))
    program.add_nonnegative(-_rate(function, z, rates) - decay * factor * function, [function <= 1], order=order)


def _taylor_degree(model: Model, degree: int) -> int:
    affordable = (k for k in _TAYLOR_DEGREES if is_cheap(len(model.states), (degree + k + 1) // 2 + 1))
    return max(affordable, default=_TAYLOR_DEGREES[0])


def _rate(function: Any, states: list[Any], rates: list[Any]) -> Any:
    return sp.Add(*(function.diff(z) * rate for z, rate in zip(states, rates)))


def _taylor(rate: Any, states: list[Any], length: int) -> Any:
    """The Taylor polynomial of a rate at the origin, with short coefficients."""
    t = sp.Dummy()
    along, terms = rate.xreplace({z: t * z for z in states}), []
    for degree in range(1, 1 + length):
        along = along.diff(t) / degree
        terms.append(along.xreplace({t: sp.S.Zero}))
    return _rounded(sp.expand(sp.Add(*terms)))


def _rounded(polynomial: Any) -> Any:
    return sp.Add(
        *(short(float(value), 10) * m for m, value in sp.expand(polynomial.evalf()).as_coefficients_dict().items())
    )


def _growth_of_volume(function: Any, monomials: list[Any], states: list[Any], rays: Rays) -> list[Any]:
    """For each monomial, by how much the volume of the set V <= 1 falls as its coefficient rises, up to one factor.

    A ray of length r carries the volume r^n. Its end moves by the change of V over the slope of V along the ray.
    """
    radii = rays.reach(function - 1)
    ends = radii * rays.directions
    slopes = numeric(states, _rate(function, states, states))(ends)
    weights = radii ** len(states) / np.maximum(slopes, np.median(slopes) / 10)
    means = [float(weights @ numeric(states, monomial)(ends) / weights.sum()) for monomial in monomials]
    # A mean that is 0 by symmetry must not come out as a tiny number.
    sizes = [float(weights @ abs(numeric(states, monomial)(ends)) / weights.sum()) for monomial in monomials]
    return [short(mean, 4, size) for mean, size in zip(means, sizes)]
