"""Verdicts that are lost if the problem is not the one that was written."""

import json

import pytest
import sympy as sp

import sossparse as sos
from sossparse._cli.main import main

x, y, t = sp.symbols("x y t")
k = sp.Symbol("k", integer=True)
a, b, r = sp.symbols("a b r", nonnegative=True)
HALF = sp.S.Half


def counterexample_to(claim, given=(), **options):
    with pytest.raises(sos.CertificationError, match="the claim is false") as caught:
        sos.prove(claim, given, **options)
    return caught.value.counterexample


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        (k**5 >= 10**25 + 1, 100001),
        (sp.And(k >= 0, sp.Abs(k**5) >= 10**25 + 1), 100001),
        (sp.And(k**5 + x >= 10**25 + 1, x >= 0, x <= HALF), 100001),
        (k >= 10**12 + sp.Rational(1, 10), 10**12 + 1),
    ],
)
def test_whole_numbers_get_no_tolerance(constraint, least):
    result = sos.minimize(k, [constraint], budget=2)
    assert result.bound <= least
    assert result.value is None or result.value >= least


def test_the_fifth_power_is_met_by_the_next_whole_number():
    assert sos.minimize(k, [k**5 >= 10**25 + 1]).value == 100001


def test_a_whole_number_that_no_float_holds_is_not_returned_as_a_smaller_one():
    assert (sos.minimize(k, [k >= 2**60 + 1], budget=1).value or 2**61) > 2**60


def test_a_strict_bound_on_an_angle_is_kept():
    try:
        assert sos.prove(sp.cos(t) < 1, [t > 0, t < 2 * sp.pi], budget=2).verify()
    except sos.CertificationError as error:
        assert error.counterexample is None
    assert counterexample_to(sp.cos(t) < 1, [t >= 0, t < 2 * sp.pi]) == {t: 0}


def test_a_strict_inequality_on_a_term_holds_at_the_point():
    result = sos.minimize(-x, [sp.Abs(x - 10) < 1])
    assert 11 - 1e-9 < result.point[x] < 11


def test_the_value_is_that_at_the_point():
    result = sos.minimize(sp.sin(t), bounds={t: (10**15, 10**15 + 7)}, budget=1)
    assert result.value == pytest.approx(float(sp.sin(sp.Rational(result.point[t])).evalf(30)), abs=1e-12)


def test_a_term_restricts_only_its_own_alternative():
    result = sos.minimize(x, [sp.Or(sp.Eq(x, 0), 1 / x <= 1), x >= 0])
    certificate = result.certify()
    assert (result.status, result.value, certificate.bound, certificate.value) == ("optimal", 0, 0, 0)
    assert counterexample_to(x >= 0, [sp.Or(x <= -1, sp.sqrt(x) >= 2)])[x] <= -1


def test_a_term_that_cancels_must_still_be_defined():
    assert sos.minimize(x, [sp.sqrt(x) + x >= sp.sqrt(x) - 5]).value == pytest.approx(0, abs=1e-9)
    assert sos.minimize(x, [sp.Or(sp.sqrt(x) + x >= sp.sqrt(x) - 5, sp.Eq(x, -1))]).value == -1


def test_a_proof_of_another_problem_is_not_accepted(tmp_path):
    proof, model = str(tmp_path / "c.json"), tmp_path / "p.gms"
    text = "Variables x, z; Equations e, f; e.. z =E= x; f.. x =G= {}; Model m / all /; Solve m using NLP min z;"
    for certificate in (sos.minimize(x, [x >= 1.4142135623730951]).certify(), sos.minimize(x, [x >= 2]).certify()):
        certificate.save(proof)
        model.write_text(text.format("sqrt(2)"))
        assert main(["verify", proof, "--problem", str(model)]) == 1
    sos.minimize(x, [x >= sp.sqrt(2)]).certify().save(proof)
    assert main(["verify", proof, "--problem", str(model)]) == 0
    model.write_text(text.format("1.4142135623730951"))
    assert main(["verify", proof, "--problem", str(model)]) == 1


def test_a_label_is_never_shown_as_proved(tmp_path, capsys):
    path = tmp_path / "c.json"
    sos.minimize(x + 1 / x, [x >= HALF]).certify().save(path)
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"definitions": {"x": "exp(y)"}}))
    assert main(["verify", str(path)]) == 0
    assert "exp" not in capsys.readouterr().out
    document["problem"]["terms"][0]["arguments"][0] = [["1/2", []]]
    path.write_text(json.dumps(document))
    assert main(["verify", str(path)]) == 1


def test_a_complex_symbol_is_not_taken_for_a_real_one():
    z = sp.Symbol("z", complex=True)
    with pytest.raises(sos.ModelError, match="not real-valued"):
        sos.minimize(z**2)


@pytest.mark.slow
def test_an_sos_program_has_no_solution_without_evidence():
    squares = ((x + y) ** 2 + (4 * x + 5 * y) ** 2) * ((y - x) ** 2 + (5 * y - 4 * x) ** 2)
    energy = x**2 + y**2
    rate = sum(energy.diff(v) * (squares - 1) * squares.diff(v) for v in (x, y))
    program = sos.SOSProgram()
    level = program.scalar("l")
    program.add_sos((energy - level) * energy**6 - program.polynomial([x, y], 6) * rate)
    program.maximize(level)
    result = program.solve(budget=2)
    assert result.bound <= 1 / 26 + 1e-9
    assert result.status == "no_bound" or result.value <= 1 / 26 + 1e-9


@pytest.mark.slow
def test_a_singular_factor_ends_no_search():
    assert sos.minimize(y / x, [sp.Eq(x**2 + y**2, 1)], budget=3).bound == -sp.oo
    assert sos.minimize(x + sp.sqrt(2) / x, [x >= 1]).value == pytest.approx(2**1.25)


def test_a_fixed_variable_in_a_matrix():
    certificate = sos.minimize(x, [sos.psd([[y, x], [x, 2]])], bounds={y: (1, 1)}).certify()
    assert certificate.bound <= -sp.sqrt(2) <= certificate.value <= certificate.bound + 1e-6


@pytest.mark.parametrize(("hypothesis", "factor"), [(r >= 1, r**2), (r > 0, r**3), (r >= 0, r + 2), (r > a, a - r)])
def test_a_factor_that_is_not_zero_cancels(hypothesis, factor):
    assert sos.prove(a >= b, [hypothesis, sp.Eq(a * factor, b * factor)]).verify()


def test_a_factor_that_may_be_zero_does_not():
    assert counterexample_to(a >= b, [sp.Eq(a * r**2, b * r**2)])[r] == 0


@pytest.mark.parametrize(
    ("claim", "given", "is_rational"),
    [
        (a >= 1, [sp.Eq(a * b, 1)], True),
        (x >= 0, [sp.Eq(x**2, 2)], False),
        (x + y <= 2, [sp.Eq(x**2 + y**2, 3)], False),
        (x >= y, [sp.Eq(x**3 + x, 1), sp.Eq(y**2, x + 1)], False),
        (x <= 1, [sp.Eq(x, sp.sqrt(2) * y), sp.Eq(y, 1)], False),
        (a <= b, [sp.Eq(sp.sqrt(a) + 1 / (1 + b), 2)], True),
        (sp.cos(t) >= 0, [sp.Eq(sp.sin(t), HALF)], False),
        (sp.Eq(x, y), [sp.Eq(x**2, y**2)], True),
        (sp.Ne(x**2, 3), [], False),
    ],
)
def test_counterexamples_under_equations(claim, given, is_rational):
    point = counterexample_to(claim, given)
    assert all(value.is_Rational for value in point.values()) == is_rational
    assert all(abs((h.lhs - h.rhs).subs(point).evalf(60)) < 1e-50 for h in given)
    difference = (claim.lhs - claim.rhs).subs(point).evalf(60, chop=1e-50)
    assert claim.func(difference, 0) is sp.false


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (sp.Eq(x, y), [sp.Eq(x**2 + y**2, 2 * x * y)]),
        (x**2 > 0, [sp.Ne(x, 0)]),
        (sp.Implies(x > 1, x**2 > x), []),
        (sp.And(x**2 <= x, x * y <= 1, x + y >= 0), [x >= 0, x <= 1, y >= 0, y <= 1]),
        (sp.Ne(x**2 + 1, x), []),
        (sp.Ne(2 * k, 1), []),
        (sp.Not(sp.And(x > 1, x**2 < 1)), []),
        (sp.Or(sp.Eq(x, 0), sp.Eq(y, 0)), [sp.Eq(x * y, 0)]),
        (sp.Eq(sp.sin(2 * t), 2 * sp.sin(t) * sp.cos(t)), []),
        (sp.Eq(sp.Max(x, y) + sp.Min(x, y), x + y), []),
        pytest.param(sp.Eq(1 / x - 1 / (x + 1), 1 / (x**2 + x)), [], marks=pytest.mark.slow),
        (sp.Piecewise((-x, x < 0), (x, True)) >= 0, []),
        (x + 1 / x >= 2, [sp.Or(sp.And(x > 0, x < 1), sp.sqrt(x) >= 1)]),
        pytest.param(sp.Equivalent(x > 0, x**3 > 0), [], marks=pytest.mark.slow),
    ],
)
def test_logic_is_proved(claim, given):
    assert sos.prove(claim, given).verify()


@pytest.mark.slow
def test_pieces():
    result = sos.minimize(sp.Piecewise((x**2 + 1, x < 0), (x + 2, True)))
    certificate = result.certify()
    assert (result.status, result.value) == ("optimal", pytest.approx(1))
    assert result.point[x] < 0
    assert 1 - 1e-6 < certificate.bound <= 1 < certificate.value < 1 + 1e-6


def test_a_piece_need_be_defined_only_where_it_is_chosen():
    pieces = sp.Piecewise((sp.sqrt(x) + 1, x >= 0), ((x + 1) ** 2, True))
    assert sos.minimize(pieces, bounds={x: (-3, 3)}).point[x] == pytest.approx(-1, abs=1e-4)
    assert sos.minimize(sp.Piecewise((x, x >= 1)), bounds={x: (-3, 3)}).value == 1


def test_logic_is_written_to_gams_with_a_binary_variable_for_each_case(tmp_path):
    problem = sos.Problem((x - 1) ** 2, [sp.Or(x <= -1, sp.sqrt(x) >= 2)], bounds={x: (-9, 9)})
    problem.write_gams(tmp_path / "logic.gms")
    assert sos.read(tmp_path / "logic.gms").solve().value == pytest.approx(4)
