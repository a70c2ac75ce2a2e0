"""Lower bounds on a system's objective, each with what it takes to prove it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from sossparse._algebra.numbers import INFINITY, ZERO, Rational, float_below, is_finite
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import Conclusion, concluded, conclusion_document
from sossparse._proof.exact.rounding import round_exactly
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Square
from sossparse._reductions.system import System
from sossparse._relaxation.residual import Grams
from sossparse._sdp.program import OWN_SOLVER
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# Terms up to which exact interval arithmetic takes a tenth of a second.
_MOST_TERMS = 10_000


@dataclass
class Evidence:
    """A checked bound, with what is needed to make its proof exact.

    `bound` is infinite for infeasibility. There are Gram matrices, best first, or a finished `proof`, or both.
    """

    system: System
    bound: float
    grams: list[Grams] = field(default_factory=list)
    proof: tuple[Rational | None, Derivation] | None = None
    solver: str = OWN_SOLVER
    # The bound that the identity itself shows, if `bound` was raised to a value that the objective can take.
    unrounded: float = INFINITY
    # A proof by cases makes its own conclusion.
    cases: Callable[[Run], Conclusion] | None = None
    # A certificate that is already written and verified.
    finished: Document | None = None

    @property
    def is_identity(self) -> bool:
        return self.cases is None and self.finished is None

    def conclusion(self, run: Run) -> Conclusion:
        return self.cases(run) if self.cases else concluded(self.system, *self.exact())

    def document(self, run: Run) -> Document:
        """The certificate of the best bound that this gives."""
        return self.finished or conclusion_document(self.system, self.conclusion(run), rounds_up=True)

    def exact(self) -> tuple[Rational | None, Derivation]:
        """A bound (None for infeasibility) and its derivation."""
        failure = CertificationError("there is nothing to round")
        for grams in self.grams if self.proof is None else ():
            try:
                self.proof = rounded_proof(grams)
                break
            except CertificationError as error:
                failure = error
        if self.proof is None:
            raise failure
        return self.proof


def rounded_proof(grams: Grams) -> tuple[Rational | None, Derivation]:
    bound, derivation = round_exactly(grams)
    if grams.weight:
        return bound, derivation
    if bound <= 0:
        raise CertificationError("the proof of infeasibility does not survive rounding")
    squares = [square._replace(weight=square.weight / bound) for square in derivation.squares]
    return None, Derivation(squares, [Multiple(f.scaled(1 / bound), number) for f, number in derivation.multiples])


def exact_evidence(system: System, bound: Rational | None, derivation: Derivation) -> Evidence:
    return Evidence(system, INFINITY if bound is None else float_below(bound), proof=(bound, derivation))


def immediate_evidence(system: System) -> Iterator[Evidence]:
    """What needs no SDP: a contradiction, interval arithmetic, or an objective that was written as squares."""
    if system.contradiction is not None:
        weight = -1 / system.ledger.facts[system.contradiction].offset
        yield exact_evidence(system, None, Derivation([Square(weight, UNIT, (system.contradiction,))]))
        return
    if squares := system.statement.squares:
        constant = system.statement.minimized.offset - sum(weight * base.offset**2 for weight, base in squares)
        multiples = [Multiple(-factor, equality) for factor, equality in system.objective_multiples()]
        yield exact_evidence(system, constant, Derivation([Square(*square) for square in squares], multiples))
    if len(system.objective) > _MOST_TERMS:
        return
    maxima = list(takewhile(is_finite, (system.term_maximum(m, -value) for m, value in system.objective.items())))
    if len(maxima) == len(system.objective):
        yield exact_evidence(system, -sum(maxima, ZERO), Derivation(uses=system.box_facts(system.objective)))
