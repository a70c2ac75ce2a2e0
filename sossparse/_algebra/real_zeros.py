"""Parts of the real zero set that some polynomials share, found by exact factoring and substitution.

The search is not complete. It follows each factor that can be solved for a variable, which finds the equilibria of most
vector fields that people write. Since it is exact, their coefficients may have any number of digits.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly

from sossparse._algebra.flint_polynomials import Poly

# Systems that one search examines; the shortest polynomials of each that it factors; and the terms of such a one.
_MOST_SYSTEMS, _MOST_FACTORED, _MOST_TERMS = 40, 3, 500
# Lines along which a factor is tested for real roots, and points at which a component is tested for signs.
_LINES, _SAMPLES = 8, 8


class Component(NamedTuple):
    """The points `images`(t), for all real t at which `equation` vanishes. An equation of 0 holds everywhere.

    The equation is a power of an irreducible polynomial, all of whose real factors change sign. A polynomial vanishes
    on the component only if, with the images put in, it is a multiple of that (the sign-changing criterion).
    """

    images: list[Poly]
    equation: Poly

    def remainder(self, poly: Poly) -> Poly:
        """A linear map that is zero on the polynomials that vanish here, to the power that the equation has."""
        image = poly.compose(*self.images)
        return image if self.equation.is_zero() else image % self.equation

    def positive(self, polys: Sequence[Poly]) -> list[bool] | None:
        """Which polynomials are positive, and which zero, on a part that is dense in Zariski's sense.

        It is None if no such part is found on which none of them is negative.
        """
        is_positive = [not self.remainder(poly).is_zero() for poly in polys]
        if not all(is_positive) and any(power > 1 for _, power in self.equation.factor_squarefree()[1]):
            # One that vanishes here may be negative close by, and cancel squares that vanish to a lower power.
            return None
        others = [poly.compose(*self.images) for poly, flag in zip(polys, is_positive) if flag]
        if all(poly.is_constant() and poly.leading_coefficient() > 0 for poly in others):
            return is_positive
        count = len(self.images)
        if self.equation.is_zero():
            # The origin, and random points near it.
            points = np.random.default_rng(0).integers(-8, 9, (_SAMPLES, count))
            points[0] = 0
            is_met = any(all(poly(*(fmpq(k, 16) for k in point)) > 0 for poly in others) for point in points.tolist())
            return is_positive if is_met else None
        variables = {v for poly in (self.equation, *self.images) for v, power in enumerate(poly.degrees()) if power > 0}
        if len(variables) > 1:
            return None
        line = [(0, 10 if variable in variables else 0) for variable in range(count)]
        roots = [root.real for root, _ in _on_line(self.equation, line).complex_roots()]
        return is_positive if all(_value(_on_line(p, line), root) > 0 for p in others for root in roots) else None


def zeros_of_squares(polys: Sequence[Poly]) -> list[Component]:
    """Components on which each s_i vanishes, if sum(s_i^2) is a combination of these polynomials.

    Where a factor divides them all m times, it divides each s_i at least m / 2 times.
    """
    ring = polys[0].context()
    variables, common = list(ring.gens()), ring.constant(0)
    for poly in sorted(polys, key=len):
        if (common := common.gcd(poly)).is_constant():
            break
    factors = common.factor()[1] if len(common) <= _MOST_TERMS else []
    found = [Component(variables, factor ** ((power + 1) // 2)) for factor, power in factors if _is_real(factor)]
    systems = islice(_systems([poly // common for poly in polys], variables), _MOST_SYSTEMS)
    return found + [component for component in systems if component]


def _systems(polys: Sequence[Poly], images: list[Poly]) -> Iterator[Component | None]:
    """The components of the common zeros, after the substitution `images`. There is a None for each further system."""
    yield None
    polys = sorted((poly for poly in polys if not poly.is_zero()), key=lambda poly: (poly.total_degree(), len(poly)))
    if not polys:
        yield Component(images, 0 * images[0])
        return
    short = [poly for poly in polys[:_MOST_FACTORED] if len(poly) <= _MOST_TERMS]
    choices = [[(factor, _solved(factor)) for factor, _ in poly.factor()[1]] for poly in short]
    # Each common zero is one of a factor of any polynomial. That with the fewest unsolved factors loses the fewest.
    chosen = min(choices, key=lambda own: len([factor for factor, step in own if step is None]), default=[])
    for factor, step in chosen:
        if step is not None:
            if all(_terms_after(poly, step) <= _MOST_TERMS**2 for poly in (*polys, *images)):
                yield from _systems([p.compose(*step) for p in polys], [image.compose(*step) for image in images])
        elif all((poly % factor).is_zero() for poly in polys) and _is_real(factor):
            yield Component(images, factor)
        elif factor.total_degree() == 2:
            # A quadratic that keeps its sign is zero only where its gradient is.
            yield from _systems([*polys, *map(factor.derivative, range(len(images)))], images)


def _terms_after(poly: Poly, images: Sequence[Poly]) -> int:
    """A bound on the terms that a substitution gives: a sum of n terms has C(n + d - 1, d) in its d-th power."""
    degrees = [max(int(degree), 0) for degree in poly.degrees()]
    return len(poly) * prod(comb(max(len(image), 1) + d - 1, d) for image, d in zip(images, degrees))


def _solved(factor: Poly) -> list[Poly] | None:
    """The substitution that solves factor = 0 for a variable that occurs in just one term, of degree 1; or None."""
    images = list(factor.context().gens())
    for variable, power in enumerate(factor.degrees()):
        if power == 1 and (slope := factor.derivative(variable)).is_constant():
            images[variable] -= factor / slope
            return images
    return None


def _is_real(factor: Poly) -> bool:
    """Whether each real factor of a polynomial that is irreducible over the rationals is shown to change sign.

    That is so if it has degree 1 in some variable, or if it has as many distinct real roots on some line as its degree.
    """
    if 1 in factor.degrees():
        return True
    lines = np.random.default_rng(0).integers(-9, 10, (_LINES, factor.context().nvars(), 2)).tolist()
    restrictions = (_on_line(factor, line) for line in lines)
    return any(own.degree() == factor.total_degree() and _has_distinct_real_roots(own) for own in restrictions)


def _has_distinct_real_roots(poly: Any) -> bool:
    """Whether all roots of a polynomial in one variable are real and distinct.

    By Sturm's theorem that is so just if its sequence has a polynomial of each lower degree, all with leading
    coefficients of one sign. No root is computed, which could take very long where two are close.
    """
    upper = poly / poly.leading_coefficient()
    lower = upper.derivative()
    while upper.degree() > 0:
        if lower.degree() != upper.degree() - 1 or lower.leading_coefficient() < 0:
            return False
        upper, lower = lower / lower.leading_coefficient(), -(upper % lower)
    return True


def _on_line(poly: Poly, line: Sequence[Sequence[int]]) -> Any:
    """The polynomial in t, where each variable is (start + slope t) / 10."""
    restricted = fmpq_poly(0)
    for powers, value in poly.terms():
        term = fmpq_poly([value])
        for ends, power in zip(line, powers):
            term *= fmpq_poly(list(ends), 10) ** int(power)
        restricted += term
    return restricted


def _value(poly: Any, ball: Any) -> Any:
    """A ball that holds the values of a polynomial in one variable on this ball."""
    return sum(coefficient * ball**power for power, coefficient in enumerate(poly.coeffs())) + 0 * ball
