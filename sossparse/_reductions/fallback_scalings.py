"""Other scalings to try after numerical trouble."""

from collections.abc import Sequence

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, log_size, power_of_two, rational, round_to
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._reductions.scaling import Scaling, held_still
from sossparse._reductions.system import System

# Near a good point, the objective should vary by no more than this many times its value over the unit box.
_LOCAL_VARIATION = 256


def scaling_near(system: System, scaling: Scaling, point: Sequence[float], shift: bool) -> Scaling:
    """Centred on a good point and narrowed, so that the optimal value is no longer a difference of large numbers."""
    two_valued, paired = held_still(system)
    centre, scale = list(scaling.centre), list(scaling.scale)
    movable = [variable for variable in system.variables if variable not in two_valued]
    for variable in movable:
        if shift and variable not in paired:
            centre[variable] = rational(point[variable])
        if not system.is_boxed(variable):
            distance = abs(rational(point[variable]) - centre[variable]) + abs(
                centre[variable] - scaling.centre[variable]
            )
            if distance > 4 * abs(scale[variable]):
                scale[variable] *= power_of_two(distance / abs(scale[variable]))
    limit = _LOCAL_VARIATION * max(ONE, abs(system.objective.at([rational(value) for value in point])))
    shortened = list(centre)
    for variable in movable if shift else ():
        shortened[variable] = _shortened(centre[variable], scale[variable])
    wide = Scaling(tuple(shortened), tuple(scale))
    if all(abs(value) <= 4 * limit for monomial, value in wide.objective_of(system).items() if monomial):
        return wide
    objective = Scaling(tuple(centre), tuple(scale)).inward(system.objective)
    halvings = [0] * len(scale)
    for monomial, value in objective.items():
        if monomial and abs(value) > 4 * limit:
            for variable in monomial:
                halvings[variable] = max(halvings[variable], round(log_size(value / limit) / len(monomial)))
    for variable in movable:
        distance = abs(rational(point[variable]) - centre[variable])
        if distance:
            halvings[variable] = min(halvings[variable], max(0, int(log_size(scale[variable] / distance))))
        scale[variable] /= 2 ** halvings[variable]
        if shift:
            centre[variable] = _shortened(centre[variable], scale[variable])
    return Scaling(tuple(centre), tuple(scale))


def _shortened(centre: Rational, scale: Rational) -> Rational:
    return round_to(centre, power_of_two(abs(scale)) / 2**12)


def scaling_around(
    system: System, scaling: Scaling, mean: Array, deviation: Array, narrowest: float = 1 / 16
) -> Scaling:
    """Fitted to a distribution that is given in `scaling`, such as one over several minimizers."""
    two_valued, paired = held_still(system)
    centre = list(scaling.centre)
    scale = list(scaling.scale)
    middle = scaling.to_user(mean)
    for variable in set(system.variables) - two_valued.keys() - paired:
        scale[variable] *= power_of_two(max(1.5 * float(deviation[variable]), narrowest))
        centre[variable] = round_to(middle[variable], power_of_two(abs(scale[variable])) / 4)
    return Scaling(tuple(centre), tuple(scale))


def scaling_wide(system: System, scaling: Scaling, shift: bool) -> Scaling:
    """Fitted to the roots, real or not, of the objective along the axis of each unbounded variable."""
    axes: dict[int, Polynomial] = {}
    for monomial, value in scaling.inward(system.objective).items():
        if monomial and monomial[0] == monomial[-1] and not system.is_boxed(monomial[0]):
            axes.setdefault(monomial[0], Polynomial())[(0,) * len(monomial)] = value
    centre = list(scaling.centre)
    scale = list(scaling.scale)
    paired = held_still(system)[1]
    for variable, along in axes.items():
        degree, top = along.degree, along[max(along)]
        mean = -along.get((0,) * (degree - 1), ZERO) / (degree * top) if shift and variable not in paired else ZERO
        lower = [(len(m), value) for m, value in Substitution({0: Polynomial.affine(0, 1, mean)})(along).items()]
        exponents = [log_size(value / top) / (degree - power) for power, value in lower if 0 < power < degree]
        radius = rational(2) ** round(max(exponents, default=1) - 1)
        centre[variable] += scale[variable] * round_to(mean, radius / 4)
        scale[variable] *= radius
    return Scaling(tuple(centre), tuple(scale))
