"""Each rule of format 4, with a true certificate that needs it and a false one that only its check rejects."""

import copy
import json
import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from certificates import HALF, TINY, certificate, claim, is_true, p, t, term, u, w, x
from helpers import ROOT

import sossparse as sos
from sossparse import verifier


def test_the_saved_example():
    loaded = sos.load_certificate(ROOT / "tests" / "data" / "format-4.json")
    assert (loaded.verify(), loaded.bound, loaded.value, loaded.point) == (True, 2, 2, {sp.Symbol("x"): 1.0})
    assert sp.simplify(loaded.as_expr() - (sp.Symbol("x") + 1 / sp.Symbol("x") - 2)) == 0


@pytest.mark.parametrize(
    ("record", "low", "high"),
    [
        (term("quotient", 1, x), sp.Rational(1, 4), 1),
        (term("root", x, degree=2), 1, 2),
        (term("root", x + 1, degree=3), 2 ** sp.Rational(1, 3), 5 ** sp.Rational(1, 3)),
        (term("max", x, 3 - x), 1, 4),
        (term("max", x - 2, 2 - x), 0, 2),
        (term("exp", x), sp.E, sp.E**4),
        (term("log", x + 1), sp.log(2), sp.log(5)),
        (term("atan", x), sp.pi / 4, sp.atan(4)),
        (term("sin", 2 * x), -1, 1),
        (term("cos", 100), sp.cos(100), sp.cos(100)),
        (term("pi"), sp.pi, sp.pi),
        (term("number", interval=["1/2", "2/3"]), HALF, sp.Rational(2, 3)),
        (term("if", x, 0, condition={">": p(x - 2)}), 0, 4),
    ],
)
def test_the_range_of_each_kind_of_term(record, low, high):
    for sign, end in ((1, sp.S(low)), (-1, -sp.S(high))):
        near = end if end.is_Rational else sp.Rational(sp.floor(end * 10**40), 10**40)
        for bound, expected in ((near, True), (near + TINY, False)):
            assert is_true(certificate(sign * t, bound, inequalities=[x - 1, 4 - x], terms=[record])) == expected


@pytest.mark.parametrize("kind", ["exp", "log", "atan", "sin", "cos"])
def test_the_series_against_mpmath(kind):
    generator = random.Random(kind)
    with mpmath.workdps(200):
        for _ in range(40):
            size = Fraction(10) ** generator.randint(-30, 2 if kind == "exp" else 30)
            argument = (
                size
                * Fraction(generator.randint(1, 10**9), 10**9)
                * (1 if kind == "log" else generator.choice([1, -1]))
            )
            low, high = verifier.KINDS[kind].enclosure(None, [(argument, argument)])
            exact = getattr(mpmath, kind)(mpmath.mpf(argument.numerator) / argument.denominator)
            ends = [mpmath.mpf(Fraction(end).numerator) / Fraction(end).denominator for end in (low, high)]
            assert ends[0] <= exact <= ends[1] <= ends[0] + abs(exact) * mpmath.mpf(2) ** -300


EITHER = {"or": [{">=": p(-1 - x)}, {">=": p(t)}]}


def test_a_term_that_may_be_undefined_may_be_zero():
    """1/x is at least 1 on (0, 1]. But x = 0 is feasible for the Or, and there the variable for 1/x is 0."""
    box = {"inequalities": [x, 1 - x], "terms": [term("quotient", 1, x)]}
    steps = [claim(t - 1), claim(x + 1)]
    assert is_true(certificate(x, -1, steps, formulas=[{">=": p(t)}], **box))
    assert not is_true(certificate(x, -1, steps, formulas=[{"or": [{"=": p(x)}, {">=": p(t)}]}], **box))


def test_a_term_is_tied_only_in_its_own_alternative():
    """x = t^2 >= 0 follows from sqrt(x) >= 0, and not from x <= -1 or sqrt(x) >= 0."""
    steps, terms = [claim(x, multiples=[(-1, 0)])], [term("root", x, degree=2)]
    assert is_true(certificate(x, 0, steps, terms=terms, formulas=[{">=": p(t)}]))
    assert not is_true(certificate(x, 0, steps, terms=terms, formulas=[EITHER]))


def test_a_relation_is_false_where_its_term_is_undefined():
    """So x = -1 satisfies not (sqrt(x) < 0), and that does not give the tie of the root."""
    steps, terms = [claim(x, multiples=[(-1, 0)])], [term("root", x, degree=2)]
    assert not is_true(certificate(x, 0, steps, terms=terms, formulas=[{"not": {">": p(-t)}}]))
    assert is_true(certificate(x, 0, steps, terms=terms, formulas=[{"defined": p(t)}, {"not": {">": p(-t)}}]))


def test_a_constant_must_be_seen_to_be_defined():
    """Otherwise log(-pi) in one alternative would make the whole problem absurd, though x = 0 is feasible."""
    terms, formula = [term("pi"), term("log", -t)], {"or": [{"=": p(x)}, {">=": p(u)}]}
    with pytest.raises(verifier.FalseCertificate, match="not seen to be defined"):
        verifier.verify(certificate(x, "infeasible", [claim(-1, [0])], terms=terms, formulas=[formula]))


def test_the_cases_of_an_or():
    """From x >= 2 or x >= 1, the facts are 1 - g >= 0, g (x - 2) >= 0 and (1 - g)(x - 1) >= 0."""
    formulas = [{"or": [{">=": p(x - 2)}, {">=": p(x - 1)}]}]
    for bound, expected in ((1, True), (1 + TINY, False)):
        step = claim(x - bound) | {"squares": [{"weight": "1", "base": p(1), "times": [n]} for n in (1, 2)]}
        assert is_true(certificate(x, bound, [step], formulas=formulas)) == expected


def test_only_a_case_is_a_whole_number():
    def split_on(variable):
        return [
            {"split": p(variable), "integer": True},
            claim(x**2),
            {"otherwise": True},
            claim(x**2),
            {"join": p(x**2)},
        ]

    problem = {"terms": [term("max", x, 0)], "formulas": [EITHER]}
    assert is_true(certificate(x**2, 0, split_on(u), **problem))
    assert not is_true(certificate(x**2, 0, split_on(t), **problem))


def test_the_problem_may_not_speak_of_cases_or_auxiliary_terms():
    for more in ({"formulas": [{"or": [{">=": p(x)}, {">=": p(-x)}]}]}, {"top": {"auxiliary": [term("pi")]}}):
        with pytest.raises(verifier.MalformedCertificate):
            verifier.verify(certificate(t, 0, **more))


def test_an_or_of_equations_is_their_product():
    formulas = [{"or": [{"=": p(x - 1)}, {"=": p(x + 1)}]}]
    assert is_true(certificate(x**2, 1, [claim(x**2 - 1, multiples=[(1, 0)])], formulas=formulas))
    assert not is_true(certificate(x, 1, [claim(x - 1, multiples=[(1, 0)])], formulas=formulas))


@pytest.mark.parametrize(("relation", "expected"), [(">=", True), (">", False)])
def test_a_claim_is_denied_with_the_right_strictness(relation, expected):
    """x^2 >= 0 is true, and x^2 > 0 is not. Only the first has a strict denial, by which a step may divide."""
    steps = [claim(-1, over=[0])]
    assert is_true(certificate(-1, "infeasible", steps, claim={relation: p(x**2)})) == expected


def test_a_claim_has_no_bound():
    with pytest.raises(verifier.MalformedCertificate, match="claim"):
        verifier.verify(certificate(x**2, 0, claim={">": p(x)}))


def test_the_circle_needs_one_angle():
    def circle(angle):
        steps, terms = [claim(t**2 + u**2 - 1, multiples=[(1, 0)])], [term("cos", x), term("sin", angle)]
        return certificate(t**2 + u**2, 1, steps, terms=terms, top={"circles": [{"cos": 1, "sin": 2}]})

    assert is_true(circle(x))
    with pytest.raises(verifier.MalformedCertificate, match="one angle"):
        verifier.verify(circle(2 * x))


def test_the_circle_needs_an_angle_that_is_defined():
    """At x = 0, the variables for cos(1/x) and sin(1/x) are both 0."""
    terms = [term("quotient", 1, x), term("cos", t), term("sin", t)]
    with pytest.raises(verifier.MalformedCertificate, match="one angle"):
        verifier.verify(certificate(x**2, 0, terms=terms, top={"circles": [{"cos": 2, "sin": 3}]}))


def test_a_sum_of_angles_must_add_up():
    def doubled(angle):
        terms, hint = (
            [term("cos", x), term("sin", x), term("sin", angle)],
            {"term": 3, "sum": [{"times": 2, "cos": 1, "sin": 2}]},
        )
        return certificate(
            w - 2 * t * u, 0, [claim(w - 2 * t * u, multiples=[(1, 0)])], terms=terms, top={"angles": [hint]}
        )

    assert is_true(doubled(2 * x))
    with pytest.raises(verifier.MalformedCertificate, match="sum of angles"):
        verifier.verify(doubled(3 * x))


def with_point(coordinates, equations=(), value=100, **problem):
    """The objective is x^2, and the parameters of the cube are named as the variables are."""
    point = {"coordinates": list(map(p, coordinates)), "equations": list(map(p, equations))}
    return certificate(x**2, 0, variables=len(coordinates), top={"value": str(value), "point": point}, **problem)


ROOT_TWO = sp.Rational(1414, 1000) + x / 1000
STEP = [term("if", 1, -1, condition={">": p(x)})]


@pytest.mark.parametrize(
    ("true", "false", "words"),
    [
        (with_point([2], value=4), with_point([2], value=4 - TINY), "reach the value"),
        (with_point([2], inequalities=[x - 2]), with_point([2], inequalities=[x - 2], strict=[0]), "constraint 1"),
        (with_point([2], equalities=[x - 2]), with_point([2 + TINY], equalities=[x - 2]), "constraint 1"),
        (with_point([2], integers=[0]), with_point([2 + TINY], integers=[0]), "whole"),
        (with_point([1 + x], [2 * x - 3]), with_point([1 + x], [2 * x - 3], integers=[0]), "whole"),
        (with_point([ROOT_TWO], [x**2 - 2], equalities=[x**2 - 2]), with_point([ROOT_TWO], [x**2 - 3]), "sign"),
        (with_point([x], [x]), with_point([x], [x**2 + TINY]), "sign"),
        (with_point([x + 2], [t + x - 3], terms=STEP), with_point([x], [t + 3 * x], terms=STEP), "sign"),
        (
            with_point([x / 4 + 1], [1 - t], terms=[term("quotient", 1, x)]),
            with_point([x], [x + t / 10**9], terms=[term("quotient", 1, x)]),
            "sign",
        ),
        (
            with_point([x, t], [x + t / 2, t + x / 2]),
            with_point([x, t], [x + t, t + x + TINY]),
            "sign",
        ),
        (
            with_point([ROOT_TWO], [x**2 - 2], inequalities=[x - 1]),
            with_point([ROOT_TWO], [x**2 - 2], inequalities=[sp.Rational(14142, 10000) - x]),
            "constraint 1",
        ),
        (
            with_point([ROOT_TWO], [x**2 - 2], inequalities=[x**2 - 2]),
            with_point([ROOT_TWO], [x**2 - 2], inequalities=[x**2 - 2], strict=[0]),
            "constraint 1",
        ),
        (
            with_point([-1], terms=[term("root", x, degree=2)], formulas=[EITHER]),
            with_point([-HALF], terms=[term("root", x, degree=2)], formulas=[EITHER]),
            "constraint 1",
        ),
        (
            with_point([1], matrices=[[[p(1), p(x)], [p(x), p(1)]]]),
            with_point([1 + TINY], matrices=[[[p(1), p(x)], [p(x), p(1)]]]),
            "matrix",
        ),
        (
            with_point([ROOT_TWO], [x**2 - 2], matrices=[[[p(x - 1)]]]),
            with_point([ROOT_TWO], [x**2 - 2], matrices=[[[p(sp.Rational(14142, 10000) - x)]]]),
            "matrix",
        ),
    ],
)
def test_the_point(true, false, words):
    assert is_true(true)
    with pytest.raises(verifier.FalseCertificate, match=words):
        verifier.verify(false)


def test_the_objective_must_be_defined_at_the_point():
    def at(coordinate):
        point = {"coordinates": [p(coordinate)], "equations": []}
        return certificate(t**2, 0, terms=[term("quotient", 1, x)], top={"value": "1", "point": point})

    assert (is_true(at(1)), is_true(at(0))) == (True, False)


def test_a_value_in_an_older_format_is_not_shown(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(with_point([2], value=-5) | {"version": 3}))
    loaded = sos.load_certificate(tmp_path / "c.json")
    assert (loaded.verify(), loaded.value, loaded.point) == (True, None, None)


def test_the_statement_comes_from_the_structure():
    document = certificate(t, 0, terms=[term("root", x + 1, degree=2)], formulas=[{"not": {"=": p(x)}}])
    assert verifier.verify(document).startswith("sqrt(x + 1) >= 0 at all real points where not (x = 0)")
    assert verifier.verify(document | {"variables": ["1/y"]}).startswith("sqrt('1/y' + 1) >= 0")


def mutations(node, generator):
    """Replaces one part of a document by something else."""
    key = generator.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], dict | list) and node[key] and generator.random() < 0.8:
        return mutations(node[key], generator)
    node[key] = generator.choice(
        [None, [], {}, 0, 1, -1, 7, 10**30, True, "0", "-1", "1/3", "max", "if", [[]], p(x), {"or": []}]
    )


def test_damage_gives_a_verdict_and_never_a_traceback():
    a, b = sp.symbols("a b")
    pieces = sp.Piecewise((sp.sqrt(a), a > 1), (2 - a, True))
    original = (
        sos.minimize(pieces + sp.sin(2 * b + 1), [sp.Or(1 / a > 2, a > HALF)], bounds={a: (-2, 4)}, budget=1)
        .certify()
        ._document
    )
    original, generator, verdicts = original | {"steps": original["steps"][:2]}, random.Random(0), set()
    for _ in range(400):
        mutations(document := copy.deepcopy(original), generator)
        try:
            verifier.check_form(document)
            verifier.check_value(document) if "value" in document else None
            verifier.verify(document)
        except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
            verdicts.add(type(error))
    assert len(verdicts) == 2
