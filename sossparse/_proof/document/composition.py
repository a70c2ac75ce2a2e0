"""A statement's certificate, put together from steps of its own and from the certificates of simpler claims."""

from collections.abc import Sequence

from sossparse._algebra.numbers import Rational
from sossparse._problem.statement import Statement
from sossparse._proof.document.records import Document
from sossparse._proof.document.sequence import StepSequence, Zero
from sossparse._proof.document.writing import verified_document


class Composition(StepSequence):
    def __init__(self, statement: Statement) -> None:
        super().__init__(len(statement.facts))
        self._statement = statement

    def include_proof(self, inner: Document, facts: Sequence[int], equalities: Sequence[Zero] | None = None) -> int:
        """The fact that `inner` ends in. Its inequalities are these `facts`, and its equalities these combinations."""
        return self.include(inner["steps"], len(facts), dict(enumerate(facts)), equalities)

    def document(self, bound: Rational | None) -> Document:
        return verified_document(self._statement, bound, self.steps)
