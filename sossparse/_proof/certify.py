"""The best exact certificate that a search's evidence gives."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from sossparse._algebra.numbers import (
    INFINITY,
    ONE,
    Rational,
    rational,
    round_down,
    round_down_to_digits,
    significant_digits,
    simplest_near,
)
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import concluded, conclusion_document
from sossparse._proof.evidence import Evidence
from sossparse._proof.exact.face_search import is_small
from sossparse._proof.exact.membership import derive_nonnegative, readable_scaling
from sossparse._proof.existence.proof import with_point
from sossparse._proof.short import QUICK, THOROUGH, ShortProof, is_simple
from sossparse._relaxation.instance import Instance
from sossparse._support.errors import CertificationError
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# A value this simple is likely to be the optimum itself. On a small SDP, so much work goes into proving that.
_SIMPLE_DENOMINATOR = 2_000
_MOST_ENTRIES_FOR_OPTIMUM = 600
_WORK = 1.0
# The share of the bound that may go for the sake of a shorter number.
_LOSS = rational(1, 10**9)
# Shares of the bound that are given up in turn, so that the Gram matrices have a margin for rounding.
_LOWERINGS = (1e-8, 1e-6, 1e-4, 1e-2)
# A bound this small may be 0 less the solver's error.
_NEAR_ZERO = 1e-5


def certify(
    evidence: Sequence[Evidence], points: Sequence[FeasiblePoint], is_closed: bool, run: Run, digits: int | None = None
) -> tuple[Document, str]:
    """The bound, and where that can be proved, that a point near one of these exists.

    Given `digits`, both are rounded to so many, and the proof is one short identity. If there is none, the usual
    certificate comes with the reason.
    """
    statement, minimizer = evidence[0].system.statement, points[0].x if is_closed else None
    document, remark = None, ""
    if digits is not None:
        try:
            document = _short_document(evidence[0], points[0].x if points else (), is_closed, digits, run)
        except CertificationError as error:
            remark = str(error)
    is_short = document is not None
    document = document or _bound_document(evidence, minimizer, run)
    document = with_point(document, statement.translation, points, run) if statement.translation else document
    if digits and is_short and document.get("value", document["bound"]) != document["bound"]:
        # The point's value is rounded the other way than the bound: up when minimizing.
        value = -round_down_to_digits(-statement.sign * rational(document["value"]), digits)
        document["value"] = str(statement.sign * value)
    return document, remark


def _short_document(best: Evidence, point: Sequence[float], is_closed: bool, digits: int, run: Run) -> Document:
    """One identity for the optimum if that is simple, or for the bound rounded down to so many digits."""
    statement = best.system.statement
    search = ShortProof(statement, run, THOROUGH, point)
    if best.bound == INFINITY:
        return search.of_bound(None)
    bound = rational(best.bound)
    if best.proof and best.proof[0] is not None and significant_digits(best.proof[0]) <= digits:
        # It needed no rounding, as when the objective was written as squares.
        with suppress(CertificationError):
            if is_simple(document := best.document(run)):
                return document
    optimum = _simple_value(statement.minimized, point) if is_closed else None
    optimum = optimum if optimum is not None and optimum >= bound else None
    # An identity needs room. So a bound that is short already gives a unit away, and one near 0 a whole place.
    level = round_down_to_digits(bound - abs(bound) / 10 ** (digits + 12), digits)
    if abs(bound) < _NEAR_ZERO and (optimum == 0 or not bound):
        level = min(level, -(rational(10) ** -digits))
    return search.of_bound(level, bound if optimum is None and significant_digits(bound) <= digits else optimum)


def _bound_document(evidence: Sequence[Evidence], minimizer: Sequence[float] | None, run: Run) -> Document:
    """The certificate of the best evidence that can be made exact. `minimizer` is given if the gap is closed."""
    failures = []
    for item in evidence:
        for attempt in _attempts(item, minimizer if item is evidence[0] else None, run):
            try:
                return attempt()
            except (CertificationError, *FAILED_STEP) as error:
                failures.append(str(error))
                logger.info("a proof of the bound %s failed: %s", item.bound, error)
    raise CertificationError(
        f"no exact certificate could be made: {failures[-1]}; bounds on all variables make one always possible"
    )


def _attempts(evidence: Evidence, minimizer: Sequence[float] | None, run: Run) -> Iterator[Callable[[], Document]]:
    """The ways to an exact bound, strongest first.

    They are the optimum itself where it is a simple number, the checked bound, and a few bounds slightly below it.
    If the gap is closed and the problem small, each of the first two is first sought as one identity.
    """
    system, is_finite = evidence.system, evidence.bound < INFINITY
    instance = evidence.grams[0].instance if evidence.grams and is_finite else None
    if instance and minimizer is not None and not system.statement.granularity:
        plain, bound = ShortProof(system.statement, run, QUICK, minimizer), rational(evidence.bound)
        optimum = _simple_value(system.objective, minimizer)
        is_small_enough = len(instance.layout.gram_cone.lower) <= _MOST_ENTRIES_FOR_OPTIMUM
        if optimum is not None and optimum >= bound and is_small_enough:
            yield partial(plain.of_bound, optimum)
            yield partial(_at, instance, optimum, run)
        yield partial(plain.of_bound, round_down(bound, _LOSS * max(min(ONE, instance.size), abs(bound))))
    yield partial(evidence.document, run)
    if instance and is_small(instance.layout):
        for share in _LOWERINGS:
            margin = rational(share) * max(ONE, abs(rational(evidence.bound)))
            yield partial(_at, instance, round_down(rational(evidence.bound) - margin, margin), run)


def _simple_value(objective: Polynomial, minimizer: Sequence[float]) -> Rational | None:
    """The objective at the minimizer, if either of the two is very near something simple."""
    value = objective.at([rational(x) for x in minimizer])
    guess = simplest_near(float(value), 1e-9)
    if guess.denominator <= _SIMPLE_DENOMINATOR:
        return guess
    point = [simplest_near(x, 1e-8) for x in minimizer]
    return objective.at(point) if all(x.denominator <= _SIMPLE_DENOMINATOR for x in point) else None


def _at(instance: Instance, bound: Rational, run: Run) -> Document:
    goal, scaling = instance.goal.plus(-bound), readable_scaling(instance.scaling)
    derivation = derive_nonnegative(instance.formulation, scaling, goal, run, _WORK)
    return conclusion_document(instance.system, concluded(instance.system, bound, derivation), rounds_up=True)
