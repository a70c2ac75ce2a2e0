"""The search for a good fit without a start: many samples, scans of each parameter, and local fits from the best.

A parameter is a rate or a size, which may have any magnitude; or a place, such as t0 in exp(t0 - t), which must lie
near the data. So half of its values are drawn with a uniform logarithm, and half where an argument of a term vanishes.
"""

from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.separable_fits import SeparableFit

# Sizes from 1e-13 to 1e13 are drawn: from picofarads to milliseconds since 1970.
_DECADES = 13
_SAMPLES, _STARTS, _SCANNED = 4000, 12, 200
# Evaluations of a first local fit, and of those that go on from the best few.
_FIRST_EVALUATIONS, _LATER_EVALUATIONS, _CONTINUED = 12, 150, 2
# Arguments from which places are drawn.
_MOST_ARGUMENTS = 30


def fitted_points(fit: SeparableFit, generator: np.random.Generator) -> Iterator[Array]:
    """Points that fit well, from one round of samples."""
    points = _sizes(generator, (_SAMPLES, len(fit.lower)))
    if not fit.nonlinear:
        yield fit.solved(points[:1])[0][0]
        return
    for variable in [*generator.permutation(fit.nonlinear), *generator.permutation(fit.nonlinear)]:
        is_placed = generator.random(_SAMPLES) < 1 / 3
        points[is_placed, variable] = _places(fit, points[is_placed], variable, generator)
    # The best of each group, since the best of all would be alike.
    groups = np.array_split(np.arange(_SAMPLES), 2 * _STARTS)
    values = fit.values(points)
    starts = points[[group[values[group].argmin()] for group in groups]]
    for variable in generator.permutation(fit.nonlinear):
        starts = _scanned(fit, starts, variable, generator)
    for count, evaluations in ((_STARTS, _FIRST_EVALUATIONS), (_CONTINUED, _LATER_EVALUATIONS)):
        values = fit.values(starts)
        best = [number for number in np.argsort(values)[:count] if 0 < values[number] < np.inf]
        starts[best] = np.reshape([fit.refined(start, evaluations) for start in starts[best]], starts[best].shape)
        yield fit.solved(starts[[fit.values(starts).argmin()]])[0][0]


def work_of_a_round(fit: SeparableFit) -> float:
    calls = 2 * (_STARTS * _FIRST_EVALUATIONS + _LATER_EVALUATIONS)
    return calls * fit.work(1) + fit.work(_SAMPLES + 2 * _STARTS * _SCANNED) * (1 + len(fit.nonlinear))


def _sizes(generator: np.random.Generator, shape: tuple[int, ...], decades: float = _DECADES) -> Array:
    return np.asarray(generator.choice([-1, 1], shape) * 10 ** generator.uniform(-decades, decades, shape))


def _places(fit: SeparableFit, points: Array, variable: int, generator: np.random.Generator) -> Array:
    """For each point, a value of the variable near one at which the argument of a term vanishes, or is least."""
    arguments = [argument for argument in fit.arguments() if variable in argument.variables()]
    if not arguments:
        return points[:, variable]
    grid, rows = fit.grid(points), np.arange(len(points))
    chosen = [arguments[number] for number in generator.permutation(len(arguments))[:_MOST_ARGUMENTS]]
    lines = [_last_line(argument, variable) for argument in chosen]
    centres = np.array([points[:, variable] - grid.at(line) / grid.at(line.derivative(variable)) for line in lines])
    centre, other = (centres[generator.integers(len(lines), size=len(rows)), rows] for _ in range(2))
    factors = _sizes(generator, rows.shape, 1.5)
    places = np.where(generator.random(len(rows)) < 1 / 2, centre + (other - centre) * factors, centre * factors)
    return np.where(np.isfinite(places) & (places != 0), places, points[:, variable])


def _last_line(polynomial: Polynomial, variable: int) -> Polynomial:
    """The derivative that is of degree 1 in the variable. Its zero is the mean of the polynomial's."""
    while variable in (derivative := polynomial.derivative(variable)).variables():
        polynomial = derivative
    return polynomial


def _scanned(fit: SeparableFit, starts: Array, variable: int, generator: np.random.Generator) -> Array:
    """Each start, with the best of many values for one variable."""
    trials = np.repeat(starts, _SCANNED, axis=0)
    drawn = np.where(
        generator.random(len(trials)) < 1 / 2,
        _places(fit, trials, variable, generator),
        trials[:, variable] * _sizes(generator, (len(trials),), 4),
    )
    is_kept = np.arange(len(trials)) % _SCANNED == 0
    trials[:, variable] = np.where(is_kept, trials[:, variable], drawn)
    best = fit.values(trials).reshape(len(starts), -1).argmin(axis=1)
    return trials[best + _SCANNED * np.arange(len(starts))]
