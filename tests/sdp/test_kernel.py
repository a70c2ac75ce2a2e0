"""A proof from the point succeeds at a minimizer of a tight relaxation, and nowhere else."""

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse._proof.numerical.checking import evidence_from
from sossparse._sdp.program import Verdict
from sossparse._support.options import Options
from sossparse._support.run import Run

# Its slope in x is 12 x (x + 1) (x - 2) on the line y = x: the wells have the values -5 and -32.
WELLS = 3 * x**4 - 4 * x**3 - 12 * x**2 + (x - y) ** 2 + (x - y) ** 4


def from_points(objective, constraints, points, form="moment"):
    instance = sos.Problem(objective, constraints).relax(order=2, sparsity="dense")._instance
    return instance, instance.solve(Options(solver="splitting", form=form), Run(), minimizers=points)


@pytest.mark.parametrize("form", ["moment", "sos"])
@pytest.mark.parametrize(
    ("objective", "constraints", "points", "minimum"),
    [
        (WELLS, [], [(2, 2)], -32),
        (WELLS, [x**2 + y**2 <= 18], [(2, 2)], -32),
        (x + y, [x**4 + y**4 <= 2], [(-1, -1)], -2),
        (x * y, [sp.Eq(x**2 + y**2, 2)], [(1, -1), (-1, 1)], -1),
    ],
)
def test_minimizers_get_a_bound_that_survives_the_check(objective, constraints, points, minimum, form):
    instance, answer = from_points(objective, constraints, points, form)
    assert answer.verdict is Verdict.SOLVED
    assert minimum - 1e-4 < evidence_from(instance, answer, 1e-6, Run()).exact()[0] <= minimum


def test_a_local_minimizer_gets_none():
    assert from_points(WELLS, [], [(-1, -1)])[1].verdict is Verdict.FAILED


def test_a_point_that_is_not_stationary_gets_no_false_bound():
    instance, answer = from_points(WELLS, [], [(2.1, 1.9)])
    evidence = evidence_from(instance, answer, 1e-6, Run())
    assert evidence is None or evidence.bound <= -32
