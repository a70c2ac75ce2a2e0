"""Programs in which unknowns multiply."""

import logging

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos


def test_a_level_within_the_hypothesis(program, caplog):
    """x^2 - x^4 >= x^2 / 4 holds just where x^2 <= 3/4."""
    level = program.scalar("level")
    index = program.add_nonnegative(x**2 - x**4 >= x**2 / 4, [x**2 <= level])
    program.maximize(level)
    with caplog.at_level(logging.INFO, "sossparse"):
        result = program.solve(start={level: 0.1})
    assert (result.status, result.dual_bound) == ("bound_only", float("inf"))
    assert 0.74 < result.value <= 0.75
    assert "round 2, objective" in caplog.text
    exact = result.certify()
    assert exact.status == "bound_only" and exact[level] <= sp.Rational(3, 4)
    assert exact.certificates[index].verify()


def test_a_gain_and_its_lyapunov_function(program):
    """With x' = y, y' = k x - y, V decays at most at the rate 1, which k = -1/4 or less reaches."""
    gain, decay, state = program.scalar("gain"), program.scalar("decay"), sp.Matrix([x, y])
    V = (state.T * (matrix := program.symmetric_matrix(2)) * state)[0]
    program.add_constraint([sos.psd(matrix - sp.eye(2) / 100), sp.Eq(matrix.trace(), 2), gain >= -2])
    program.add_sos(-V.diff(x) * y - V.diff(y) * (gain * x - y) - decay * V)
    program.maximize(decay)
    result = program.solve(start={matrix.as_immutable(): sp.Matrix([[1, 0.1], [0.1, 1]])})
    assert 0.9 < result.value <= 1
    assert result.certify()[matrix].trace() == 2


def test_unchecked_values_are_certified_as_local(program):
    a, b = program.scalar(), program.scalar()
    program.add_constraint([a * b <= 4, a >= 0, a <= 1, b <= 5])
    program.maximize(b)
    result = program.solve(start={a: 1}, check=False)
    assert (result.status, result.certify().status) == ("unchecked", "bound_only")


def test_a_start_without_a_solution_refutes_nothing(program):
    a, b = program.scalar(), program.scalar()
    program.add_constraint([a * b >= 1, b <= 1, b >= 0])
    result = program.solve(start={a: 0.5})
    assert (result.status, "Another start" in result.message) == ("no_bound", True)
    assert program.solve(start={a: 2}).certify()[a * b] >= 1


def test_clear_errors(program):
    a, b, c = (program.scalar(name) for name in "abc")
    program.add_constraint(a * b >= 1)
    for start, words in [
        (None, r"start=\{[ab]: 1\}"),
        ({c: 1}, "has none for a"),
        ([1], "must map"),
        ({x: 1}, "neither an unknown"),
        ({a: "1"}, "never evaluated"),
        ({a * x: x**2}, "no values"),
        ({sos.SOSProgram().scalar("other"): 1}, "another SOSProgram"),
    ]:
        with pytest.raises(sos.ModelError, match=words):
            program.solve(start=start)
    with pytest.raises(sos.ModelError, match="Only two different"):
        program.add_sos(a * b * c * x**2)
    with pytest.raises(sos.ModelError, match="not in logic"):
        program.add_nonnegative(x, [sp.Or(x >= a, x >= 1)])
    program.add_constraint([b * c >= 1, a * c >= 1])
    with pytest.raises(sos.ModelError, match="two groups"):
        program.solve(start={a: 1, b: 1})
