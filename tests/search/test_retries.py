"""Problems on which a first solve is not enough. Each needs one particular retry or special path."""

import pytest
import sympy as sp

import sossparse as sos

x, y, z = sp.symbols("x y z")


@pytest.mark.parametrize(
    ("objective", "bounds", "minimum"),
    [
        pytest.param(((x + 4800) * (3 * x + 14500) / 3) ** 2, None, 0, id="wells far from the origin"),
        pytest.param(((3 * x + 4) * (3 * x + 5) / 9) ** 2, {x: (-(10**6), 10**6)}, 0, id="wells tiny in their box"),
        # The derivative vanishes where x^37 = 3/40.
        pytest.param(x**40 - x**3, {x: (-1, 5)}, -37 / 40 * (3 / 40) ** (3 / 37), id="a box that is best not shifted"),
    ],
)
def test_one_relaxation_is_closed_in_other_coordinates(objective, bounds, minimum):
    result = sos.Problem(sp.expand(objective), bounds=bounds).relax().solve()
    assert result.status == "optimal"
    assert minimum - 1e-6 <= result.bound <= minimum


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        pytest.param(x**3 + y, [(x * y) ** 2 <= 1, 5 * x * y >= 6], id="the relaxation is also unbounded"),
        # A product u z is at most (u^2 + z^2) / 2.
        pytest.param(x**2 + y, [(x - 2 * y) ** 2 + z**2 <= 1, (x - 2 * y) * z >= 3], id="every proof is singular"),
    ],
)
def test_one_relaxation_shows_infeasibility_without_a_box(objective, constraints):
    result = sos.Problem(objective, list(map(sp.expand, constraints))).relax().solve()
    assert result.status == "infeasible"
    assert result.certify().verify()


def test_a_bound_that_only_division_gives():
    """No relaxation has a bound above 0, and with a fixed sparsity nothing is split."""
    result = sos.minimize(x, [x**2 >= 1, x >= 0], sparsity="dense")
    assert (result.status, result.bound) == ("optimal", pytest.approx(1))


def test_a_pole_is_cut_off_by_tightening_with_sdps():
    """Each quotient is unbounded near y = 0, so no box that touches it has a bound.

    The minimum is that of exp(y) + 1/y, which lies where y^2 exp(y) = 1.
    """
    result = sos.minimize(sp.exp(y) + sp.sin(x) / y + 2 / y, bounds={x: (0, 6), y: (0, 2)}, budget=4)
    best = 2 * sp.LambertW(sp.S.Half)
    minimum = float(sp.exp(best) + 1 / best)
    assert result.status == "optimal"
    assert minimum - 1e-5 <= result.certify().bound <= minimum
