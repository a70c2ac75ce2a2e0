"""A certificate put together from steps of its own and from the certificates of simpler claims."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement
from sossparse._proof.document.reading import polynomial_of
from sossparse._proof.document.steps import Document, terms_of
from sossparse._proof.document.writing import verified_document
from sossparse._reductions.ledger import UNIT, Multiple


class Composition:
    """Facts are numbered as the verifier will number them. Nothing is trusted: `document` verifies the whole."""

    def __init__(self, statement: Statement) -> None:
        self._statement, self._steps = statement, list[Document]()
        self.count = len(statement.facts)

    def claim(
        self,
        polynomial: Polynomial,
        times: Sequence[int] | None = None,
        multiples: Sequence[Multiple] = (),
        over: Sequence[int] = (),
        multiplier: Polynomial = UNIT,
    ) -> int:
        """multiplier * product(over) * polynomial = product(times) + multiples + what the box makes nonnegative."""
        step: Document = {
            "claim": terms_of(polynomial),
            "squares": [] if times is None else [{"weight": "1", "base": terms_of(UNIT), "times": list(times)}],
            "multiples": [{"factor": terms_of(factor), "equality": number} for factor, number in multiples if factor],
        }
        step |= ({"over": list(over)} if over else {}) | (
            {} if multiplier == UNIT else {"multiplier": terms_of(multiplier)}
        )
        return self._add(step)

    def include(
        self, inner: Document, facts: Sequence[int], equalities: Sequence[Sequence[Multiple]] | None = None
    ) -> int:
        """The fact that `inner` ends in. Its inequalities are these `facts`, and its equalities these combinations."""
        shift, cases = self.count - len(facts), list[int]()

        def moved(indices: list[int]) -> list[int]:
            return [facts[index] if index < len(facts) else index + shift for index in indices]

        for step in inner["steps"]:
            if "claim" in step:
                step = step | {"squares": [square | {"times": moved(square["times"])} for square in step["squares"]]}
                step |= {"over": moved(step["over"])} if "over" in step else {}
                step["multiples"] = _combined(step["multiples"], equalities) if equalities else step["multiples"]
            elif "split" in step:
                cases.append(self.count)
            else:
                self.count = cases.pop() if "join" in step else cases[-1]
            self._add(step)
        return self.count - 1

    @contextmanager
    def split(self, polynomial: Polynomial, conclusion: Polynomial, is_integer: bool = False) -> Iterator[int]:
        """Gives the number that the hypothesis of each case has. The body calls `otherwise` between the two."""
        yield (first := self._add({"split": terms_of(polynomial)} | ({"integer": True} if is_integer else {})))
        self.count = first
        self._add({"join": terms_of(conclusion)})

    def otherwise(self, hypothesis: int) -> None:
        self.count = hypothesis
        self._add({"otherwise": True})

    def document(self, bound: Rational | None) -> Document:
        return verified_document(self._statement, bound, self._steps)

    def _add(self, step: Document) -> int:
        self._steps.append(step)
        self.count += 1
        return self.count - 1


def _combined(multiples: list[Document], equalities: Sequence[Sequence[Multiple]]) -> list[Document]:
    factors: dict[int, Polynomial] = {}
    for multiple in multiples:
        for factor, number in equalities[multiple["equality"]]:
            factors.setdefault(number, Polynomial()).add_multiple(polynomial_of(multiple["factor"]) * factor, ONE)
    return [{"factor": terms_of(factor), "equality": number} for number, factor in factors.items() if factor]
