"""Curve fits on raw data get their point without a start."""

import pytest
import sympy as sp

import sossparse as sos

a, b, c = sp.symbols("a b c")


def test_growth_over_calendar_years():
    """SciPy's least_squares gives 0.8161528 and b = 0.2260914, with the years counted from 1990."""
    data = [(1990, 10), (1991, 13), (1992, 15), (1993, 20)]
    result = sos.minimize(sum((a * sp.exp(b * year) - size) ** 2 for year, size in data), budget=1)
    assert (result.value, result.point[b]) == (pytest.approx(0.8161528, rel=1e-6), pytest.approx(0.2260914, abs=1e-5))
    assert result.bound <= result.value


@pytest.mark.parametrize(
    ("model", "truth", "times"),
    [
        (lambda t: a * sp.exp(-t / b), {a: 3e-9, b: 2e-6}, [k * 1e-6 for k in range(6)]),
        (lambda t: a / (1 + sp.exp(b * (c - t))), {a: 5e6, b: 0.3, c: 2004}, range(1990, 2020, 4)),
        (lambda t: a * t / (b + t), {a: 4e-7, b: 2.5e5}, [k * 1e5 for k in range(1, 7)]),
    ],
)
def test_exact_data_give_back_their_parameters(model, truth, times):
    squares = [(model(t) - float(model(t).subs(truth))) ** 2 for t in times]
    assert sos.minimize(sp.Add(*squares), budget=2).point == pytest.approx(truth, rel=1e-4)
