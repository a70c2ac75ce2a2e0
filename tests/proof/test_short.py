"""Short certificates: one identity in the user's own constraints, which is checked here with SymPy alone."""

import pickle

import pytest
import sympy as sp
from helpers import MANUAL_FILE, MANUAL_MINIMUM, x, y
from short_proofs import holds, random_problem

import sossparse as sos

QUARTIC = x**4 - 3 * x**2 + x


def right_side(identity):
    squares = (weight * (sp.Matrix([basis]) * gram * sp.Matrix(basis))[0] for weight, basis, gram in identity.squares)
    return sp.Add(*squares, *(multiplier * equation for multiplier, equation in identity.multiples))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_problem_gets_one_identity_with_short_numbers(seed):
    objective, constraints = random_problem(seed)
    result = sos.minimize(objective, constraints)
    certificate = result.certify(digits=4)
    assert holds(certificate.identity, objective - certificate.bound, constraints)
    assert 0 <= certificate.value - certificate.bound <= 2e-3 * max(1, abs(result.value))
    assert all(max(abs(entry.p), entry.q) < 10**9 for *_, gram in certificate.identity.squares for entry in gram)


@pytest.mark.parametrize(
    ("problem", "most_lines"),
    [
        (lambda: sos.Problem(QUARTIC), 6),
        (lambda: sos.Problem(x**4 + y**4 - x * y + x, [x**2 + y**2 <= 1]), 12),
        (lambda: sos.read(MANUAL_FILE), 60),
    ],
)
def test_the_whole_proof_is_printed_in_few_lines(problem, most_lines):
    text = str(problem().solve().certify(digits=4))
    assert len(text.splitlines()) <= most_lines
    assert max(map(len, text.splitlines())) <= 100
    assert "..." not in text
    assert "too long" not in text


@pytest.mark.parametrize("digits", [1, 2, 4, 6])
def test_the_bound_is_the_minimum_rounded_down_to_the_digits(digits):
    places = 10 ** (digits - 1)
    bound = sos.read(MANUAL_FILE).solve().certify(digits=digits).bound
    assert bound == sp.Rational(sp.floor(MANUAL_MINIMUM * places), places)


def test_a_simple_optimum_is_proved_itself():
    certificate = sos.minimize(x * y, [x**2 + y**2 <= 2]).certify(digits=4)
    assert certificate.bound == -1
    assert holds(certificate.identity, x * y + 1, [2 - x**2 - y**2])


def test_a_maximum_on_a_circle_is_rounded_up_and_uses_the_equation():
    certificate = sos.maximize(x + y, [sp.Eq(x**2 + y**2, 1)]).certify(digits=3)
    assert certificate.bound == sp.Rational(142, 100)
    assert sp.expand(right_side(certificate.identity) - (certificate.bound - x - y)) == 0
    assert [equation for _, equation in certificate.identity.multiples] == [x**2 + y**2 - 1]


def test_an_infeasible_problem_gets_an_identity_for_minus_one():
    constraints = [1 - x**2 - y**2, x * y - 1]
    assert holds(sos.minimize(x, constraints).certify(digits=4).identity, -1, constraints)


def test_a_loaded_or_pickled_certificate_has_the_same_identity(tmp_path):
    certificate = sos.minimize(QUARTIC).certify(digits=4)
    certificate.save(tmp_path / "proof.json")
    for copy in (sos.load_certificate(tmp_path / "proof.json"), pickle.loads(pickle.dumps(certificate))):
        assert copy.verify()
        assert holds(copy.identity, QUARTIC + sp.Rational(3514, 1000), [])


def test_without_one_identity_the_usual_proof_comes_with_the_reason():
    certificate = sos.minimize(sp.exp(x) - 2 * x, bounds={x: (0, 2)}).certify(digits=4)
    assert certificate.identity is None
    assert 0 <= 2 - 2 * sp.log(2) - certificate.bound < 1e-5
    assert "no single identity was found: what holds of an elementary function" in str(certificate)


def test_a_plain_certificate_names_the_short_one_and_prints_no_long_numbers():
    text = str(sos.minimize(QUARTIC).certify())
    assert "certify(digits=4)" in text
    assert max(map(len, text.split())) < 20


@pytest.mark.parametrize("digits", [0, -1, 2.5, True, "4"])
def test_digits_must_be_a_positive_integer(digits):
    program = sos.SOSProgram()
    program.add_sos(x**2 + program.scalar("c"))
    for result in (sos.minimize(QUARTIC), program.solve()):
        with pytest.raises(sos.ModelError, match="digits must be a positive integer"):
            result.certify(digits=digits)


def test_a_program_gives_its_objective_away_to_the_digits():
    program = sos.SOSProgram()
    level = program.scalar("level")
    index = program.add_sos(QUARTIC - level)
    program.maximize(level)
    exact = program.solve().certify(digits=3)
    assert (exact.status, exact.value) == ("bound_only", sp.Rational(-352, 100))
    assert holds(exact.certificates[index].identity, QUARTIC - exact.value, [])


def test_claims_and_decompositions_prefer_short_numbers():
    polynomial = x**4 + y**4 - x * y + x + 1
    for certificate in (sos.prove(polynomial >= 0), sos.sos_decompose(polynomial)):
        assert holds(certificate.identity, polynomial, [])
        assert all(entry.q <= 100 for *_, gram in certificate.identity.squares for entry in gram)
