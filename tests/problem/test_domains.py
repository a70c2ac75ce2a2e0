"""Reading neither loses a domain nor adds one, and what it builds grows only linearly."""

import itertools

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._cli.main import main
from sossparse._formats.symbolic.connectives import connected
from sossparse._support import run

k, z = sp.Symbol("k", integer=True), sp.Symbol("z", complex=True)
many = sp.symbols("v:24")


@pytest.mark.parametrize(
    ("exponent", "constraints"),
    [
        (abs(k), [k >= 1, k <= 3]),
        (y, [sp.Eq(y, k), k >= 1, k <= 3]),
        (y, [sp.Or(sp.Eq(y, 1), sp.Eq(y, 3))]),
        (sp.Piecewise((3, x < 0), (2, True)), []),
    ],
)
def test_a_negative_base_under_a_whole_exponent_is_not_lost(exponent, constraints):
    with pytest.raises(sos.ModelError, match="a base that may be negative"):
        sos.Problem(sp.Pow(x, exponent, evaluate=False), constraints, bounds={x: (-2, 2)})


def test_an_exponent_that_is_fixed_is_a_number():
    assert sos.minimize(x**y, bounds={x: (-2, 2), y: (3, 3)}).value == -8
    assert sos.minimize(x**y, [sp.Eq(y, 3)], bounds={x: (-2, 2)}).value == -8
    assert sos.minimize(x**y + x, bounds={x: (-2, 2), y: (2.5, 2.5)}).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("low", [0, 1])
def test_a_power_in_a_file_does_not_force_its_base_to_zero(low, tmp_path):
    text = f"Variables x, y, objvar; Equation e; e.. objvar =E= -(x**y); x.lo = {low}; x.up = 2; y.lo = 1; y.up = 3;"
    (tmp_path / "model.gms").write_text(text)
    assert sos.read(tmp_path / "model.gms").solve().value == pytest.approx(-8)


@pytest.mark.parametrize(
    ("constraint", "minimum"),
    [
        (sp.Eq(sp.im(sp.asin(x)), 0), -1),
        (sp.re(sp.I * sp.sqrt(x + 2) * z.conjugate() * z, evaluate=False) >= 0, -2),
        (sp.Ne(sp.log(x + 3), z), -3),
        (sp.Not(sp.sqrt(x) >= 1, evaluate=False), -5),
    ],
)
def test_complex_parts_keep_the_domains_of_real_terms(constraint, minimum):
    result = sos.minimize(x, [constraint, abs(z) <= 1], bounds={x: (-5, 5)})
    assert result.value == pytest.approx(minimum, abs=1e-5) and result.bound <= minimum


def test_a_real_piecewise_beside_a_complex_variable():
    result = sos.minimize(abs(z - 1) + sp.Piecewise((x, x > 0), (2, True)))
    assert result.status == "optimal" and result.value == pytest.approx(0, abs=1e-6)


def test_a_constraint_that_sympy_made_false_names_the_likely_cause():
    w = sp.Matrix([x, y])
    with pytest.warns(UserWarning, match="matrix"):
        result = sos.maximize(3 * x + 4 * y, [sp.Eq(w.T * w, 1)])
    assert result.status == "infeasible" and "matrix" in result.message
    assert "matrix" not in sos.minimize(x, [x >= 1, x <= 0]).message


@pytest.mark.slow
def test_the_command_does_not_merge_opposites(capsys):
    assert main(["prove", "x > 5", "--given", "not (sqrt(x) >= 1 or sqrt(x) < 1)"]) == 1
    assert sp.Rational(capsys.readouterr().out.partition("x = ")[2].strip()) < 0
    assert main(["prove", "x < 0", "--given", "not (sqrt(x) >= 1 or sqrt(x) < 1)"]) == 0


def test_claims_as_people_type_them(capsys):
    assert main(["prove", "x\u00b2 >= 0"]) == main(["prove", "2\u00b7x\u207b\u00b2 > 0"]) == 0
    assert main(["prove", "x\u00b3 >= 0"]) == 1
    assert main(["prove", "e^x >= 1 + x"]) == 1 and "exp(x)" in capsys.readouterr().err
    assert main(["prove", "x^2 + y^2 >= 2*xy"]) == 1 and "x*y" in capsys.readouterr().err


def test_the_unknowns_of_another_program_are_refused():
    first, second = sos.SOSProgram(), sos.SOSProgram()
    foreign, own = first.scalar("s"), second.scalar()
    with pytest.raises(sos.ModelError, match="s is an unknown of another"):
        second.add_sos(foreign)
    second.add_sos(x**2 + own)
    with pytest.raises(sos.ModelError, match="s is an unknown of another"):
        second.solve()[foreign * x]


def test_the_result_of_a_bisection_takes_the_unknowns_that_were_made_last():
    made = []

    def program_at(level):
        program = sos.SOSProgram()
        made.append((level, s := program.scalar()))
        program.add_constraint([s >= level, s <= 0.3])
        return program

    level, result = sos.bisect(program_at, 0, 1, tol=0.1)
    assert made[-1][0] == level == 0.25
    assert all(0.25 - 1e-9 <= result[s] <= 0.3 + 1e-9 for own, s in made if own == level)
    with pytest.raises(sos.ModelError, match="another"):
        result[made[0][1]]


def size_of(problem):
    """The work of every later step grows with this: the factors in all monomials of the polynomial problem."""
    return sum(len(monomial) + 1 for polynomial in problem._statement.polynomials() for monomial in polynomial)


def nested(connective, relations):
    return relations[0] if len(relations) == 1 else connective(nested(connective, relations[1:]), relations[0])


@pytest.mark.parametrize(
    "problem_of",
    [
        lambda v: sos.Problem(sum(v), [sp.Xor(*(w >= 1 for w in v))]),
        lambda v: sos.Problem(sum(v), [sp.Xor(*(sp.sqrt(w) >= 1 for w in v))]),
        lambda v: sos.Problem(sum(v), [nested(sp.Equivalent, [w >= 1 for w in v])]),
        lambda v: sos.Problem(sum(v), [sp.Or(*(sp.Eq(w + x, 1) for w in v))]),
        lambda v: sos.Problem(-sp.Max(*(w + x for w in v), evaluate=False)),
        lambda v: sos.Problem(sp.sin(sum(v))),
        lambda v: sos.Problem(sp.sin(len(v) * sum(v[:4])) + sp.cos(v[0])),
        lambda v: sos.Problem(x ** (83 * len(v) + sp.S.Half)),
    ],
)
def test_twice_the_input_builds_about_twice_as_much(problem_of):
    assert size_of(problem_of(many)) <= 2.5 * size_of(problem_of(many[:12])) <= 10_000


def test_the_linear_encodings_keep_their_meaning():
    box, twelve = dict.fromkeys(many[:12], (0, 2)), many[:12]
    assert sos.minimize(x + sum(twelve), [sp.Or(*(sp.Eq(w - x, 1) for w in twelve)), x >= 0], bounds=box).value == 1
    greatest = sos.maximize(sp.Max(*(w - x for w in twelve), evaluate=False) - sum(twelve) / 2, [x >= 0], bounds=box)
    assert greatest.status == "optimal" and greatest.value == pytest.approx(1) and greatest.certify().verify()
    for values in itertools.product([0, 2], repeat=4):
        fixed = {w: (value, value) for w, value in zip(many, values)}
        is_odd = sos.minimize(many[0], [sp.Xor(*(w >= 1 for w in fixed))], bounds=fixed).status == "optimal"
        assert is_odd == (values.count(2) in (1, 3))


def test_a_claim_need_hold_only_where_the_terms_in_its_named_parts_are_defined():
    assert sos.prove(sp.Xor(sp.sqrt(x) >= 0, x > 1, x > 2, x > 2, evaluate=False) | (x > 1), [x >= -3, x <= 3]).verify()
    nested_part = sp.Equivalent(sp.Equivalent(sp.sqrt(x) >= 0, x > -9, evaluate=False), x < 9, evaluate=False)
    assert sos.prove(nested_part, [x >= -3, x <= 3]).verify()


def test_a_logarithm_gets_no_bound_where_its_argument_can_only_be_zero():
    above, half = sp.log(x - 1) >= sp.S.Half, sp.log(x - 1) < sp.S.Half
    claim = connected("Implies", connected("Implies", x > 1, above), connected("Or", above, half))
    assert sos.prove(claim, [x < 1, x >= -2, x <= 2]).verify()


def test_high_powers_and_multiple_angles_are_solved():
    assert sos.minimize(-(x**1999.5), bounds={x: (0, 1.001)}).value == pytest.approx(-(1.001**1999.5))
    assert sos.minimize(sp.sin(16 * sum(many[:4])) + sp.cos(many[0]), budget=0.2).bound >= -2


@pytest.fixture
def time_is_up(monkeypatch):
    monkeypatch.setattr(run.Run, "remaining", -10.0)


def test_an_expansion_ends_with_the_time(time_is_up):
    shift = Substitution({0: Polynomial.affine(0, 1, 1)})
    with run.Run(1), pytest.raises(run.Stopped):
        shift.of_monomial((0,) * 2000)
    assert len(shift._known) < 100


def test_reading_ends_with_the_time(time_is_up):
    long = (x + y + many[0] + many[1] + 1) ** 30
    result = sos.maximize(long, time_limit=1)
    assert (result.status, result.stop_reason, result.bound) == ("no_bound", "time_limit", float("inf"))
    with pytest.raises(sos.CertificationError, match="while the claim was being read"):
        sos.prove(long >= 0, time_limit=1)


def test_a_first_order_solver_that_cannot_factor_is_a_step_not_taken(monkeypatch):
    def refuse(*arguments, **options):
        raise RuntimeError("the matrix is not quasi-definite")

    from sossparse._sdp.splitting import affine

    monkeypatch.setattr(affine.qdldl, "Solver", refuse)
    matrix = affine.sparse.eye_array(2, format="csr")
    with pytest.raises(ArithmeticError):
        affine.AffineProjection(matrix, matrix[:1])
