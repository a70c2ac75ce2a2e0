"""Bounds on averages over infinite time (Tobasco, Goluskin and Doering).

On a bounded trajectory, the rate of any function V has the average 0. So if quantity + V' <= bound everywhere, the
average of the quantity is at most that bound.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

import sossparse as sos
from sossparse.control._denominators import positive_factor
from sossparse.control._input import Clock, checked_degree, checked_flow, exact, require_states
from sossparse.control._model import Model
from sossparse.control._results import Proved


@dataclass(frozen=True, repr=False)
class TimeAverage(Proved):
    """On every bounded trajectory, the average of `quantity` over all time is at most `bound`.

    `function` is the V that shows it. A state that occurs only within sines and cosines need not stay bounded.
    """

    quantity: Any
    bound: Any
    function: Any

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("average", f"of {self.quantity}, on every bounded trajectory"),
            ("at most", f"about {float(self.bound):.7g}"),
        ]


def time_average(
    flow: Mapping[Any, Any], quantity: Any, degree: int, *, time_limit: float | None = None
) -> TimeAverage:
    """A proved upper bound on the quantity's average over every bounded trajectory, from a function of this degree.

    For a lower bound, pass the quantity's negative. Raises `CertificationError` if nothing is proved.
    """
    clock, degree, flow, quantity = Clock(time_limit), checked_degree(degree), checked_flow(flow), exact(quantity)
    if not isinstance(quantity, sp.Expr):
        raise sos.ModelError(f"the quantity must be an expression, not {quantity}")
    require_states([quantity], flow)
    model = Model(flow, {}, [quantity])
    waves = [variable for angle in model.angles.values() for variable in (angle.sine, angle.versine)]
    variables = [*(z for z in model.states if z not in model.pure_angles), *waves]
    # The square of a sine is a polynomial in the cosine.
    monomials = [m for m in model.monomials(1, degree, variables) if all(sp.degree(m, s) < 2 for s in waves[::2])]
    given = model.ties(0)
    factor, certificates = positive_factor(model, given, clock)
    program = sos.SOSProgram()
    V, bound = program.combination(monomials), program.scalar("bound")
    program.add_nonnegative(factor * (model.denominator * (bound - model.others[0]) - model.rate_of(V)), given)
    program.minimize(bound)
    result = program.solve(order=1, **clock.options())
    if result.status == "unbounded":
        raise sos.CertificationError("no trajectory is bounded, so there is no average to bound")
    if result.status not in ("optimal", "bound_only"):
        raise sos.CertificationError(f"no bound was found with a function of degree {degree}; try a higher one")
    proved = result.certify()
    return TimeAverage(flow, [*certificates, *proved.certificates], quantity, proved.value, model.outward(proved[V]))
