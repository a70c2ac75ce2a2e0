"""A proof of a bound as a certificate, in the lowest version of the format that has its rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sossparse import verifier
from sossparse._algebra.numbers import ONE, Rational
from sossparse._problem.statement import Statement
from sossparse._proof.document.bridge import Bridge, written_document
from sossparse._proof.document.records import Document, terms_of
from sossparse._proof.document.steps import StepWriter
from sossparse._reductions.ledger import ABSURD, BELOW_BOUND, UNIT, Case, Derivation, Ledger, Multiple, Split, Square
from sossparse._reductions.system import System
from sossparse._support.errors import CertificationError
from sossparse._support.run import check_clock

_ROUNDED = "Irrational coefficients were rounded. The proof is about the rounded problem."
# Products of terms that take longer than a look at the clock.
_NOTICEABLE_WORK = 20


class Conclusion(NamedTuple):
    """The end of a proof in a ledger.

    The fact `last` is objective - bound, or -1, and may assume `BELOW_BOUND`. Under that, `lemmas` are stated first.

    `bound` is None if no point is feasible. The facts in `scratch` serve this proof alone, and go when it is written.
    """

    last: int
    bound: Rational | None
    lemmas: Sequence[int]
    scratch: range = range(0)


def certificate_document(system: System, bound: Rational | None, derivation: Derivation) -> Document:
    """The verified certificate for a `derivation` of system.objective - bound >= 0.

    If `bound` is None, the derivation is of -1 >= 0.
    """
    return conclusion_document(system, concluded(system, bound, derivation))


def concluded(system: System, bound: Rational | None, derivation: Derivation) -> Conclusion:
    """The derivation as a fact about the user's own objective."""
    ledger, lemmas = system.ledger, range(len(system.ledger.facts))
    if bound is None:
        # Under an objective cut, that only shows that no point is below the cutoff.
        return Conclusion(ledger.add_fact(ABSURD, derivation), system.cutoff, lemmas)
    bound = bound if system.cutoff is None else min(bound, system.cutoff)
    excess = [Multiple(factor * (derivation.multiplier or UNIT), h) for factor, h in system.objective_multiples()]
    reason = replace(derivation, multiples=derivation.multiples + excess)
    return Conclusion(ledger.add_fact(system.statement.minimized.plus(-bound), reason), bound, lemmas)


def conclusion_document(
    system: System, conclusion: Conclusion, rounds_up: bool = False, claimed: Rational | None = None
) -> Document:
    """The certificate of a conclusion.

    If it `rounds_up`, the bound rises to the next value that the objective can take. It is then lowered to `claimed`,
    if that is given.
    """
    statement, ledger, (last, bound, lemmas, scratch) = system.statement, system.ledger, conclusion
    writer = StepWriter(ledger, len(statement.facts))
    if BELOW_BOUND in writer.needed_for(last):
        assert bound is not None
        claim = statement.minimized.plus(-bound)
        done = ledger.add_fact(claim, None)
        last = ledger.add_fact(claim, Split(Case(done, done), Case(BELOW_BOUND, last, lemmas)))
    elif ledger.facts[last] == ABSURD:
        bound = None
    if rounds_up and bound is not None and statement.attainable_from(bound) > bound:
        last, bound = _rounded_up(statement, ledger, last, bound)
    if bound is not None and claimed is not None and claimed != bound:
        last = ledger.add_fact(statement.minimized.plus(-claimed), Derivation([Square(ONE, UNIT, (last,))]))
        bound = claimed
    steps = writer.steps(last, first=lemmas if bound is None and scratch else ())
    ledger.forget(scratch)
    return verified_document(statement, bound, steps)


def verified_document(statement: Statement, bound: Rational | None, steps: list[Document]) -> Document:
    """The certificate of the written problem, or of the statement if it has none. `bound` is on what is minimized."""
    translation = statement.translation
    if translation is not None and not translation.changes_nothing:
        return verified(written_document(translation, bound, Bridge(translation).steps(statement, bound, steps)))
    divides = any("over" in step for step in steps)
    matrices = statement.matrices if any("forms" in step for step in steps) else ()
    if divides or matrices or any("split" in step for step in steps):
        version = 3
    else:
        version = 2 if any("multiplier" in step for step in steps) else 1
    problem = {
        "sense": statement.sense,
        "objective": terms_of(statement.objective),
        "inequalities": [terms_of(fact) for fact in statement.facts],
        "equalities": [terms_of(equality) for equality in statement.equalities],
    }
    optional = {
        "integers": sorted(statement.integers) if version == 3 else [],
        "strict": sorted(statement.strict) if divides else [],
        "matrices": [[list(map(terms_of, row)) for row in matrix] for matrix in matrices],
    }
    document = {
        "format": "sossparse-certificate",
        "version": version,
        "variables": list(statement.names),
        "problem": problem | {key: entries for key, entries in optional.items() if entries},
        "bound": "infeasible" if bound is None else str(statement.sign * bound),
        "steps": steps,
    }
    # An enclosure is about a term of the written problem, so it is checked when this part is in the whole proof.
    return document if any("enclosure" in step for step in steps) else verified(document)


class _TimedChecker(verifier._Checker):
    """The verifier itself, which here also ends with the time limit."""

    def count_work(self, work: int) -> None:
        super().count_work(work)
        if work > _NOTICEABLE_WORK:
            check_clock()


def verified(document: Document) -> Document:
    try:
        _TimedChecker(document).check()
    except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
        raise CertificationError(f"the verifier rejected the proof: {error}") from None
    return document


def marked_as_rounded(document: Document) -> Document:
    return document | {"rounded": True, "note": _ROUNDED}


def _rounded_up(statement: Statement, ledger: Ledger, fact: int, bound: Rational) -> tuple[int, Rational]:
    """Raises a bound to the next value that the objective can take, and returns the new fact and bound.

    With g the objective's granularity and a > bound attainable, (objective - a) / g is whole, and above -1.
    """
    step, raised = statement.granularity, statement.attainable_from(bound)
    weight, claim = 1 / (bound - raised + step), statement.minimized.plus(-raised)

    def refutation(denied: int) -> Derivation:
        return Derivation([Square(weight, UNIT, (fact,)), Square(weight * step, UNIT, (denied,))])

    whole = ledger.by_contradiction(claim.scaled(ONE / step), refutation, is_integer=True)
    return ledger.add_fact(claim, Derivation([Square(step, UNIT, (whole,))])), raised
