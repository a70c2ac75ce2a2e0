"""Curve fits on raw data without a start, against SciPy's `least_squares` started at the truth.

    python benchmarks/fits.py [--first SEED] [--count COUNT] [--time-limit SECONDS]

Each seed draws a model, 8 to 25 times that are shifted and scaled, a unit for the values, and noise of 2%. Our point is
*as good* if its sum of squares, worked out in 50 digits, is within 1e-6 of SciPy's or below it.
"""

import argparse
import time

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

import sossparse as sos

a, b, c, d, t = sp.symbols("a b c d t")


def drawn_model(seed, start, span, unit, generator):
    """A model and its true parameters, for times from `start` to `start + span` and values of the size `unit`."""
    rate, middle = generator.uniform(1.5, 5) / span, start + span * generator.uniform(0.3, 0.7)
    sign, pole = generator.choice([-1, 1]), start - span * generator.uniform(0.1, 0.6)
    return [
        (a * sp.exp(b * t), {a: unit * np.exp(-sign * rate * middle), b: sign * rate}),
        (a / (1 + sp.exp(-b * (t - c))), {a: unit, b: 3 * rate, c: middle}),
        (a * t / (b + t), {a: unit * span / (start + span), b: -pole}),
        (a * sp.exp(-t / b) + c, {a: unit * np.exp(rate * start), b: 1 / rate, c: unit / 3}),
        (a / (1 + c * sp.exp(-b * t)), {a: unit, b: 1.5 * rate, c: np.exp(1.5 * rate * middle)}),
        ((a + b * t) / (1 + c * t), {a: unit * middle / pole, b: -unit / pole, c: -1 / pole}),
        (a * sp.exp(-((t - b) ** 2) / (2 * c**2)), {a: unit, b: middle, c: span / 6}),
        (d + a / (1 + sp.exp(c - b * t)), {a: unit, b: 3 * rate, c: 3 * rate * middle, d: unit / 2}),
        (a / ((t - b) ** 2 + c**2), {a: unit * (span / 8) ** 2, b: middle, c: span / 8}),
        (
            a * sp.exp(-b * t) + c * sp.exp(-d * t),
            {a: unit * np.exp(rate * start / 3), b: rate / 3, c: unit * np.exp(2 * rate * start), d: 2 * rate},
        ),
    ][seed % 10]


def drawn_fit(seed):
    """The model, the truth, and the data. The truth must lie well within the range of floating point."""
    generator = np.random.default_rng(seed)
    while True:
        scale, unit = 10.0 ** generator.choice([-9, -3, 0, 0, 3]), 10.0 ** generator.choice([-9, -3, 0, 0, 6])
        start, span = scale * generator.choice([0, 50, 1990]), scale * generator.uniform(20, 60)
        with np.errstate(over="ignore"):
            model, truth = drawn_model(seed, start, span, unit, generator)
        if all(1e-250 < abs(value) < 1e250 for value in truth.values()):
            break
    times = np.linspace(start + span / 50, start + span, generator.integers(8, 26))
    values = sp.lambdify([t, list(truth)], model)(times, list(truth.values()))
    return model, truth, times, values + 0.02 * abs(values).max() * generator.normal(size=len(times))


def reference_point(model, truth, times, values):
    function, sizes = sp.lambdify([t, list(truth)], model), np.array(list(truth.values()))

    def residuals(shares):
        return (function(times, shares * sizes) - values) / abs(values).max()

    with np.errstate(all="ignore"):
        outcome = least_squares(residuals, np.ones(len(sizes)), "3-point", x_scale="jac", ftol=1e-14, xtol=1e-14)
    return dict(zip(truth, outcome.x * sizes))


def compare(seed, limit):
    """Prints one fit, and returns whether our point is as good, and the time."""
    model, truth, times, values = drawn_fit(seed)
    objective = sp.Add(*((model.subs(t, float(u)) - float(v)) ** 2 for u, v in zip(times, values)))
    began = time.monotonic()
    result = sos.minimize(objective, time_limit=limit)
    seconds = time.monotonic() - began
    precise = objective.xreplace({number: sp.Rational(repr(float(number))) for number in objective.atoms(sp.Float)})
    ours, theirs = (
        float(precise.xreplace({v: sp.Float(x, 50) for v, x in point.items()}).evalf(50)) if point else np.inf
        for point in (result.point, reference_point(model, truth, times, values))
    )
    is_good = ours <= theirs * (1 + 1e-6)
    print(f"{seed:3} {'as good' if is_good else 'WORSE  '} {ours:<13.7g} {theirs:<13.7g} {seconds:4.1f} s  {model}")
    return is_good, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--time-limit", type=float, default=9.0)
    given = parser.parse_args()
    outcomes = [compare(seed, given.time_limit) for seed in range(given.first, given.first + given.count)]
    good = [seconds for is_good, seconds in outcomes if is_good]
    print(f"as good on {len(good)} of {given.count}, in at most {max(good):.1f} s")
