"""The greatest level up to which a given Lyapunov function can be proved to fall."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

import sossparse as sos
from sossparse.control._input import Clock
from sossparse.control._model import TIE_DEGREE, Model
from sossparse.control._shapes import Rays, numeric, short

# The relative accuracy of a level: for polynomial flows in up to three states, and for all others, which cost more.
_FINE, _COARSE = 1e-5, 1e-2
# A level that fails is lowered by a share that grows tenfold each time, up to the last; but by at most a factor of 4.
_LONGEST_STEP, _LAST_STEP = 4.0, 1e8
# Beyond this angle, Taylor's bounds say nothing of a sine.
_WIDEST_ANGLE = 3.0
# The moments of an SDP that is solved in a fraction of a second.
_FEW_MOMENTS = 500


class Sublevel(NamedTuple):
    """The set `function` <= `level`, with the certificates that it is attracted to the origin."""

    function: Any
    level: Any
    certificates: list[Any]


def tie_degree(model: Model) -> int:
    """The degree of the Taylor bounds on an angle: a higher one where few variables make that affordable."""
    return TIE_DEGREE + 2 if len(model.angles) == 1 and len(model.states) <= 2 else TIE_DEGREE


def is_cheap(variables: int, order: int) -> bool:
    return math.comb(variables + 2 * order, variables) <= _FEW_MOMENTS


def order_for(rate: Any) -> int:
    """The order of the identity that shows this rate to be negative: one above the least, if that is cheap."""
    count, least = len(rate.free_symbols), (sp.total_degree(sp.expand(rate)) + 1) // 2
    return int(least + 1 if is_cheap(count, least + 1) else least)


def proved_level(model: Model, function: Any, clock: Clock) -> Sublevel:
    """Nearly the greatest level at which the proof succeeds, or else `CertificationError`."""
    rate, size = model.rate_of(function), sp.Add(*(z**2 for z in model.states))
    program, order = sos.SOSProgram(), order_for(rate)
    if tie_degree(model) > TIE_DEGREE:
        order = max(order, tie_degree(model) // 2 + 1)
    ties = model.ties(tie_degree(model))
    # The hypothesis joins all states. Only changes of sign split the blocks without a loss.
    form: dict[str, Any] = {"order": order, "sparsity": "term", "closure": "sign"}
    level, margin = program.parameter("level"), program.scalar("margin")
    given = [function <= level, *ties]
    program.add_nonnegative(-rate - margin * size, given)
    program.maximize(margin)

    def margin_at(trial: Any) -> float:
        """How much faster than |z|^2 the function seems to fall below this level."""
        result = program.solve(parameters={level: trial}, check=False, **form, **clock.options(0.5))
        return -math.inf if result.value is None else result.value

    accuracy = _FINE if len(model.states) <= 3 and not model.angles else _COARSE
    for trial, room in good_levels(margin_at, estimated_level(model, function), accuracy):
        fixed = sos.SOSProgram()
        fixed.add_nonnegative(-rate - short(room / 4, 1) * size, [function <= trial, *ties])
        if model.denominator != 1:
            fixed.add_nonnegative(model.denominator > 0, [function <= trial, *ties])
        if (result := fixed.solve(**form, **clock.options())).status == "optimal":
            lemmas = [_positivity(function, size, clock), *model.proofs_of_ties(tie_degree(model))]
            return Sublevel(function, trial, [*result.certify().certificates, *lemmas])
    raise sos.CertificationError("no level was found below which the Lyapunov function can be proved to fall")


def good_levels(margin_at: Callable[[Any], float], high: float, accuracy: float) -> Iterator[tuple[Any, float]]:
    """Levels below `high` with a positive margin, each with that. The first is about within `accuracy` of the greatest.

    The others lie ever further below it, in case its proof fails.
    """
    digits, step, high_margin = 2 - round(math.log10(accuracy)), accuracy, -math.inf
    while (margin := margin_at(level := short(high / min(1 + step, _LONGEST_STEP), digits))) <= 0:
        high, high_margin, step = float(level), margin, 10 * step
        if step > _LAST_STEP:
            return
    # The secant's zero, as long as that promises a gain. Each failure halves the next step, so that it cannot creep.
    caution = 1.0
    while (gain := caution * (high - level) * (margin / (margin - high_margin) or 0.5)) > 2 * accuracy * level:
        trial = short(float(level + gain) * (1 - accuracy / 2), digits)
        if (found := margin_at(trial)) > 0:
            level, margin, caution = trial, found, 1.0
        else:
            high, high_margin, caution = float(trial), found, caution / 2
    yield level, margin
    for share in (1 - 10 * accuracy, 0.5, 0.1):
        if (margin := margin_at(trial := short(share * float(level), digits))) > 0:
            yield trial, margin


def estimated_level(model: Model, function: Any) -> float:
    """The least value of the function at which, on some ray, it stops falling or an angle becomes too wide."""
    rays = Rays(model.states, function)
    rate = sp.Add(*(function.diff(z) * own for z, own in zip(model.states, model.smooth_rates)))
    radii = np.min(
        [rays.reach(own) for own in (rate, *(angle**2 - _WIDEST_ANGLE**2 for angle in model.angles))], axis=0
    )
    return float(numeric(model.states, function)(radii * rays.directions).min())


def _positivity(function: Any, size: Any, clock: Clock) -> Any:
    """The certificate that the function is at least a positive multiple of |z|^2."""
    program = sos.SOSProgram()
    least = program.scalar("least")
    program.add_sos(function - least * size)
    program.maximize(least)
    if not (greatest := program.solve(check=False, **clock.options()).value or 0) > 0:
        raise sos.CertificationError("the Lyapunov function could not be proved positive")
    return sos.prove(function >= short(greatest / 2, 1) * size, **clock.options())
