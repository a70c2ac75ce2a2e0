"""Adds the point and the value to a certificate, so that it encloses the optimum from both sides."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from sossparse import verifier
from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import (
    ONE,
    ZERO,
    Rational,
    bits,
    from_float,
    rational,
    round_down,
    simplest_near,
    to_float,
)
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.formulas import Relation
from sossparse._problem.translation import Translation
from sossparse._problem.valuation import IntervalValuation
from sossparse._problem.written import WrittenProblem
from sossparse._proof.document.records import Document, problem_record, terms_of, version_for
from sossparse._proof.existence.cube import Cube, CubeSearch
from sossparse._proof.existence.tangents import Tangents
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run, Stopped, logger

# Distances from the tight inequalities that are tried. The first costs the objective little, and suits most points.
_MARGINS = (1e-12, 1e-9, 1e-15)
# The share of the objective, or of 1, that a simpler point may cost; and that any point may.
_LOSS_FOR_SIMPLICITY, _MOST_LOSS = 1e-9, 1e-5
# How near a simple fraction must be to a coordinate, relative to its size or to 1.
_SIMPLE = (1e-6, 1e-12)
# A value of at most so many bits is stated exactly. A longer one is rounded up by this share.
_SHORT_VALUE, _VALUE_SLACK = 64, rational(1, 10**13)
_MOST_POINTS = 3


def with_point(document: Document, translation: Translation, points: Sequence[FeasiblePoint], run: Run) -> Document:
    """The certificate with a verified point near one of these. If there is none, or time runs out, it says so."""
    written = translation.written
    sides = {"version": version_for(written), "problem": problem_record(written)} if points else {}
    try:
        for point in points[:_MOST_POINTS]:
            for attempt in _attempts(written, _own_coordinates(translation, point), point.value):
                run.check()
                try:
                    proof = _checked(document | sides, written, attempt(run), point.value)
                except (CertificationError, verifier.FalseCertificate, verifier.MalformedCertificate) as error:
                    logger.info("a proof of the point failed: %s", error)
                else:
                    return document | sides | proof
    except Stopped:
        if run.interrupted:
            raise
    return document if document["bound"] == "infeasible" else document | {"one_sided": True}


def _own_coordinates(translation: Translation, point: FeasiblePoint) -> list[Rational]:
    """The exact point, except in the angles. Where that is on the wrong side of a jump, the floats."""
    written = translation.written
    exact = [rational(point.x[v]) if v in translation.turns else point.exact[v] for v in range(len(written.names))]
    if written.terms and not WrittenPoint(written, exact).objective <= _allowed(point.value, _LOSS_FOR_SIMPLICITY):
        return [rational(x) for x in point.x[: len(written.names)]]
    return exact


def _allowed(value: float, share: float) -> float:
    return value + share * max(1.0, abs(value))


def _attempts(written: WrittenProblem, point: list[Rational], value: float) -> Iterator[Callable[[Run], Cube]]:
    """Rational points first, the simplest first; then cubes, with ever fewer coordinates held."""
    simple = [[_simplified(x, share) for x in point] for share in _SIMPLE]
    for near in (*simple, [from_float(to_float(x)) for x in point]):
        at = WrittenPoint(written, near)
        if at.valuation.holds(written.feasibility) and at.objective <= _allowed(value, _LOSS_FOR_SIMPLICITY):
            yield partial(_single_point, near)
    at = WrittenPoint(written, point)
    if at.values is None or (relations := at.relations(written.feasibility)) is None:
        return
    tried = []
    for near, held in _choices_to_hold(written, relations, point, simple):
        if (key := {variable: near[variable] for variable in held}) not in tried:
            tried.append(key)
            start = [key.get(variable, x) for variable, x in enumerate(point)]
            search = cache(partial(CubeSearch, written, relations, start, held))
            yield from (partial(_cube, search, margin) for margin in _MARGINS)
    # A matrix that is semidefinite at the exact point may be so nowhere else nearby.
    yield partial(_single_point, point)


def _single_point(point: list[Rational], run: Run) -> Cube:
    return Cube(list(map(Polynomial.constant, point)), [])


def _cube(search: Callable[[Run], CubeSearch], margin: float, run: Run) -> Cube:
    return search(run).cube(margin)


def _simplified(x: Rational, share: float) -> Rational:
    return x if bits(x) <= 24 else simplest_near(to_float(x), share * max(1.0, abs(to_float(x))))


def _choices_to_hold(
    written: WrittenProblem, relations: list[Relation], point: list[Rational], simple: list[list[Rational]]
) -> Iterator[tuple[list[Rational], set[int]]]:
    """Variables to hold, and a point with their values. Holding them removes constraints that are degenerate there."""
    always = {*written.integers, *Tangents(written, point).stuck}
    always.update(v for v, low in written.lower.items() if low == written.upper.get(v))
    marks = [(ZERO, written.lower.get(v, ZERO), written.upper.get(v, ZERO)) for v in range(len(point))]
    for share in (1e-13, 1e-8):
        landed = [
            next((mark for mark in own if abs(x - mark) <= share * max(1, abs(mark))), None)
            for x, own in zip(point, marks)
        ]
        near = [x if mark is None else mark for x, mark in zip(point, landed)]
        yield near, always.union(variable for variable, mark in enumerate(landed) if mark is not None)
        yield near, always
    for near in reversed(simple):
        tangents = Tangents(written, near)
        exact = [r.polynomial for r in relations if not r.polynomial.at(tangents.values) and not r.is_strict]
        yield near, always.union(*map(tangents.gradient, exact))


def _checked(document: Document, written: WrittenProblem, cube: Cube, expected: float) -> Document:
    """The keys "value" and "point", once the verifier has accepted them."""
    parameters = dict.fromkeys(range(len(cube.equations)), (-ONE, ONE))
    box = {variable: range_of(coordinate, parameters) for variable, coordinate in enumerate(cube.coordinates)}
    low, value = IntervalValuation(box, written.terms).range(written.minimized)
    if not value <= _allowed(expected, _MOST_LOSS):
        raise CertificationError("the objective is much worse there")
    if low != value or bits(value) > _SHORT_VALUE:
        slack = max(_VALUE_SLACK * abs(value), value - low)
        value = -round_down(-value - slack / 2, slack / 2)
    point = {"coordinates": list(map(terms_of, cube.coordinates)), "equations": list(map(terms_of, cube.equations))}
    proof = {"value": str(written.sign * value), "point": point}
    verifier.check_value(document | proof | {"steps": []})
    return proof
