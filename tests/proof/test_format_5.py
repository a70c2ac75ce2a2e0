"""The rules for `floor`, each with a true certificate that needs it and a false one that only its check rejects."""

import json

import pytest
import sympy as sp
from certificates import HALF, TINY, certificate, claim, is_true, p, t, term, x
from helpers import ROOT

import sossparse as sos
from sossparse import verifier

FLOOR = [term("floor", x)]


def with_floor(objective, bound, steps=None, top=(), **problem):
    return certificate(objective, bound, steps, terms=FLOOR, top={"version": 5} | dict(top), **problem)


def test_the_saved_example():
    loaded = sos.load_certificate(ROOT / "tests" / "data" / "format-5.json")
    assert (loaded.verify(), loaded.bound, loaded.value) == (True, 4, 4)


def test_only_a_problem_with_floor_needs_the_new_version(tmp_path):
    for function, version in ((sp.sign, 4), (sp.floor, 5)):
        sos.minimize(function(x), bounds={x: (-1, 1)}).certify().save(tmp_path / "proof.json")
        assert json.loads((tmp_path / "proof.json").read_text())["version"] == version
    with pytest.raises(verifier.MalformedCertificate, match="version 4 has no term 'floor'"):
        verifier.verify(with_floor(t, 0, inequalities=[x], top={"version": 4}))


@pytest.mark.parametrize(("sign", "bound"), [(1, -2), (-1, -3)])
def test_its_range(sign, bound):
    ends = [x + 3 * HALF, 3 - x]
    assert is_true(with_floor(sign * t, bound, inequalities=ends))
    assert not is_true(with_floor(sign * t, bound + TINY, inequalities=ends))


def test_its_ties():
    assert is_true(with_floor(x - t, 0, [claim(x - t, times=[0])]))
    assert is_true(with_floor(t - x, -1, [claim(1 + t - x, times=[1])]))
    assert not is_true(with_floor(t - x, -1 + TINY, [claim(1 + t - x - TINY, times=[1])]))


def test_a_cube_across_a_jump_proves_no_point():
    """x + floor(x) takes the value 1/2, but it jumps over -1/2."""

    def solving(target, centre):
        equation = x + t - target
        point = {"coordinates": [p(centre + x / 4)], "equations": [p(equation)]}
        return with_floor(x**2, 0, equalities=[equation], top={"value": "9", "point": point})

    assert (is_true(solving(HALF, HALF)), is_true(solving(-HALF, 0))) == (True, False)


def test_no_point_is_returned_whose_side_of_a_jump_is_not_known():
    """The argument is exactly 1, so the objective is 1; an interval around it has the floors 0 and 1."""
    result = sos.minimize(sp.floor(sp.cosh(x) ** 2 - sp.sinh(x) ** 2), bounds={x: (1, 2)}, budget=0.2)
    assert result.value in (None, 1)
    assert result.bound <= 1
