"""Barrier certificates (Prajna and Jadbabaie; Kong, He, Song, Hung and Gu).

Let B be negative on the initial set and positive on the unsafe one, and let B' <= -k B on the domain, for a polynomial
k. Then B(t) <= B(0) exp(-K(t)), where K is the integral of k along the trajectory. So B stays negative for as long as
that stays in the domain.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

import sossparse as sos
from sossparse.control._denominators import positive_factor
from sossparse.control._input import Clock, checked_degree, checked_flow, checked_set
from sossparse.control._model import Model
from sossparse.control._results import Proved, approximately
from sossparse.control._shapes import short

# The degrees that are tried if none is given, and the work of the alternation at each.
_DEGREES, _ALTERNATION_WORK = (2, 4, 6, 8), 2.0
# Monomials of B past which no higher degree is tried unasked.
_MOST_MONOMIALS = 250


@dataclass(frozen=True, repr=False)
class Barrier(Proved):
    """No trajectory leads from `initial` to `unsafe` within the `domain`.

    `function` is negative on the first, positive on the second, and cannot rise to 0 within the domain.
    """

    initial: list[Any]
    unsafe: list[Any]
    domain: list[Any]
    function: Any

    def _rows(self) -> list[tuple[str, str]]:
        where = " within the domain" if self.domain else ""
        return [
            ("safe", f"no trajectory{where} leads from the initial set to the unsafe one"),
            ("B", approximately(self.function)),
        ]


def barrier(
    flow: Mapping[Any, Any],
    initial: Any,
    unsafe: Any,
    domain: Any = (),
    degree: int | None = None,
    *,
    time_limit: float | None = None,
) -> Barrier:
    """A proof that no trajectory leads from `initial` to `unsafe` without leaving the `domain`.

    Each set is a relation or a list of them. Without a `degree`, rising ones are tried. Raises `CertificationError` if
    nothing is proved.
    """
    clock, flow = Clock(time_limit), checked_flow(flow)
    degrees = _DEGREES if degree is None else [checked_degree(degree)]
    initial, unsafe, domain = (checked_set(own, flow) for own in (initial, unsafe, domain))
    model = Model(flow, {}, [*initial, *unsafe, *domain])
    _require_apart([*initial, *unsafe], clock)
    sets = np.split(np.array(model.others, object), [len(initial), len(initial) + len(unsafe)])
    first, second, within = ([*own, *model.ties()] for own in sets)
    factor, certificates = positive_factor(model, within, clock)
    for own in degrees:
        if len(monomials := model.monomials(0, own)) > _MOST_MONOMIALS and own != degrees[0]:
            break
        for attempt in (_with_constant_decay, _with_alternation):
            program = sos.SOSProgram()
            B = program.combination(monomials)
            program.add_nonnegative(B <= -1, first)
            program.add_nonnegative(B >= 1, second)
            with suppress(sos.CertificationError):
                exact = attempt(program, B, _Falling(model, factor, within), clock).certify()
                certificates += [*exact.certificates, *model.proofs_of_ties()]
                return Barrier(flow, certificates, initial, unsafe, domain, model.outward(exact[B]))
    raise sos.CertificationError(
        "no barrier was found; a trajectory may lead to the unsafe set. If none does, give a bounded domain or a "
        "higher degree"
    )


def _require_apart(both: list[Any], clock: Clock) -> None:
    if (point := sos.minimize(0, both, budget=1.0, **clock.options(0.2)).point) is not None:
        shown = ", ".join(f"{state} = {value:.4g}" for state, value in list(point.items())[:8])
        raise sos.ModelError(f"the initial and the unsafe set overlap: both hold {shown or 'every point'}")


def _speed(model: Model) -> Any:
    """The typical size of the flow's coefficients, to one digit."""
    sizes = [abs(float(term.as_coeff_Mul()[0])) for rate in model.numerators for term in sp.Add.make_args(rate) if term]
    return short(float(np.exp(np.mean(np.log(sizes or [1.0])))), 1)


class _Falling(NamedTuple):
    """What the condition on B's rate needs: the model, the factor that clears its denominator, and the domain."""

    model: Model
    factor: Any
    domain: list[Any]

    def excess(self, function: Any, decay: Any) -> Any:
        """B' + k B, times a positive polynomial."""
        return self.factor * (self.model.rate_of(function) + decay * self.model.denominator * function)


def _with_constant_decay(program: Any, function: Any, falling: _Falling, clock: Clock) -> Any:
    """A solution with a number as k. A program that the solver finds no values for is not checked."""
    decay = program.parameter("decay")
    program.add_nonnegative(falling.excess(function, decay) <= 0, falling.domain)
    for k in (_speed(falling.model), 0):
        if program.solve(parameters={decay: k}, order=1, check=False, **clock.options()).values is not None:
            result = program.solve(parameters={decay: k}, order=1, **clock.options(0.5))
            if result.status == "optimal":
                return result
    raise sos.CertificationError("no constant will do")


def _with_alternation(program: Any, function: Any, falling: _Falling, clock: Clock) -> Any:
    """A solution with a quadratic as k. From a constant k, it lowers the amount by which the condition fails."""
    speed = _speed(falling.model)
    decay, failure = program.combination(falling.model.monomials(0, 2)), program.scalar("failure")
    growth = 1 + sp.Add(*(z**2 for z in falling.model.states)) ** 2
    program.add_nonnegative(falling.excess(function, decay) <= failure * growth, falling.domain)
    program.add_constraint(failure >= -speed / 100)
    program.minimize(failure)
    result = program.solve(start={decay: speed}, order=1, budget=_ALTERNATION_WORK, **clock.options(0.5))
    if not result.bound < 0 or not (exact := result.certify()).value < 0:
        raise sos.CertificationError("no quadratic was found")
    return exact
