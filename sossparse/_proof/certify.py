"""The best exact certificate that a search's evidence gives."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sossparse._algebra.numbers import INFINITY, ONE, Rational, rational, round_down, simplest_near
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import Conclusion, concluded, conclusion_document
from sossparse._proof.evidence import Evidence
from sossparse._proof.exact.face_search import is_small
from sossparse._proof.exact.membership import derive_nonnegative, readable_scaling
from sossparse._proof.existence.proof import with_point
from sossparse._relaxation.instance import Instance
from sossparse._support.errors import CertificationError
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# A value this simple is likely to be the optimum itself. On a small SDP, so much work goes into proving that.
_SIMPLE_DENOMINATOR = 2_000
_MOST_ENTRIES_FOR_OPTIMUM = 600
_WORK = 1.0
# Shares of the bound that are given up in turn, so that the Gram matrices have a margin for rounding.
_LOWERINGS = (1e-8, 1e-6, 1e-4, 1e-2)


def certify(evidence: Sequence[Evidence], points: Sequence[FeasiblePoint], is_closed: bool, run: Run) -> Document:
    """The bound, and where that can be proved, that a point near one of these exists."""
    document = _bound_document(evidence, points[0].x if is_closed else None, run)
    translation = evidence[0].system.statement.translation
    return with_point(document, translation, points, run) if translation else document


def _bound_document(evidence: Sequence[Evidence], minimizer: Sequence[float] | None, run: Run) -> Document:
    """The certificate of the best evidence that can be made exact. `minimizer` is given if the gap is closed."""
    failures = []
    for item in evidence:
        if item.finished:
            return item.finished
        for attempt in _attempts(item, minimizer if item is evidence[0] else None, run):
            try:
                return conclusion_document(item.system, attempt(), rounds_up=True)
            except (CertificationError, *FAILED_STEP) as error:
                failures.append(str(error))
                logger.info("a proof of the bound %s failed: %s", item.bound, error)
    raise CertificationError(
        f"no exact certificate could be made: {failures[-1]}; bounds on all variables make one always possible"
    )


def _attempts(evidence: Evidence, minimizer: Sequence[float] | None, run: Run) -> Iterator[Callable[[], Conclusion]]:
    """The ways to an exact bound, strongest first.

    They are the optimum itself where it is a simple number, the checked bound, and a few bounds slightly below it.
    """
    instance = evidence.grams[0].instance if evidence.grams and evidence.bound < INFINITY else None
    is_plain = not evidence.system.statement.granularity
    if (
        instance
        and is_plain
        and minimizer is not None
        and len(instance.layout.gram_cone.lower) <= _MOST_ENTRIES_FOR_OPTIMUM
    ):
        optimum = _simple_value(instance, minimizer)
        if optimum is not None and optimum >= evidence.bound:
            yield partial(_at, instance, optimum, run)
    yield partial(evidence.conclusion, run)
    if instance and is_small(instance.layout):
        for share in _LOWERINGS:
            margin = rational(share) * max(ONE, abs(rational(evidence.bound)))
            yield partial(_at, instance, round_down(rational(evidence.bound) - margin, margin), run)


def _simple_value(instance: Instance, minimizer: Sequence[float]) -> Rational | None:
    """The objective at the minimizer, if either of the two is very near something simple."""
    objective = instance.system.objective
    value = objective.at([rational(x) for x in minimizer])
    guess = simplest_near(float(value), 1e-9)
    if guess.denominator <= _SIMPLE_DENOMINATOR:
        return guess
    point = [simplest_near(x, 1e-8) for x in minimizer]
    return objective.at(point) if all(x.denominator <= _SIMPLE_DENOMINATOR for x in point) else None


def _at(instance: Instance, bound: Rational, run: Run) -> Conclusion:
    goal, scaling = instance.goal.plus(-bound), readable_scaling(instance.scaling)
    return concluded(instance.system, bound, derive_nonnegative(instance.formulation, scaling, goal, run, _WORK))
