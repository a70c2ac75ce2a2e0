"""The verifier's rule for enclosures: against mpmath, and with a false certificate for each of its checks."""

import math
import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from certificates import TINY, certificate, claim, is_true, p, t, term, u, x

from sossparse import verifier

EXPONENT = Fraction(7, 13)
# Each kind, mpmath's function, and where arguments are drawn from.
KINDS = {
    "exp": (mpmath.exp, (-30, 30)),
    "log": (mpmath.log, (0.001, 50)),
    "sin": (mpmath.sin, (-40, 40)),
    "cos": (mpmath.cos, (-40, 40)),
    "atan": (mpmath.atan, (-9, 9)),
    "asin": (mpmath.asin, (-0.99, 0.99)),
    "tanh": (mpmath.tanh, (-5, 5)),
    "power": (lambda base: base ** real(EXPONENT), (0.001, 50)),
}


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(120):
        yield


def real(number):
    return mpmath.mpf(number.numerator) / number.denominator


def exact(number):
    return Fraction(int(mpmath.nint(number * 10**70)), 10**70)


def drawn(generator, kind, widest=1.0):
    """An interval with short ends, and a point of it."""
    first, last = KINDS[kind][1]
    low = Fraction(round(generator.uniform(first, last) * 1024), 1024) or Fraction(1, 8)
    high = min(low + Fraction(widest) / 2 ** generator.randint(0, 9), Fraction(last))
    return min(low, high), high, low + (high - low) * Fraction(generator.randint(0, 16), 16)


@pytest.mark.parametrize("kind", KINDS)
def test_taylor_coefficients_hold_those_of_mpmath(kind):
    generator, curve = random.Random(kind), verifier.Curve(kind, EXPONENT, {(0, 1, 0): 1}, 6)
    for _ in range(12):
        low, high, point = drawn(generator, kind, widest=8)
        true = mpmath.taylor(KINDS[kind][0], real(point), 6)
        at_point, on_interval = (curve.coefficients(range(7), ends) for ends in ((point, point), (low, high)))
        for value, (least, most), (lowest, highest) in zip(true, at_point, on_interval):
            room = 1e-80 * (1 + abs(value))
            assert max(real(Fraction(least)), real(Fraction(lowest))) - room <= value
            assert value <= min(real(Fraction(most)), real(Fraction(highest))) + room
            assert real(Fraction(most - least)) <= 1e-38 * (1 + abs(value))


def near_taylor_polynomial(kind, centre, degree, side, last, shift):
    """side * (f - its Taylor polynomial below the degree - last * (u - centre)^degree) + shift"""
    coefficients = [*map(exact, mpmath.taylor(KINDS[kind][0], real(centre), degree - 1)), last]
    g = {(0, 1, 0): Fraction(side), (0, 0, 0): shift}
    for power, value in enumerate(coefficients):
        for k in range(power + 1):
            g[k, 0, 0] = g.get((k, 0, 0), 0) - side * value * math.comb(power, k) * (-centre) ** (power - k)
    return verifier.Curve(kind, EXPONENT, g, degree)


@pytest.mark.parametrize("kind", KINDS)
def test_an_enclosure_that_misses_by_1e_30_is_rejected(kind):
    """A Taylor polynomial touches the function at its centre. With room of 1e-30 it is accepted, and without, not."""
    generator, miss = random.Random(kind), Fraction(1, 10**30)
    for _ in range(12):
        (low, high, centre), degree, side = (
            drawn(generator, kind),
            generator.choice([2, 4, 6]),
            generator.choice([1, -1]),
        )
        plain = verifier.Curve(kind, EXPONENT, {(0, 1, 0): side}, degree)
        last = side * (plain.coefficients(range(degree, degree + 1), (low, high))[0][0] - miss)
        pieces = [(low, centre), (centre, high)]
        assert all(
            near_taylor_polynomial(kind, centre, degree, side, last, miss).is_nonnegative(*ends) for ends in pieces
        )
        false = near_taylor_polynomial(kind, centre, degree, side, last, -miss)
        assert not any(false.is_nonnegative(*ends) for ends in [*pieces, (low, high)])


@pytest.mark.parametrize("kind", KINDS)
def test_no_line_is_accepted_that_crosses_the_function(kind):
    """Each passes 1e-30 beyond the graph at one point, with any slope."""
    generator = random.Random(kind)
    for _ in range(40):
        (low, high, point), side = drawn(generator, kind, widest=16), generator.choice([1, -1])
        function = KINDS[kind][0]
        chord = (function(real(high)) - function(real(low))) / real(high - low or Fraction(1))
        slope = exact(generator.choice([chord, mpmath.diff(function, real(point)), generator.uniform(-2, 2)]))
        intercept = exact(function(real(point))) - slope * point + side * Fraction(1, 10**30)
        g = {(0, 1, 0): side, (1, 0, 0): -side * slope, (0, 0, 0): -side * intercept}
        assert not verifier.Curve(kind, EXPONENT, g, generator.choice([1, 2, 3])).is_nonnegative(low, high)


def enclosed(polynomial, points, order=2, term=1, argument=0, **more):
    reason = {"term": term, "argument": argument, "order": order, "points": list(map(str, points))}
    return {"claim": p(polynomial), "enclosure": reason | more}


def by_enclosure(kind, polynomial, points, inequalities=(), **more):
    return certificate(polynomial, 0, [enclosed(polynomial, points, **more)], inequalities, terms=[term(kind, x)])


def test_a_tangent_holds_on_the_whole_line():
    assert is_true(by_enclosure("exp", t - 1 - x, ["-inf", 0, "inf"]))
    assert not is_true(by_enclosure("exp", t - 1 - (1 + TINY) * x, ["-inf", 0, "inf"]))


def test_a_chord_lies_below_a_concave_function():
    assert is_true(by_enclosure("log", t - (x - 1) * sp.Rational(69, 100), [1, 2], [x - 1, 2 - x], order=1))
    # The same ends, but the function is convex.
    assert not is_true(by_enclosure("exp", t - 1 - x * sp.Rational(171, 100), [0, 1], [x, 1 - x], order=1))


def test_the_points_must_cover_the_argument():
    assert is_true(by_enclosure("sin", x - t, [0, 1], [x, 1 - x], order=1))
    assert not is_true(by_enclosure("sin", x - t, [0, 1], [x + 1, 1 - x], order=1))


def test_no_other_variable_may_occur():
    assert not is_true(
        certificate(u * t, 0, [enclosed(u * t, ["-inf", "inf"], term=2)], variables=2, terms=[term("exp", x)])
    )


def test_no_expansion_about_an_end_of_the_domain():
    """The slope of x^(1/2) at 0 is not 0 times infinity."""
    root = [term("power", x, exponent="1/2")]
    assert not is_true(certificate(x - t, 0, [enclosed(x - t, [0, 1])], [x, 1 - x], terms=root))
    assert is_true(certificate(t - x, 0, [enclosed(t - x, [0, 1])], [x, 1 - x], terms=root))


def test_a_function_must_be_defined():
    """The logarithm is only in one alternative. At x = 0 it counts as 0, and t <= x - 1 is false."""
    alternatives = {"terms": [term("log", x)], "formulas": [{"or": [{"=": p(x)}, {">=": p(t)}]}]}
    steps = [enclosed(x - 1 - t, [0, 1, "inf"]), claim(x)]
    assert not is_true(certificate(x, 0, steps, [x], **alternatives))
    assert is_true(certificate(x, 0, steps, [x - TINY], **alternatives))
    assert is_true(certificate(x, 0, steps, [x], terms=[term("log", x)], formulas=[{">=": p(t)}]))


def test_an_abbreviation_may_be_the_argument():
    def with_abbreviation(meaning):
        steps = [enclosed(t - 1 - u, ["-inf", 0, "inf"], argument=2), claim(t - 1 - 2 * x, [0], [(1, 0)])]
        return certificate(t - 1 - 2 * x, 0, steps, terms=[term("exp", 2 * x)], top={"abbreviations": [p(meaning)]})

    assert is_true(with_abbreviation(2 * x))
    with pytest.raises(verifier.MalformedCertificate, match="not the argument"):
        verifier.verify(with_abbreviation(3 * x))


def test_a_sine_can_be_expanded_about_a_multiple_of_half_pi():
    """Here t is pi and u is the sine. At pi / 2 the sine is 1, and its slope 0."""

    def turned(polynomial, turn, kind="sin", constant=None):
        steps = [enclosed(polynomial, [-9, 0, 9], term=2, turn=p(turn))]
        return certificate(polynomial, 0, steps, [x, 3 - x], terms=[constant or term("pi"), term(kind, x)])

    assert is_true(turned(u - 1 + (x - t / 2) ** 2 / 2, t / 2))
    assert is_true(turned(u + 1, t, "cos"))
    assert not is_true(turned(u - 1 + (x - t) ** 2 / 2, t))
    assert not is_true(turned(u - 1 + (x - 2 * t / 3) ** 2 / 2, 2 * t / 3))
    assert not is_true(turned(u - 1 + (x - t / 2) ** 2 / 2, t / 2, constant=term("number", interval=["3", "3"])))
    assert not is_true(turned(u - 1 + (x - t / 2) ** 2 / 2, t / 2, "tanh"))


def test_the_pi_of_a_turn_is_not_the_argument():
    """sin(pi) = 0. If pi were also the distance w from the turn, w + pi would be taken for 2 w."""
    steps = [enclosed(1 - t, ["-1/4", "1/4"], term=2, argument=1, turn=p(t)), claim(x)]
    assert not is_true(certificate(x, 0, steps, [x], terms=[term("pi"), term("sin", t)]))


@pytest.mark.parametrize(
    "fault", [{"order": 0}, {"order": 10**6}, {"points": ["1", "0"]}, {"points": ["0"]}, {"term": 0}]
)
def test_the_form_of_an_enclosure(fault):
    document = by_enclosure("exp", t, ["-inf", "inf"])
    document["steps"][0]["enclosure"] |= fault
    with pytest.raises(verifier.MalformedCertificate):
        verifier.verify(document)


def test_long_products_of_facts_are_summed_rightly():
    """(x + (1 - x))^6 = 1, and not if one weight is raised."""
    for excess, truth in ((0, True), (TINY, False)):
        weights = [sp.binomial(6, k) + (excess if k == 2 else 0) for k in range(7)]
        squares = [{"weight": str(c), "base": p(1), "times": [0] * k + [1] * (6 - k)} for k, c in enumerate(weights)]
        assert is_true(certificate(sp.S.One, 0, [claim(1) | {"squares": squares}], [x, 1 - x])) is truth
