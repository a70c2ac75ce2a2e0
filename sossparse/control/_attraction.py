"""Regions of attraction, as sublevel sets of Lyapunov functions.

Let V be at least a positive multiple of |z|^2, so that the set V <= level is compact. If V falls at least as fast as
such a multiple on that set, no trajectory leaves it, and each tends to z = 0 (Lyapunov).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import sympy as sp

import sossparse as sos
from sossparse.control._enlarging import enlarged
from sossparse.control._input import Clock, checked_degree, checked_flow, exact
from sossparse.control._levels import Sublevel, estimated_level, proved_level
from sossparse.control._model import FEW_STATES, Model
from sossparse.control._networks import sparse_region
from sossparse.control._results import Proved, approximately
from sossparse.control._shapes import Rays, short

# Relative to the Jacobian's size: the real part of an eigenvalue that counts as 0, and the error of a float.
_MARGINAL, _ROUNDING = 1e-10, 1e-12


@dataclass(frozen=True, repr=False)
class RegionOfAttraction(Proved):
    """Every trajectory that starts where `lyapunov` <= `level` stays there, and tends to the `equilibrium`."""

    equilibrium: dict[Any, Any]
    lyapunov: Any
    level: Any

    def _rows(self) -> list[tuple[str, str]]:
        point = ", ".join(f"{state} = {value}" for state, value in self.equilibrium.items() if value != 0)
        return [
            ("attracted", f"to {point or 'the origin'}: every start with V <= {float(self.level):.6g}"),
            ("V", approximately(self.lyapunov)),
        ]


def region_of_attraction(
    flow: Mapping[Any, Any], degree: int = 2, *, equilibrium: Any = None, time_limit: float | None = None
) -> RegionOfAttraction:
    """A proved part of the region of attraction of an equilibrium, by default the origin.

    At degree 2, V is that of the linearization. At a higher even degree it is improved by alternation. A system of more
    than six states gets a sparse quadratic V at any degree. Raises `CertificationError` if nothing is proved.
    """
    clock, degree, flow = Clock(time_limit), checked_degree(degree, 2, is_even=True), checked_flow(flow)
    centre = _equilibrium(flow, equilibrium)
    model = Model(flow, centre)
    jacobian = _stable_jacobian(model)
    if len(flow) > FEW_STATES:
        best = sparse_region(model, clock)
    else:
        quadratic = _of_linearization(model, jacobian)
        if model.angles:
            level = short(estimated_level(model, quadratic), 1)
            model, quadratic = model.fitted_to(quadratic / level)
        best = _dense_region(model, quadratic, degree, clock)
    return RegionOfAttraction(flow, best.certificates, centre, model.outward(best.function), best.level)


def _equilibrium(flow: dict[Any, Any], given: Any) -> dict[Any, Any]:
    """The exact equilibrium. Floats may stand for simple numbers, such as 1/3 or pi."""
    if given is None or isinstance(given, Mapping):
        if others := [state for state in given or () if state not in flow]:
            raise sos.ModelError(f"the equilibrium has a value for {others[0]}, which is no state")
        values = [(given or {}).get(state, 0) for state in flow]
    elif len(values := sp.flatten([given])) != len(flow):
        raise sos.ModelError(f"the equilibrium needs a value for each of the {len(flow)} states")
    point = {state: exact(value) for state, value in zip(flow, values)}
    if not all(value.is_number for value in point.values()):
        raise sos.ModelError("the equilibrium must have a number for each state")
    if (moving := _moving_state(flow, point)) is None:
        return point
    simple = {state: sp.nsimplify(float(value), [sp.pi], tolerance=_ROUNDING) for state, value in point.items()}
    if _moving_state(flow, simple) is None:
        return simple
    rate = flow[moving].xreplace(point).evalf(3)
    raise sos.ModelError(
        f"{'the origin' if given is None else 'that point'} is no equilibrium: there the rate of {moving} is {rate}. "
        "Give one exactly, as equilibrium={state: value}"
    )


def _moving_state(flow: dict[Any, Any], point: dict[Any, Any]) -> Any:
    rates = ((state, rate.xreplace(point)) for state, rate in flow.items())
    return next((state for state, rate in rates if rate != 0 and sp.simplify(rate) != 0), None)


def _stable_jacobian(model: Model) -> Any:
    """The Jacobian at the equilibrium, in floats. All its eigenvalues must lie in the left half-plane."""
    origin = dict.fromkeys(model.states, sp.S.Zero)
    jacobian = np.array(
        [[rate.diff(z).xreplace(origin) if rate.has(z) else 0 for z in model.states] for rate in model.smooth_rates],
        float,
    )
    growth, noise = np.linalg.eigvals(jacobian).real.max(), _MARGINAL * abs(jacobian).max()
    if growth > noise:
        raise sos.ModelError(f"the equilibrium is unstable: an eigenvalue has the real part {growth:.3g}")
    if growth >= -noise:
        raise sos.CertificationError(
            "the linearization does not show that the equilibrium attracts: an eigenvalue has the real part 0. "
            "Seek a Lyapunov function with an SOSProgram of your own"
        )
    return jacobian


def _of_linearization(model: Model, jacobian: Any) -> Any:
    """The quadratic whose rate is -|z|^2 in the linearized system."""
    matrix = scipy.linalg.solve_continuous_lyapunov(jacobian.T, -np.eye(len(jacobian)))
    # More digits are kept where the least eigenvalue would be lost.
    digits = 7 + int(np.log10(np.linalg.cond(matrix)))
    z, size = model.states, abs(matrix).max()
    return sp.Add(*(short(matrix[i, j], digits, size) * z[i] * z[j] for i, j in np.ndindex(matrix.shape)))


def _dense_region(model: Model, quadratic: Any, degree: int, clock: Clock) -> Sublevel:
    """The region of a function of this degree; or that of the `quadratic`, if the other is no larger or fails."""
    if degree == 2:
        return proved_level(model, quadratic, clock)
    start, regions = quadratic / short(estimated_level(model, quadratic), 3), []
    rays = Rays(model.states, start)

    def volume(region: Sublevel) -> float:
        return rays.volume(region.function / region.level)

    with suppress(sos.CertificationError):
        regions.append(proved_level(model, enlarged(model, start, degree, clock.part(0.35)), clock.part(0.8)))
    if not regions:
        return proved_level(model, quadratic, clock)
    with suppress(sos.CertificationError):
        regions += [proved_level(model, quadratic, clock)] if volume(regions[0]) < 1 else []
    return max(regions, key=volume)
