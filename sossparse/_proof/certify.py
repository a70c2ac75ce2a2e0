"""The best exact certificate that a search's evidence gives."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sossparse._algebra.numbers import INFINITY, ONE, Rational, rational, round_down, simplest_near
from sossparse._proof.document import Document, certificate_document
from sossparse._proof.evidence import Evidence
from sossparse._proof.face_search import is_small
from sossparse._proof.membership import derive_nonnegative, readable_scaling
from sossparse._reductions.ledger import Derivation
from sossparse._relaxation.instance import Instance
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

Proof = tuple[Rational | None, Derivation]
_SIMPLE_DENOMINATOR = 2_000
_MOST_ENTRIES_FOR_OPTIMUM = 600
_WORK = 1.0
_LOWERINGS = (1e-8, 1e-6, 1e-4, 1e-2)


def certify(evidence: Sequence[Evidence], minimizer: Sequence[float] | None, run: Run) -> Document:
    """In format 1, from the best evidence that can be made exact. `minimizer` is given if the gap is closed."""
    failures = []
    for item in evidence:
        if item.system.divided:
            failures.append("the bound rests on dividing by a positive factor, which `prove` can certify")
            continue
        for attempt in _attempts(item, minimizer if item is evidence[0] else None, run):
            try:
                return certificate_document(item.system, *attempt())
            except CertificationError as error:
                failures.append(str(error))
    raise CertificationError(
        f"no exact certificate could be made: {failures[-1]}; bounds on all variables make one always possible"
    )


def _attempts(evidence: Evidence, minimizer: Sequence[float] | None, run: Run) -> Iterator[Callable[[], Proof]]:
    instance = evidence.grams[0].instance if evidence.grams and evidence.bound < INFINITY else None
    if instance and minimizer is not None and len(instance.layout.gram_cone.lower) <= _MOST_ENTRIES_FOR_OPTIMUM:
        optimum = _simple_value(instance, minimizer)
        if optimum is not None and optimum >= evidence.bound:
            yield partial(_at, instance, optimum, run)
    yield evidence.exact
    if instance and is_small(instance):
        for share in _LOWERINGS:
            room = rational(share) * max(ONE, abs(rational(evidence.bound)))
            yield partial(_at, instance, round_down(rational(evidence.bound) - room, room), run)


def _simple_value(instance: Instance, minimizer: Sequence[float]) -> Rational | None:
    """The objective at the minimizer, if either of the two is very near something simple."""
    objective = instance.system.objective
    value = objective.at([rational(x) for x in minimizer])
    guess = simplest_near(float(value), 1e-9)
    if guess.denominator <= _SIMPLE_DENOMINATOR:
        return guess
    point = [simplest_near(x, 1e-8) for x in minimizer]
    return objective.at(point) if all(x.denominator <= _SIMPLE_DENOMINATOR for x in point) else None


def _at(instance: Instance, bound: Rational, run: Run) -> Proof:
    return bound, derive_nonnegative(
        instance.formulation, readable_scaling(instance.scaling), instance.goal.plus(-bound), run, _WORK
    )
