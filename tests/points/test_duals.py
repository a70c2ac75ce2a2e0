"""A multiplier is the slope of the optimum as a function of the constraint's right side."""

import math
import random

import pytest
import sympy as sp

import sossparse as sos

x, y, z = sp.symbols("x y z")
k = sp.Symbol("k", integer=True)
BOX = dict.fromkeys((x, y, z), (-3, 3))
# An objective, its sense, and constraints as (left side, relation, right side).
MODELS = [
    (x + y, "min", [(x**2 + y**2, sp.Le, 2)]),
    (x * y, "max", [(x + 2 * y, sp.Le, 2), (x, sp.Ge, 0), (y, sp.Ge, 0)]),
    (3 * x + 2 * y, "max", [(x + y, sp.Le, 4), (x + 3 * y, sp.Le, 5), (x, sp.Le, 2.5)]),
    (x**2 + y**2 + z**2, "min", [(x + y + z, sp.Eq, 3), (x - y, sp.Ge, 1)]),
    (x**4 - 3 * x**2 + y, "min", [(x * y, sp.Eq, 1), (x, sp.Le, 1)]),
    (abs(x - 1) + 2 * abs(y), "min", [(x + y, sp.Ge, 2)]),
    (sp.Max(x, y, z), "min", [(x + 2 * y + 3 * z, sp.Eq, 3)]),
    (sp.exp(x) + sp.exp(2 * y), "min", [(x + y, sp.Ge, 1)]),
    (sp.log(x) + sp.log(y), "max", [(x + 3 * y, sp.Le, 2)]),
    (x + y, "min", [(1 / x + 4 / y, sp.Le, 3), (x, sp.Ge, 0.1), (y, sp.Ge, 0.1)]),
    (sp.sqrt(x**2 + y**2), "min", [(x + 2 * y, sp.Ge, 1)]),
    (sp.sin(x) + y**2, "min", [(x - y, sp.Ge, -1)]),
    ((x - 2.6) ** 2 + (k - 1.4) ** 2, "min", [(x + k, sp.Le, 3.2)]),
    (1000 * x + y / 1000, "min", [(1e4 * x + 1e4 * y, sp.Ge, 1), (y / 100, sp.Le, 0.01)]),
]


def random_model(seed):
    generator = random.Random(seed)

    def form():
        return sum(generator.randint(-9, 9) * term for term in (x, y, z, x * y, y * z, x * x))

    return form(), generator.choice(["min", "max"]), [(form(), sp.Le, 2), (x**2 + y**2 + z**2, sp.Eq, 4)]


@pytest.mark.parametrize(("objective", "sense", "rows"), [*MODELS, *map(random_model, range(6))])
def test_against_central_differences(objective, sense, rows):
    def solved(moved=None, step=0.0):
        constraints = [kind(left, right + (step if n == moved else 0)) for n, (left, kind, right) in enumerate(rows)]
        return sos.Problem(objective, constraints, bounds=BOX, sense=sense).solve(tol=1e-4)

    step = 1e-4
    slopes = [(solved(n, step).value - solved(n, -step).value) / (2 * step) for n in range(len(rows))]
    assert any(slopes) and solved().duals == pytest.approx(slopes, rel=1e-3, abs=1e-5)


def test_logic_and_matrices_have_no_right_side_but_take_part():
    constraints = [sp.Or(x <= -5, x + y >= 3), y <= 1, x - 7 + 100 * z, sos.psd(sp.Matrix([[z, 1], [1, y]]))]
    # x = 3 - y and z = 1 / y, so the optimum moves with y as 3 - y + 1 / y.
    duals = sos.minimize(x + z, constraints, bounds={x: (-4, 9), y: (0, 9), z: (0, 9)}).duals
    assert duals == pytest.approx([math.nan, -2, 0, math.nan], nan_ok=True, abs=1e-5)


def test_where_there_are_none():
    assert sos.minimize(x, [x >= 1, x <= 0]).duals is None
    assert sos.minimize(x**2).duals == []
    assert math.isnan(sos.minimize(x, [x**2 <= 0]).duals[0])


def test_the_equations_of_a_gams_file(tmp_path):
    (tmp_path / "a.gms").write_text(
        "Variables x, objvar; Equations a, b, c; a.. 1 =l= x; b.. 2*objvar - sqr(x) =e= 0; c.. x =n= 5;"
    )
    assert sos.read(tmp_path / "a.gms").solve().duals == pytest.approx([-1, 0.5, 0])
