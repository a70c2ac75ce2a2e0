import pytest

from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.affine_coordinates import fitted_scaling
from sossparse._support.run import Run, Stopped


def test_fitting_coordinates_ends_when_the_run_is_overdue(monkeypatch):
    monkeypatch.setattr(Run, "is_overdue", True)
    with pytest.raises(Stopped), Run():
        fitted_scaling([], [Polynomial.monomial((0, 0)).plus(-1)], 1)
