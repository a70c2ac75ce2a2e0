"""The shortest proof of a claim about one function and its argument: the claim is itself an enclosure."""

from itertools import pairwise

from sossparse._algebra.numbers import ZERO, rational
from sossparse._problem.statement import Statement
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import certificate_document
from sossparse._reductions.ledger import Derivation, Enclosure
from sossparse._reductions.system import System
from sossparse._reductions.taylor import holds_between

# The claim's degree up to which Taylor's theorem is tried on it as it stands.
_HIGHEST_DEGREE = 12


def proof_by_calculus(statement: Statement) -> Document | None:
    """A certificate for a claim about one function, such as exp(x) >= 1 + x, or None.

    It uses Taylor's theorem about the point where the function's derivatives are rational.
    """
    claim, system = statement.objective, System(statement)
    for number, function in statement.functions.items():
        interval = statement.domain_within(number, system.interval)
        if interval is None or not claim.variables() <= {number, function.argument} or claim.degree > _HIGHEST_DEGREE:
            continue
        (low, high), centre = interval, rational(function.exact_at)
        points = [low, centre, high] if low < centre < high else [low, high]
        for order in range(1, claim.degree + 3):
            if all(holds_between(number, function, claim, order, piece) for piece in pairwise(points)):
                reason = Enclosure(number, function.argument, order, points)
                uses = system.box_facts(function.arguments[0])
                return certificate_document(system, ZERO, Derivation(uses=uses, enclosure=reason))
    return None
