import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos

HIMMELBLAU = (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2
# From Himmelblau, Applied Nonlinear Programming (1972), as commonly tabulated.
ZEROS = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]


def found(result):
    return sorted((tuple(point.values()) for point in result.points), key=lambda p: [round(v, 3) for v in p])


@pytest.mark.parametrize("width", [None, 5, 100, 10**4])
@pytest.mark.parametrize("objective", [HIMMELBLAU, sp.expand(HIMMELBLAU), sp.expand(HIMMELBLAU / 1000 + 1)])
def test_all_four_minimizers_of_himmelblau(objective, width):
    result = sos.minimize(objective, bounds=width and dict.fromkeys((x, y), (-width, width)))
    assert found(result) == [pytest.approx(zero, abs=1e-4) for zero in ZEROS]
    assert result.points_complete
    assert "may be more" not in result.message


@pytest.mark.parametrize("width", [2, 1000, 10**6])
def test_two_wells_in_a_wide_box(width):
    result = sos.minimize(x**4 - 2 * x**2, bounds={x: (-width, width)})
    assert found(result) == [pytest.approx((-1,)), pytest.approx((1,))]
    assert result.points_complete


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [(x**2 + y**2 - x, []), (x + y, [x**2 + y**2 <= 1]), (x**4 + y**2, []), (x, [sp.Eq(x, 1), sp.Eq(y, 2)])],
)
def test_a_unique_minimizer_is_complete(objective, constraints):
    result = sos.minimize(objective, constraints)
    assert (len(result.points), result.points_complete) == (1, True)


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds"),
    [
        ((x**2 + y**2 - 1) ** 2, [], None),
        ((x - y) ** 2, [], {x: (0, 1), y: (0, 1)}),
        (x**2, [], {y: (None, None)}),
        (x**2, [y >= x], None),
        (x + y, [x + y >= 1], {x: (0, 1000), y: (0, 1000)}),
        (sp.Add(*((v**2 - 1) ** 2 for v in sp.symbols("v:7"))), [], None),
    ],
)
def test_it_is_said_when_there_may_be_more(objective, constraints, bounds):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert (result.status, result.points_complete) == ("optimal", False)
    assert "may be more" in result.message


def test_an_open_gap_is_never_complete():
    assert not sos.minimize(x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2, order=3, sparsity="dense").points_complete
